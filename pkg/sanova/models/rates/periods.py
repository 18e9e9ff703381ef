"""The prior of time: a drift, a random walk about it, and within years seasons and short episodes.

Every shape is made and scaled on the periods that are fitted, and then continued into those that are
projected, so that the past's prior does not depend on how far ahead one looks. The drift fades, a walk stays
where it ended and takes new steps, and the seasons go on.
"""

import math

import numpy as np

from sanova.models.rates.dimensions import (
    IN_INTERACTIONS,
    MOST_SHAPES,
    Dimension,
    free_of,
    spells,
    steps,
    uncorrelated,
)
from sanova.sampler.arrays import Floats
from sanova.sampler.problem import random_walk_basis

# In years, or in periods where they have no dates. A projected drift falls by the factor e in this time.
DRIFT_LIFE = 10.0
_MOST_HARMONICS, _SHARED_HARMONICS = 6, 2
_EPISODES_A_YEAR, _MOST_EPISODES = 12, 120
_NEARLY_A_YEAR = 0.9
_SEASONS = ("December to February", "March to May", "June to August", "September to November")


def _typical_sd(basis: Floats, fitted: int) -> float:
    """Of a fitted period, under independent N(0, 1) weights."""
    return math.sqrt((basis[:, :fitted] ** 2).sum(axis=0).mean())


def _scaled(basis: Floats, fitted: int) -> Floats:
    return basis / _typical_sd(basis, fitted) if len(basis) else basis


def _continued(past: Floats, times: Floats, most: int) -> tuple[Floats, Floats]:
    """A walk's shapes, level after their end; and the largest shapes of its later steps."""
    fitted = past.shape[1]
    ahead = times[fitted:] - times[fitted - 1]
    variances, shapes = np.linalg.eigh(np.minimum.outer(ahead, ahead))
    new = (shapes * np.sqrt(np.maximum(variances, 0))).T[::-1][: most * bool(len(past))]
    return np.pad(past, ((0, 0), (0, len(ahead))), "edge"), np.pad(new, ((0, 0), (fitted, 0)))


def _seasons(times: Floats, per_year: int) -> Floats:
    """Waves of one year and their harmonics, the finer the smaller."""
    orders = np.arange(1, min(_MOST_HARMONICS, per_year // 2) + 1)[:, None, None]
    waves = np.cos(2 * np.pi * orders * times - [[0], [np.pi / 2]]) / orders
    return waves.reshape(-1, len(times))


def _episodes(times: Floats, per_year: int) -> Floats:
    """Overlapping bumps of about a month, such as a wave of influenza makes."""
    count = min(round(np.ptp(times) * _EPISODES_A_YEAR) + 1, _MOST_EPISODES)
    if per_year <= _EPISODES_A_YEAR and len(times) <= _MOST_EPISODES:
        return np.eye(len(times))
    peaks, gap = np.linspace(times[0], times[-1], count, retstep=True)
    bumps = np.sqrt(np.maximum(1 - np.abs(times - peaks[:, None]) / gap, 0))
    return np.asarray(bumps[bumps.max(axis=1) > 0.1])


def _seasons_of(times: Floats) -> tuple[str, ...]:
    return tuple(_SEASONS[int((time + 1 / 12 + 1e-6) % 1 * len(_SEASONS))] for time in times)


def periods(
    times: Floats, cases: Floats, fitted: int | None = None, per_year: int | None = None
) -> Dimension:
    """Only the first `fitted` have counts.

    With `per_year` they are parts of years, and `times` are in years.
    """
    fitted = len(times) if fitted is None or fitted < 2 else fitted
    past, weights, ahead = times[:fitted], cases[:fitted], np.maximum(times - times[fitted - 1], 0)
    per_year = per_year if per_year and np.ptp(past) + 1 / per_year > _NEARLY_A_YEAR else None
    faded = np.minimum(times, past[-1]) - DRIFT_LIFE * np.expm1(-ahead / DRIFT_LIFE)
    line = _scaled(faded[None] - np.average(past, weights=weights), fitted)
    # Within years the walk keeps only its slow shapes. A winter passes, and a walk would carry it forward.
    most = MOST_SHAPES if per_year is None else min(MOST_SHAPES, math.ceil(np.ptp(past)))
    walk = random_walk_basis(past)[: None if per_year is None else most + 1]
    bends = uncorrelated(free_of(walk, np.vstack([np.ones(fitted), line[:, :fitted]]), weights), weights)
    bends, new = _continued(bends[: min(fitted - 2, most)], times, most)
    fine = _scaled(np.vstack([bends, new]), fitted)
    leading = [line, fine[: min(len(bends), IN_INTERACTIONS)], fine[len(bends) :][:IN_INTERACTIONS]]
    whole_walk = _continued(walk[: 2 * MOST_SHAPES] if len(bends) else walk[:0], times, 2 * MOST_SHAPES)
    seasons, shared, shocks = fine[:0], {}, np.eye(len(times))[: len(times) * bool(len(bends))]
    if per_year:
        seasons, shocks = _scaled(_seasons(times, per_year), fitted), _episodes(times, per_year)
        shared = {"season": _scaled(seasons[: 2 * _SHARED_HARMONICS], fitted)}
    return Dimension(
        "period",
        free=fine[:0],
        fine=fine,
        crossed=_scaled(np.vstack(leading), fitted),
        fixed=line,
        smoothed=_scaled(np.vstack(whole_walk), fitted),
        varying={"slope": line, "period": fine, **shared},
        runs={"period": spells(len(times))} | ({"step": steps(len(times))} if len(bends) else {}),
        ordered=True,
        slope=line[0],
        shocks=shocks,
        shock_seasons=_seasons_of(times[shocks.argmax(axis=1)])
        if (per_year or 0) >= _EPISODES_A_YEAR
        else (),
        seasons=seasons,
        fitted=fitted,
        stray=_typical_sd(walk, fitted),
    )
