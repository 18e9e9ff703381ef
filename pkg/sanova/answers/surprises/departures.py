"""How far a count lies from its prediction, given how much areas differ anyway.

A unit's cases are set against those of a baseline, such as its area's other periods. Given their sum they
are binomial, whatever the area's own level. The log odds are those of the two expected counts, plus what the
other areas and the neighbours show, plus a normal deviation whose spread is learnt from the other areas.
Arrays are (area, class), where a class is one period, one age group or the like.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from sanova.counts.table import Grid

# An excess matters more than a deficit, so it gets this share of the false alarms.
EXCESS_SHARE = 0.8

# Areas are taken to differ by at least 1%, so that huge counts do not make a trifle surprising.
_SPREADS = np.geomspace(0.01, 1.5, 37)
# Small areas may differ more: the variance goes with the area's size to the power of minus one of these.
_POWERS, _POWER_PRIOR = np.array([0, 0.3, 0.6, 1]), np.array([0.55, 0.2, 0.15, 0.1])
_PRIOR_MEAN_SPREAD = 0.2
# The spread is learnt as if this share of the units had a further variance, so that outliers do not widen it.
_OUTLIERS, _OUTLIER_VARIANCE = 0.02, 0.5
# No period is allowed more than this many times the spread of those near it.
_WILD = 2.5
_TRIMMED_AT, _TESTED_FROM = 3.0, 2.0
# The prior precision of a class's intercept, and of the slope on a standardised covariate.
_RIDGE = 4.0


class Bounded(NamedTuple):
    """Counts, some of which may be suppressed."""

    low: Grid
    likely: Grid
    high: Grid


@dataclass(frozen=True, eq=False)
class Comparisons:
    """Each unit's cases and its baseline's, with those expected at the whole map's rates."""

    cases: Bounded
    expected: Grid
    baseline: Bounded
    baseline_expected: Grid


class Departures(NamedTuple):
    """
    Attributes:
        predicted: The cases that the baseline, the other areas and the neighbours predict.
        log_p: The log of the two-sided p-value; 0 for a unit that is nowhere near surprising.
        deviate: The departure in standard deviations of the usual class, with its sign.
        tested: The units that have a prediction.
        is_wild: The periods in which the areas differ far more than in those near them.
    """

    predicted: Grid
    log_p: Grid
    deviate: Grid
    tested: NDArray[np.bool_]
    is_wild: NDArray[np.bool_]


class _Mode(NamedTuple):
    """The likeliest deviation of the log odds, with the binomial's score and information there."""

    deviation: Grid
    score: Grid
    information: Grid
    deviate: Grid

    @property
    def working(self) -> Grid:
        """The normal observation that says the same of the deviation as the counts do."""
        return self.deviation + self.score / self.information


def _mode(cases: Grid, others: Grid, odds: Grid, variance: Grid) -> _Mode:
    total = cases + others
    sureness = variance / (1 / (cases + 0.5) + 1 / (others + 0.5))
    deviation = (np.log((cases + 0.5) / (others + 0.5)) - odds) * sureness / (1 + sureness)
    for newton in range(5):
        share, rest = special.expit(odds + deviation), special.expit(-odds - deviation)
        score, information = cases - total * share, np.maximum(total * share * rest, 1e-12)
        if newton < 4:
            deviation = deviation + ((variance * score - deviation) / (1 + variance * information)).clip(
                -1, 1
            )
    deviance = 2 * (special.rel_entr(cases, total * share) + special.rel_entr(others, total * rest))
    deviate = np.sign(score + deviation) * np.sqrt(np.maximum(deviance + deviation**2 / variance, 0))
    return _Mode(deviation, score, information, deviate)


def tail_deviate(cases: Grid, others: Grid, odds: Grid, variance: Grid) -> Grid:
    """The normal deviate of the mid-p-value of binomial cases whose log odds are normal.

    This is the saddlepoint approximation r*, for the beta distribution of Jeffreys's interval.
    """
    cases, others = cases + 0.5, others + 0.5
    mode = _mode(cases, others, odds, variance)
    # At the mode the score equals the deviation over its variance, and this mean of the two is steadier.
    score = (mode.score + mode.information * mode.deviation) / (1 + variance * mode.information)
    standardised = score * np.sqrt((1 + variance * mode.information) * (1 / cases + 1 / others))
    with np.errstate(invalid="ignore", divide="ignore"):
        corrected = mode.deviate + np.log(standardised / mode.deviate) / mode.deviate
    return np.where((np.abs(mode.deviate) > 0.1) & np.isfinite(corrected), corrected, mode.deviate)


