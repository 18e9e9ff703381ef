"""The tendency over time, in percent a year. Its interval counts the scatter about the line."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from sanova.answers import summaries
from sanova.answers.base import Columns, Comparison
from sanova.answers.estimates import Estimates
from sanova.counts.table import Grid
from sanova.errors import InputError, warn
from sanova.measures.base import Flags
from sanova.rates.direct import Limits
from sanova.rates.draws import Draws
from sanova.rates.selection import Selection
from sanova.rates.windows import Window

# No slope of a log rate is larger than this, whose percentage would overflow.
_STEEPEST = 30


def counted_periods(selection: Selection) -> tuple[Window, ...]:
    """Those of a selection that a trend runs through: each alone, and none that is only projected."""
    if "period" not in selection.columns:
        return ()
    (first, last), has_counts = selection.span, np.asarray(selection.table.period_has_counts)
    return tuple((at, at) for at in range(first, last + 1) if has_counts[at])


class Trend(Comparison):
    """Moving pools share their periods, and would hide the scatter, so the line is through single ones."""

    along, noun = "period", "trend"

    def __init__(self, estimates: Estimates, level: float) -> None:
        estimates.require_cases("trend")
        selection, periods = estimates.selection, counted_periods(estimates.selection)
        if len(periods) < 2:
            raise InputError("A trend needs two periods or more. Fit with time=, and do not pool 'period'.")
        if periods != selection.windows:
            estimates = estimates.of(selection.in_windows(*periods), room=0)
        super().__init__(estimates, level)
        self._times = estimates.selection.times
        if estimates.draws:
            self._errors = _student_errors(len(periods) - 2, estimates.draws.shape[2])
            estimates.draws.ask(("trend", level), self._of_draws)

    def table(self) -> pd.DataFrame:
        if not self.estimates.selection.table.times_are_years:
            warn(
                "The periods are not years or dates, so the trend is in percent for each period, not a year."
            )
        return super().table()

    def behind(self, flags: Flags) -> Flags:
        return self.estimates.selection.along(flags, "period")

    def _columns(self) -> Columns:
        found = super()._columns()
        return found if self.estimates.draws else found | {"direction": direction(found)}

    def _smoothed(self) -> Columns:
        assert self.estimates.draws is not None
        found = self.estimates.draws.get(("trend", self.level), self._of_draws)
        return found | {"direction": direction(found)}

    def _of_draws(self, units: slice, draws: Draws) -> dict[str, Grid]:
        """Each draw's line has a regression's error, from that draw's own scatter about it."""
        logs = self.estimates.selection.along(summaries.logs(draws), "period")
        logs -= logs.mean(axis=2, keepdims=True)
        times = (self._times - self._times.mean()).astype(draws.dtype)
        slopes = np.einsum("uctd,t->ucd", logs, times / (times @ times))
        scatter = np.maximum(np.einsum("uctd,uctd->ucd", logs, logs) / (times @ times) - slopes**2, 0)
        tendency = slopes + np.sqrt(scatter / max(len(times) - 2, 1)) * self._errors
        limits = [
            *summaries.quantiles(slopes, 0.5),
            *summaries.quantiles(tendency, *summaries.tails(self.level)),
        ]
        found = dict(zip(summaries.LIMITS, map(_percent, limits), strict=True))
        return found | {"p_rising": summaries.share_above(tendency, 0)}

    def _direct(self) -> tuple[Grid, Callable[[float], Limits]]:
        selection, direct = self.estimates.selection, self.estimates.direct
        values, per_case = (selection.along(each, "period") for each in (direct.value, direct.per_case))
        # To leave out the periods that are suppressed would leave out the low ones.
        values = np.where(
            self.behind(self.estimates.counts.suppressed).any(axis=-1, keepdims=True), np.nan, values
        )
        slope, error, dispersion, freedom = poisson_line(values, per_case, self._times)

        def limits(level: float) -> Limits:
            point = (1 + level) / 2
            # Points that happen to lie on the line do not make it surer than the counts allow.
            reach = error * np.fmax(
                special.ndtri(point), special.stdtrit(freedom, point) * np.sqrt(dispersion)
            )
            return _percent(slope - reach), _percent(slope + reach)

        return _percent(slope), limits


def direction(found: Columns) -> NDArray[np.object_]:
    words = np.select([found["lower"] > 0, found["upper"] < 0], ["rising", "falling"], "stable").astype(
        object
    )
    words[np.isnan(found["lower"])] = None
    return words


def poisson_line(values: Grid, per_case: Grid, times: Grid) -> tuple[Grid, Grid, Grid, Grid]:
    """A quasi-Poisson regression along the last axis, with variances of `per_case` times the mean.

    Returns:
        The slope of the log, its Poisson standard error, Pearson's dispersion and its degrees of freedom.
        There is no slope if all the cases are in the first period, or all in the last.
    """
    known = ~np.isnan(values + per_case)
    size = np.divide(1, per_case, out=np.zeros(values.shape), where=known)
    cases, times = np.where(known, values, 0) * size, times - times.mean()
    total, slope, stride = cases.sum(axis=-1), np.zeros(values.shape[:-1]), 3 / np.ptp(times)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        middle = cases @ times / total
        inside = np.minimum(
            middle - np.where(known, times, np.inf).min(-1), np.where(known, times, -np.inf).max(-1) - middle
        )
        slope[~(inside > 1e-9 * np.ptp(times))] = np.nan
        for _ in range(100):
            shares = size * np.exp(slope[..., None] * times)
            shares /= shares.sum(axis=-1, keepdims=True)
            spread = shares @ times**2 - (shares @ times) ** 2
            step = ((middle - shares @ times) / spread).clip(-stride, stride)
            if not (np.abs(step) > 1e-11).any():
                break
            slope = slope + step
        fitted, freedom = shares * total[..., None], known.sum(axis=-1) - 2.0
        pearson = np.where(known, (cases - fitted) ** 2 / fitted, 0).sum(axis=-1)
        return slope, (total * spread) ** -0.5, np.where(freedom > 0, pearson / freedom, np.nan), freedom


def _student_errors(freedom: int, count: int) -> Draws:
    """Evenly spread quantiles of t, in a fixed random order. A line through two points has no scatter."""
    points = (np.random.default_rng(0).permutation(count) + 0.5) / count
    return (special.stdtrit(freedom, points) if freedom else 0 * points).astype(np.float32)


def _percent(slope: Grid) -> Grid:
    return 100 * np.expm1(np.minimum(slope, _STEEPEST))
