"""Straight or broken lines through log rates, and the slopes that are read off them."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from sanova.counts.table import Grid
from sanova.rates.draws import Draws
from sanova.rates.joins import Joins

_MOST_STEPS = 40


class Slopes(NamedTuple):
    """Slopes from the counts alone. All are (..., slope).

    Attributes:
        value: Of the log rate.
        error: Its standard error, if the counts vary only by chance.
        dispersion: The scatter about the line, over what chance explains.
        freedom: The degrees of freedom of that.
    """

    value: Grid
    error: Grid
    dispersion: Grid
    freedom: Grid

    def limits(self, level: float) -> tuple[Grid, Grid]:
        point = (1 + level) / 2
        kinds, which = np.unique(self.freedom, return_inverse=True)
        student = special.stdtrit(kinds, point)[which].reshape(self.freedom.shape)
        # Points that happen to lie on the line do not make it surer than the counts allow.
        reach = self.error * np.fmax(special.ndtri(point), student * np.sqrt(self.dispersion))
        return self.value - reach, self.value + reach


@dataclass(frozen=True)
class Line:
    """A continuous line through the periods at `times`, which may bend at the `joins`.

    Attributes:
        since: If given, the one slope that is wanted is the average from this position to the end.
    """

    times: tuple[float, ...]
    joins: Joins = ()
    since: int | None = None

    @property
    def ends(self) -> tuple[int, ...]:
        return (0, *self.joins, len(self.times) - 1)

    @cached_property
    def _rises(self) -> Grid:
        """(period, segment): the time that has been spent in each segment."""
        times = np.array(self.times)
        ends = times[list(self.ends)]
        return np.asarray(np.clip(times[:, None] - ends[:-1], 0, np.diff(ends)))

    @cached_property
    def _wanted(self) -> Grid:
        """(slope, segment): the weight of each segment."""
        if self.since is None:
            return np.eye(len(self.joins) + 1)
        lengths = self._rises[-1] - self._rises[self.since]
        return np.asarray(lengths / lengths.sum())[None]

    def through_draws(self, logs: Draws) -> tuple[Draws, Draws]:
        """From (..., period, draw), which is overwritten, to two arrays (..., slope, draw).

        The first is each draw's slopes. The second adds a regression's error, from that draw's own scatter.
        """
        basis, triangle = np.linalg.qr(self._rises - self._rises.mean(axis=0))
        reading = self._wanted @ np.linalg.inv(triangle)
        logs -= logs.mean(axis=-2, keepdims=True)
        along = basis.T.astype(logs.dtype) @ logs
        scatter = np.einsum("...td,...td->...d", logs, logs) - np.einsum("...sd,...sd->...d", along, along)
        # A join's place was estimated too. A line through two points has no scatter.
        freedom = max(len(self.times) - 2 * len(self.joins) - 2, 0)
        errors = np.sqrt(np.maximum(scatter, 0) / max(freedom, 1)) * _student_errors(freedom, logs.shape[-1])
        slopes = reading.astype(logs.dtype) @ along
        return slopes, slopes + np.linalg.norm(reading, axis=1).astype(logs.dtype)[:, None] * errors[
            ..., None, :
        ]

    def through_counts(self, values: Grid, per_case: Grid) -> Slopes:
        """A quasi-Poisson regression along the last axis, with variances of `per_case` times the mean.

        There is no slope where it would be infinite, as when all the cases are in the first period.
        """
        shape, periods = values.shape[:-1], len(self.times)
        known = ~np.isnan(values + per_case).reshape(-1, periods)
        size = np.divide(1, per_case.reshape(known.shape), out=np.zeros(known.shape), where=known)
        cases, span = np.where(known, values.reshape(known.shape), 0) * size, np.ptp(self.times)
        design = np.column_stack([np.ones(periods), (self._rises - self._rises.mean(axis=0)) / span])
        width, freedom = design.shape[1], known.sum(axis=1) - 2.0 * len(self.joins) - 2
        products = (design[:, :, None] * design[:, None]).reshape(periods, -1)
        fit, covariance = np.full((len(cases), width), np.nan), np.full((len(cases), width, width), np.nan)
        active = np.flatnonzero(cases.any(axis=1) & (freedom >= 0))
        fit[active] = np.outer(np.log(cases[active].sum(axis=1) / size[active].sum(axis=1)), np.eye(width)[0])
        for _ in range(_MOST_STEPS):
            fitted = size[active] * np.exp(fit[active] @ design.T)
            information = (fitted @ products).reshape(-1, width, width)
            inverse = np.linalg.inv(information + 1e-14 * information[:, :1, :1] * np.eye(width))
            step = np.einsum("rij,rj->ri", inverse, (cases[active] - fitted) @ design)
            largest = np.abs(step @ design.T).max(axis=1)
            fit[active] += step / np.maximum(largest / 3, 1)[:, None]
            covariance[active] = inverse
            if not len(active := active[largest > 1e-9]):
                break
        fit[active] = np.nan
        reading, fitted = self._wanted / span, size * np.exp(fit @ design.T)
        with np.errstate(invalid="ignore", divide="ignore"):
            pearson = np.where(known, (cases - fitted) ** 2 / fitted, 0).sum(axis=1)
            error = np.sqrt(np.einsum("si,rij,sj->rs", reading, covariance[:, 1:, 1:], reading))
            # A segment in which no period is known has only the ridge to hold it.
            value = np.where(error * span < 1e4, fit[:, 1:] @ reading.T, np.nan)
            parts = value, error, np.where(freedom > 0, pearson / freedom, np.nan)[:, None], freedom[:, None]
        return Slopes(*(each.reshape(*shape, -1) for each in np.broadcast_arrays(*parts)))

    def through_logs(self, logs: Grid, weights: Grid) -> Slopes:
        """Weighted least squares for one series, as in NCI's Joinpoint.

        The errors are those of a line of its own for each segment, without the periods of the joins.
        """
        times, roots = np.array(self.times), np.sqrt(weights)
        design = roots[:, None] * np.column_stack([np.ones(len(times)), self._rises])
        value = self._wanted @ np.linalg.lstsq(design, roots * logs)[0][1:]
        squares, variances = 0.0, []
        for first, last in zip(self.ends, self.ends[1:], strict=False):
            own = slice(first + (first in self.joins), last + (last not in self.joins))
            weight = weights[own]
            time, log = (each[own] - np.average(each[own], weights=weight) for each in (times, logs))
            variances.append(1 / (weight @ time**2))
            squares += weight @ (log - time * (weight @ (time * log)) * variances[-1]) ** 2
        freedom = len(times) - 3.0 * len(self.joins) - 2
        dispersion = squares / freedom if freedom > 0 else np.nan
        return Slopes(*np.broadcast_arrays(value, np.sqrt(self._wanted**2 @ variances), dispersion, freedom))


@cache
def _student_errors(freedom: int, count: int) -> Draws:
    """Evenly spread quantiles of t, in a fixed random order."""
    points = (np.random.default_rng(0).permutation(count) + 0.5) / count
    return (special.stdtrit(freedom, points) if freedom else 0 * points).astype(np.float32)