def _log_density(residual: Grid, variance: Grid) -> Grid:
    """Of the usual units and the outliers together, less a constant."""
    usual, wide = (
        -0.5 * (np.log(each) + residual**2 / each) for each in (variance, variance + _OUTLIER_VARIANCE)
    )
    return np.logaddexp(usual + np.log1p(-_OUTLIERS), wide + np.log(_OUTLIERS))


class _Prediction:
    """The log odds of each unit, from the other areas. Outliers have no say in them."""

    def __init__(self, cases: Grid, others: Grid, odds: Grid, tested: NDArray[np.bool_]) -> None:
        self._cases, self._others, self._tested = cases, others, tested
        self.odds, intercept = odds, np.zeros(odds.shape[1])
        self.spread = np.full(odds.shape[1], _PRIOR_MEAN_SPREAD)
        for _ in range(4):
            mode, weights = self._weighted()
            step = ((weights * mode.working).sum(axis=0) - _RIDGE * intercept) / (
                weights.sum(axis=0) + _RIDGE
            )
            intercept, self.odds = intercept + step, self.odds + step
            self._learn_spread()
        mode, weights = self._weighted()
        # Each unit takes its own part out of the intercept, whose error it then has to allow for.
        self.error = 1 / (weights.sum(axis=0) - weights + _RIDGE)
        self.odds = self.odds - weights * mode.working * self.error

    def regress_on(self, features: Grid, ridge: float, least: float = -np.inf) -> None:
        """`features` is (area, class, feature). The slopes are shared by the classes."""
        mode, weights = self._weighted()
        centre = np.einsum("ac,acf->cf", weights, features) / (weights.sum(axis=0)[:, None] + 1e-12)
        design = (features - centre).reshape(weights.size, -1)
        weighted = design.T * weights.ravel()
        covariance = np.linalg.inv(weighted @ design + ridge * np.eye(design.shape[1]))
        slopes = np.maximum(covariance @ weighted @ mode.working.ravel(), least)
        self.odds = self.odds + (design @ slopes).reshape(weights.shape)
        self.error = self.error + ((design @ covariance) * design).sum(axis=1).reshape(weights.shape)

    def of_neighbours(self, adjacency: sparse.csr_array, reach: float | None) -> Grid:
        """Their mean deviation. An outlier counts as merely high, lest its neighbours look low."""
        usual = self.spread
        if reach is not None:
            usual = np.minimum(usual, _nearby(usual, self._tested, reach))
        own = self.mode().deviation.clip(-2.5 * usual, 2.5 * usual) * self._tested
        return np.asarray(adjacency @ own / np.maximum(adjacency @ self._tested.astype(float), 1))

    def mode(self) -> _Mode:
        return _mode(self._cases, self._others, self.odds, self.spread**2)

    def _weighted(self) -> tuple[_Mode, Grid]:
        mode = self.mode()
        usual = self._tested & (np.abs(mode.deviate) < _TRIMMED_AT)
        return mode, usual / (1 / mode.information + self.spread**2)

    def _learn_spread(self) -> None:
        mode, coarse = self.mode(), _SPREADS[::4]
        working, noise = mode.working, 1 / mode.information
        fits = [(_log_density(working, noise + each**2) * self._tested).sum(axis=0) for each in coarse]
        self.spread = coarse[np.argmax(np.array(fits) - coarse[:, None] / _PRIOR_MEAN_SPREAD, axis=0)]


