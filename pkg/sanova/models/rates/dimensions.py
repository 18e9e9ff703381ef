"""The prior of each kind of dimension: the shapes in which its levels may differ.

Every basis is (shape, level), and unless said otherwise has a root mean square of 1, so that one scale of
prior suits them all. The areas' shapes are centred on the cases, so that an area's level is its overall risk.
"""

from dataclasses import dataclass

import numpy as np

from sanova.counts.table import CountTable
from sanova.sampler.arrays import Floats
from sanova.sampler.problem import random_walk_basis

_AGE_CURVES = 4
_FINE_AGE_CURVES = 6
_IN_INTERACTIONS = 3
# Of a random walk's shapes. Those left out are the finest, which the cells' own variation stands for.
_MOST_SHAPES = 30
_LIFE_SPAN, _LEAST_OPEN_WIDTH = 90.0, 10.0
_EARLY_CHILDHOOD = 5


@dataclass(frozen=True)
class Dimension:
    """Attributes:
    name: As in the table.
    free: The shapes in which areas differ, each with its own variance and with learnt covariances.
    fine: More shapes in which they differ, with one variance.
    crossed: The shapes that enter interactions, with one variance.
    slope: For time, the straight line along which areas and groups may part.
    fixed: The whole map's shapes that have a wide prior.
    smoothed: The whole map's shapes that have one learnt variance.
    """

    name: str
    free: Floats
    fine: Floats
    crossed: Floats
    fixed: Floats
    smoothed: Floats
    ordered: bool = False
    slope: Floats | None = None

    @property
    def size(self) -> int:
        return int(self.free.shape[1])


def _unit(basis: Floats) -> Floats:
    """Scaled so that, under independent N(0, 1) weights, a typical level has variance 1."""
    return basis / np.sqrt((basis**2).sum(axis=0).mean()) if len(basis) else basis


def _each_unit(basis: Floats) -> Floats:
    return np.asarray(basis / np.sqrt((basis**2).mean(axis=1, keepdims=True)))


def _free_of(basis: Floats, others: Floats, weights: Floats) -> Floats:
    """Less its weighted regression on the others."""
    return basis - np.linalg.solve(others * weights @ others.T, others * weights @ basis.T).T @ others


def _uncorrelated(basis: Floats, weights: Floats) -> Floats:
    """The same prior, turned so that the data inform its shapes separately, the best known first."""
    return np.asarray(np.linalg.eigh(basis * weights @ basis.T)[1].T[::-1] @ basis) if len(basis) else basis


def unordered(name: str, cases: Floats) -> Dimension:
    """Groups and diseases. The shapes are SANOVA's contrasts: each level against those after it."""
    size = len(cases)
    contrasts = (np.diag(np.arange(size - 1.0, -1, -1)) - np.triu(np.ones((size, size)), 1))[:-1]
    contrasts /= np.linalg.norm(contrasts, axis=1, keepdims=True)
    centred = _free_of(contrasts, np.ones((1, size)), cases)
    crossed = _unit(_uncorrelated(centred, cases))
    # The variance of one or two contrasts cannot be learnt.
    fixed, smoothed = (
        (_each_unit(contrasts), contrasts[:0]) if size <= 3 else (contrasts[:0], _unit(contrasts))
    )
    return Dimension(name, centred * np.sqrt(2), centred[:0], crossed, fixed, smoothed)


def ages(edges: Floats, cases: Floats) -> Dimension:
    """The whole map's curve is a random walk of the second order in years, and the first years may leave it.

    Areas depart from it along cosines. Their argument is half the age and half the share of cases that are
    younger, so that they bend most where the data can show it.
    """
    start, end = edges.T
    end = np.where(np.isinf(end), np.maximum(_LIFE_SPAN, start + _LEAST_OPEN_WIDTH), end)
    middle, level = (start + end) / 2, np.ones((1, len(start)))
    share = (np.cumsum(cases) - cases / 2) / cases.sum()
    position = ((middle - start[0]) / (end[-1] - start[0]) + share) / 2
    order = np.arange(1, min(len(start), 1 + _AGE_CURVES + _FINE_AGE_CURVES))[:, None]
    curves = _free_of(np.sqrt(2) * np.cos(np.pi * order * position), level, cases)
    free = curves[:_AGE_CURVES]
    # The floor on the weights keeps ages without cases from being extrapolated to.
    fine = _free_of((curves / order)[_AGE_CURVES:], np.vstack([level, free]), cases + cases.mean() / 20)
    crossed = _unit(_uncorrelated((curves / order)[:_IN_INTERACTIONS], cases))
    fixed = _each_unit(middle[None] - middle.mean())
    if len(start) > 2 and end[0] <= _EARLY_CHILDHOOD:
        fixed = np.vstack([fixed, np.eye(len(start))[:1]])
    smoothed = _unit(random_walk_basis(middle, order=2)[:_MOST_SHAPES])
    return Dimension("age", free, _unit(_uncorrelated(fine, cases)), crossed, fixed, smoothed, True)


def periods(times: Floats, cases: Floats) -> Dimension:
    """A slope, and about it a random walk of the first order in real time."""
    line = _each_unit(times[None] - np.average(times, weights=cases))
    walk = random_walk_basis(times)
    bends = _uncorrelated(_free_of(walk, np.vstack([np.ones(len(times)), line]), cases), cases)
    bends = _unit(bends[: min(len(times) - 2, _MOST_SHAPES)])
    crossed = _unit(np.vstack([line, bends[:_IN_INTERACTIONS]]))
    smoothed = _unit(walk[: 2 * _MOST_SHAPES]) if len(bends) else bends
    return Dimension("period", walk[:0], bends, crossed, line, smoothed, True, line[0])


def dimensions_of(table: CountTable, cases: Floats) -> list[Dimension]:
    """Those with several levels, in the table's order. `cases` is the whole map's, and above 0."""
    found = []
    for axis, name in enumerate(table.dims[1:]):
        own = cases.sum(axis=tuple(other for other in range(cases.ndim) if other != axis))
        if len(own) < 2:
            continue
        if name == "age" and table.age_edges is not None:
            found.append(ages(table.age_edges, own))
        elif name == "period" and table.times is not None:
            found.append(periods(table.times, own))
        else:
            found.append(unordered(name, own))
    return found
