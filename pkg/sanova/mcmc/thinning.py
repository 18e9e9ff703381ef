"""How slowly a run mixes, from which the runner chooses the thinning."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from sanova.mcmc.precision import R_HAT_LIMIT

_WATCHED = 48
_BATCH = 10
_SCREENING_DRAWS = 60
# With an autocorrelation time of 2 draws, chance alone leaves R-hat below 1.01 for even 10^5 quantities.
# A few may be slower, since their R-hats are checked at the end.
_TIME_OF_MANY, _TIME_OF_FEW, _FEW = 2.0, 2.8, 200
# The longest of many estimates is too long, so a run that is within this of its aim is left alone.
_TOLERANCE = 1.25
_FEWEST_TO_CHECK, _EXTENSION = 3000, 1.4
# From this thinning on, every R-hat costs little beside the sampling. So a run of many quantities first tries
# fewer sweeps than are safe, by this factor, and is extended if one fails.
_LONG_THIN, _DARING = 4, 1.5

Draws = Mapping[str, NDArray[np.floating]]


def _excess(draws: Draws, thin: int) -> float:
    """How many times too slow the slowest quantity is. It is found in some draws and measured in others."""
    watched: dict[float, list[NDArray[np.floating]]] = {}
    for values in draws.values():
        flat = values.reshape(*values.shape[:2], -1)
        chosen = flat[:, _SCREENING_DRAWS:, suspects(list(flat[:, :_SCREENING_DRAWS]))]
        watched.setdefault(_TIME_OF_FEW if flat.shape[2] <= _FEW else _TIME_OF_MANY, []).append(chosen)
    safe = max(
        longest_autocorrelation_time(np.concatenate(each, axis=2, dtype=float)) / aim
        for aim, each in watched.items()
    )
    return min(safe, max(_LONG_THIN / thin, safe / _DARING)) if _TIME_OF_MANY in watched else safe


def first_factor(draws: Draws, thin: int) -> float:
    """By how much to raise the thinning, judged from the first draws."""
    excess = _excess(draws, thin)
    return excess if excess > (_TOLERANCE if thin > 1 else 1) else 1.0


def last_factor(draws: Draws, thin: int) -> float:
    """The same from a whole run, which may have met slow stretches that its first draws did not."""
    from sanova.mcmc.diagnostics import r_hat_and_ess

    if (excess := _excess(draws, thin)) > _TOLERANCE**2:
        return excess
    checked = (
        r_hat_and_ess(values)[0]
        for values in sorted(draws.values(), key=np.size)
        if values.shape[0] * values.shape[1] >= _FEWEST_TO_CHECK
        and (thin >= _LONG_THIN or values[0, 0].size <= _FEW)
    )
    return _EXTENSION if any((r_hat >= R_HAT_LIMIT).any() for r_hat in checked) else 1.0


def suspects(chains: list[NDArray[np.floating]]) -> NDArray[np.intp]:
    """The quantities worth watching, from each chain's (draw, quantity) array.

    They are those whose batch means vary most, against their spread within batches, and an even sample.
    """
    count = chains[0].shape[1]
    if count <= _WATCHED:
        return np.arange(count)
    batches = [chain.reshape(-1, _BATCH, count) for chain in chains]
    between = np.concatenate([batch.mean(axis=1, dtype=float) for batch in batches]).var(axis=0)
    within = np.sum([batch.var(axis=1, dtype=float).sum(axis=0) for batch in batches], axis=0)
    slowest = np.argsort(between / np.maximum(within + between, np.finfo(float).tiny), kind="stable")
    return np.union1d(slowest[-_WATCHED // 2 :], np.linspace(0, count - 1, _WATCHED // 2).astype(np.intp))


def longest_autocorrelation_time(pilot: NDArray[np.floating]) -> float:
    """The largest integrated autocorrelation time in a (chain, draw, quantity) array, in draws.

    Distances from the centre count too: over-relaxed chains mix in the mean faster than in the spread,
    and R-hat looks at both. Ranks make the measure indifferent to heavy tails.
    """
    chains, draws, _ = pilot.shape
    series = np.ascontiguousarray(pilot.reshape(chains * draws, -1).T)
    series = series[np.ptp(series, axis=1) > 0]
    if not len(series):
        return 1.0
    ranks = np.empty(series.shape, np.float32)
    grid = np.linspace(-1, 1, chains * draws, dtype=np.float32)
    np.put_along_axis(ranks, _order(series), grid, axis=1)
    both = np.concatenate([ranks, np.abs(ranks) - np.abs(grid).mean()]).reshape(-1, chains, draws)
    return float(_autocorrelation_times(both).max())


def _order(series: NDArray[np.floating]) -> NDArray[np.intp]:
    """Sort each row, breaking ties at random, so that a point mass does not look like a trend."""
    shuffle = np.random.default_rng(0).permutation(series.shape[1])
    return shuffle[np.argsort(series[:, shuffle], axis=1)]


def _autocorrelation_times(centred: NDArray[np.float32]) -> NDArray[np.float64]:
    """Geyer's initial monotone sequence. Chains share one centre, so disagreement counts as slowness."""
    draws = centred.shape[2]
    variance = np.einsum("qcd,qcd->q", centred, centred).astype(float)
    times = np.full(len(centred), -1.0)
    ceiling = np.full(len(centred), np.inf)
    active = np.arange(len(centred))
    for lag in range(0, draws - 1, 2):
        pair = sum(
            np.einsum("qcd,qcd->q", centred[..., k:], centred[..., : draws - k]) for k in (lag, lag + 1)
        )
        ceiling = np.minimum(ceiling, pair / variance[active])
        positive = ceiling > 0
        if not positive.all():
            active, ceiling, centred = active[positive], ceiling[positive], centred[positive]
        if not len(active):
            break
        times[active] += 2 * ceiling
    return times