def departures(
    units: Comparisons,
    sizes: Grid,
    adjacency: sparse.csr_array | None,
    covariates: Grid | None = None,
    reach: float | None = None,
) -> Departures:
    """Test every unit.

    Args:
        units: What is compared.
        sizes: Each area's expected cases.
        adjacency: The neighbours, if there is a map.
        covariates: (area, class, covariate), standardised.
        reach: If the classes are periods, how many of them on either side are near.
    """
    tested = (units.expected > 0) & (units.baseline_expected > 0)
    tested &= tested.sum(axis=0) > 1
    cases, others = (np.where(tested, each.likely, 0) for each in (units.cases, units.baseline))
    odds = np.log(np.divide(units.expected, units.baseline_expected, out=np.ones(tested.shape), where=tested))
    prediction = _Prediction(cases, others, odds, tested)
    if covariates is not None and covariates.shape[-1]:
        prediction.regress_on(covariates, _RIDGE)
    is_above = prediction.mode().deviate > 0
    if adjacency is not None:
        prediction.regress_on(prediction.of_neighbours(adjacency, reach)[..., None], 1.0, least=0)

    # Each test takes the suppressed counts at the bounds that are least surprising.
    own = np.where(is_above, units.cases.low, units.cases.high)
    rest = np.where(is_above, units.baseline.high, units.baseline.low)
    sign = np.where(is_above, 1, -1)
    deviate = _mode(own, rest, prediction.odds, prediction.error + np.median(prediction.spread) ** 2).deviate
    # A unit must depart the same way whether or not its neighbours are heeded.
    near = tested & (sign * _mode(own, rest, prediction.odds, prediction.error).deviate > _TESTED_FROM)
    log_p, is_wild = np.zeros(tested.shape), np.zeros(tested.shape[1], dtype=bool)
    if near.any():
        variances, log_weights, is_wild = _spread_posterior(prediction, sizes, tested, near, reach)
        counts = (each[near][:, None] for each in (own, rest, prediction.odds))
        deviates = tail_deviate(*counts, variances + prediction.error[near][:, None])  # type: ignore[call-arg]
        tail = special.logsumexp(log_weights + special.log_ndtr(-sign[near][:, None] * deviates), axis=1)
        log_p[near] = np.minimum(tail - np.log(np.where(is_above[near], EXCESS_SHARE, 1 - EXCESS_SHARE)), 0)
    return Departures(np.maximum(others, 0.5) * np.exp(prediction.odds), log_p, deviate, tested, is_wild)


def _spread_posterior(
    prediction: _Prediction,
    sizes: Grid,
    tested: NDArray[np.bool_],
    wanted: NDArray[np.bool_],
    reach: float | None,
) -> tuple[Grid, Grid, NDArray[np.bool_]]:
    """Each wanted unit's possible variances, their log weights given the others, and the wild periods."""
    relative = np.maximum(sizes / np.median(sizes[sizes > 0]), 1e-3)
    variances = (relative[:, None, None] ** -_POWERS[:, None] * _SPREADS**2).reshape(len(sizes), -1)
    mode = prediction.mode()
    working, noise = mode.working, 1 / mode.information + prediction.error
    fits = np.array(
        [(_log_density(working, noise + each[:, None]) * tested).sum(axis=0) for each in variances.T]
    )
    mass = -np.diff(np.exp(-np.append(0, _SPREADS) / _PRIOR_MEAN_SPREAD))
    prior = vague = np.outer(_POWER_PRIOR, mass / mass.sum()).reshape(-1, 1)
    # Most classes have much the same spread, which helps where there are few areas. Any may have its own.
    for _ in range(5 if tested.shape[1] > 2 else 0):
        prior = 0.1 * vague + 0.9 * special.softmax(fits + np.log(prior), axis=0).mean(axis=1, keepdims=True)
    is_wild = np.zeros(tested.shape[1], dtype=bool)
    if reach is not None:
        # In an epidemic the areas differ far more than usual. That is the surprise, and must not hide it.
        spreads = np.tile(_SPREADS, len(_POWERS))[:, None]
        means = (spreads * special.softmax(fits + np.log(prior), axis=0)).sum(axis=0)
        widest = _WILD * _nearby(means, tested, reach)
        fits, is_wild = np.where(spreads <= widest, fits, -np.inf), means > widest
    area, which = np.nonzero(wanted)
    own = _log_density(working[wanted][:, None], noise[wanted][:, None] + variances[area])
    return variances[area], special.log_softmax((fits + np.log(prior)).T[which] - own, axis=1), is_wild


def _nearby(values: Grid, tested: NDArray[np.bool_], reach: float) -> Grid:
    """The median of the others within reach; infinite where there are fewer than two."""
    apart = np.abs(np.subtract.outer(*[np.arange(len(values))] * 2))
    near = tested.any(axis=0) & (apart > 0) & (apart <= reach)
    return np.array([np.median(values[row]) if row.sum() > 1 else np.inf for row in near])
