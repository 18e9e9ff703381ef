"""Estimates from the counts alone, with their confidence limits."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from scipy import special

from sanova.counts.table import Grid
from sanova.rates.counts import Counts

INTERVALS = {"fay-feuer": "Fay and Feuer (1997)", "tiwari": "Tiwari and others (2006)", "dobson": "Dobson"}

Limits = tuple[Grid, Grid]


@dataclass(frozen=True, eq=False)
class Direct:
    """Each limit is a quantile of a gamma distribution, which for a precise estimate is the normal one.

    Attributes:
        value: NaN where counts are suppressed or missing.
        low: The mean of the gamma of the lower limit, which takes suppressed counts at their fewest.
        low_variance: Its variance.
        high: The mean of the gamma of the upper limit, which takes them at their most and adds a case.
        high_variance: Its variance.
        per_case: What a usual case adds to the value, which is the value's variance over its mean.
    """

    value: Grid
    low: Grid
    low_variance: Grid
    high: Grid
    high_variance: Grid
    per_case: Grid

    def take(self, choose: Callable[[Grid], Grid]) -> Self:
        return replace(self, **{each.name: choose(getattr(self, each.name)) for each in fields(self)})

    def limits(self, level: float) -> Limits:
        tail = (1 - level) / 2
        with np.errstate(invalid="ignore", divide="ignore"):
            lower = special.gammaincinv(self._low_shape, tail) * self.low_variance / self.low
            upper = special.gammainccinv(self._high_shape, tail) * self.high_variance / self.high
        return np.where(self.low == 0, 0, lower), np.where(np.isinf(self.high), np.inf, upper)

    def p_value(self, reference: Grid, *, above: bool) -> Grid:
        """One-sided, of being above or below a value that is known. It agrees with the gamma limits."""
        with np.errstate(invalid="ignore", divide="ignore"):
            if above:
                chance = special.gammainc(self._low_shape, reference * self.low / self.low_variance)
            else:
                chance = special.gammaincc(self._high_shape, reference * self.high / self.high_variance)
        return np.where(self.low == 0 if above else np.isinf(self.high), 1, chance)

    def ratio_limits(self, other: "Direct", level: float) -> Limits:
        """The F interval of Fay (1999). For crude rates it is the exact one, given the sum of the counts."""

        def lower(first: Direct, second: Direct) -> Grid:
            point = special.fdtri(2 * first._low_shape, 2 * second._high_shape, (1 - level) / 2)
            at_zero = ((first.low == 0) | np.isinf(second.high)) & ~np.isnan(first.low + second.high)
            return np.where(at_zero, 0, first.low / second.high * point)

        with np.errstate(invalid="ignore", divide="ignore"):
            return lower(self, other), 1 / lower(other, self)

    def difference_limits(self, other: "Direct", level: float) -> Limits:
        """From the two estimates' own limits (the MOVER method), so that it holds with few cases too."""

        def lower(first: Direct, second: Direct) -> Grid:
            most = np.where(np.isnan(second.value), second.high, second.value)
            with np.errstate(invalid="ignore"):
                below, above = first.low - first.limits(level)[0], second.limits(level)[1] - most
                return np.where(np.isinf(most), -np.inf, first.low - most - np.hypot(below, above))

        return lower(self, other), -lower(other, self)

    @property
    def _low_shape(self) -> Grid:
        return self.low**2 / self.low_variance

    @property
    def _high_shape(self) -> Grid:
        return self.high**2 / self.high_variance


class NormalDirect(Direct):
    """A positive estimate that is no weighted sum of counts. Its errors are normal."""

    def limits(self, level: float) -> Limits:
        deviate = special.ndtri((1 + level) / 2)
        lower = np.maximum(self.low - deviate * np.sqrt(self.low_variance), 0)
        return lower, self.high + deviate * np.sqrt(self.high_variance)

    def p_value(self, reference: Grid, *, above: bool) -> Grid:
        with np.errstate(invalid="ignore", divide="ignore"):
            if above:
                return np.asarray(special.ndtr((reference - self.low) / np.sqrt(self.low_variance)))
            return np.asarray(special.ndtr((self.high - reference) / np.sqrt(self.high_variance)))

    def ratio_limits(self, other: Direct, level: float) -> Limits:
        """On the log scale."""

        def lower(first: Direct, second: Direct) -> Grid:
            error = np.sqrt(first.low_variance / first.low**2 + second.high_variance / second.high**2)
            return np.asarray(first.low / second.high * np.exp(special.ndtri((1 - level) / 2) * error))

        with np.errstate(invalid="ignore", divide="ignore"):
            return lower(self, other), 1 / lower(other, self)


@dataclass(frozen=True, eq=False)
class _Dobson(Direct):
    """It scales Byar's limits of the total count, and has no upper limit where there are no cases."""

    fewest: Grid
    most: Grid
    most_value: Grid
    most_variance: Grid

    def limits(self, level: float) -> Limits:
        deviate = -special.ndtri((1 - level) / 2)
        with np.errstate(invalid="ignore", divide="ignore"):
            lower = np.sqrt(self.low_variance / self.fewest) * (_byar(self.fewest, -deviate) - self.fewest)
            upper = np.sqrt(self.most_variance / self.most) * (_byar(self.most + 1, deviate) - self.most)
        lower = np.where(self.low == 0, 0, np.maximum(self.low + lower, 0))
        return lower, np.where(np.isinf(self.high), np.inf, self.most_value + upper)


def _byar(count: Grid, deviate: float) -> Grid:
    """Byar's approximation to a quantile of the gamma whose shape is `count`."""
    return np.asarray(count * (1 - 1 / (9 * count) + deviate / (3 * np.sqrt(count))) ** 3)


def weighted_sum(counts: Counts, weights: Grid, interval: str = "fay-feuer") -> Direct:
    """The sum over the bands of Poisson counts. `weights` is what one case in each band adds to it."""

    def total(values: Grid) -> Grid:
        return np.where(counts.complete, values.sum(axis=-1), np.nan)

    with np.errstate(invalid="ignore", divide="ignore"):
        low, most, most_variance = (
            total(each) for each in (weights * counts.low, weights * counts.high, weights**2 * counts.high)
        )
        if interval == "tiwari":
            bands = (weights > 0).sum(axis=-1)
            extra, extra_square = weights.sum(axis=-1) / bands, (weights**2).sum(axis=-1) / bands
        else:
            extra, extra_square = weights.max(axis=-1), weights.max(axis=-1) ** 2
        usual = np.where(counts.expected.any(axis=-1, keepdims=True), counts.expected, counts.people)
        parts = {
            "value": np.where(counts.suppressed, np.nan, low),
            "low": low,
            "low_variance": total(weights**2 * counts.low),
            "high": most + extra,
            "high_variance": most_variance + extra_square,
            "per_case": total(weights**2 * usual) / total(weights * usual),
        }
    if interval != "dobson":
        return Direct(**parts)
    return _Dobson(
        **parts,
        fewest=total(counts.low),
        most=total(counts.high),
        most_value=most,
        most_variance=most_variance,
    )
