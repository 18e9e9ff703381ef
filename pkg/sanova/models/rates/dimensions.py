"""The prior of each kind of dimension: the shapes in which its levels may differ.

Every basis is (shape, level), and unless said otherwise has a root mean square of 1, so that one scale of
prior suits them all. The areas' shapes are centred on the cases, so that an area's level is its overall risk.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sanova.sampler.arrays import Floats, Integers
from sanova.sampler.problem import random_walk_basis

_AGE_CURVES = 4
_FINE_AGE_CURVES = 6
IN_INTERACTIONS = 3
# Of a random walk's shapes. Those left out are the finest, which the cells' own variation stands for.
MOST_SHAPES = 30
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
    varying: The shapes in which a region or a covariate's slope varies, under a name for each variance.
    runs: For each kind of outlier, (run, 3): its first level, the level after its last, and its weight.
    shocks: For time, the single periods or short episodes that may stand out, in all areas or in some.
    shock_seasons: For weeks and months, the season of each shock.
    seasons: For weeks, months and quarters, the whole map's.
    fitted: For time, how many periods come before those that are projected.
    stray: For time, how far a walk whose yearly steps have the sd 1 lies from its mean over those.
    """

    name: str
    free: Floats
    fine: Floats
    crossed: Floats
    fixed: Floats
    smoothed: Floats
    varying: Mapping[str, Floats]
    runs: Mapping[str, Floats]
    ordered: bool = False
    slope: Floats | None = None
    shocks: Floats | None = None
    shock_seasons: tuple[str, ...] = ()
    seasons: Floats | None = None
    fitted: int = 0
    stray: float = 0.0

    @property
    def size(self) -> int:
        return int(self.free.shape[1])


def _unit(basis: Floats) -> Floats:
    """Scaled so that, under independent N(0, 1) weights, a typical level has variance 1."""
    return basis / np.sqrt((basis**2).sum(axis=0).mean()) if len(basis) else basis


def _each_unit(basis: Floats) -> Floats:
    return np.asarray(basis / np.sqrt((basis**2).mean(axis=1, keepdims=True)))


def free_of(basis: Floats, others: Floats, weights: Floats) -> Floats:
    """Less its weighted regression on the others."""
    return basis - np.linalg.solve(others * weights @ others.T, others * weights @ basis.T).T @ others


def uncorrelated(basis: Floats, weights: Floats) -> Floats:
    """The same prior, turned so that the data inform its shapes separately, the best known first."""
    return np.asarray(np.linalg.eigh(basis * weights @ basis.T)[1].T[::-1] @ basis) if len(basis) else basis


def spells(size: int) -> Floats:
    """Runs of every length to half the levels, but for the long ones not at every start.

    Short ones weigh most.
    """
    found, length = [], 1
    while length <= size / 2:
        starts = np.unique([*range(0, size - length, math.ceil(length / 3)), size - length])
        found += [(start, start + length, 1 / length) for start in starts]
        length = math.ceil(1.4 * length)
    return np.array(found, float)


def steps(size: int) -> Floats:
    """Runs of two levels or more from either end. Which side of a step is the usual one is not known."""
    ends = [(0, last) for last in range(2, size)] + [(first, size) for first in range(1, size - 1)]
    return np.array([(*run, 1.0) for run in ends]).reshape(-1, 3)


def levels_of(dims: list[Dimension]) -> Integers:
    """(dimension, column): each column's level, with the first dimension the slowest."""
    return np.indices([dim.size for dim in dims]).reshape(len(dims), math.prod(dim.size for dim in dims))


def unordered(name: str, cases: Floats) -> Dimension:
    """Groups and diseases. The shapes are SANOVA's contrasts: each level against those after it."""
    size = len(cases)
    contrasts = (np.diag(np.arange(size - 1.0, -1, -1)) - np.triu(np.ones((size, size)), 1))[:-1]
    contrasts /= np.linalg.norm(contrasts, axis=1, keepdims=True)
    centred = free_of(contrasts, np.ones((1, size)), cases)
    crossed = _unit(uncorrelated(centred, cases))
    # The variance of one or two contrasts cannot be learnt.
    fixed, smoothed = (
        (_each_unit(contrasts), contrasts[:0]) if size <= 3 else (contrasts[:0], _unit(contrasts))
    )
    return Dimension(
        name,
        free=centred * np.sqrt(2),
        fine=centred[:0],
        crossed=crossed,
        fixed=fixed,
        smoothed=smoothed,
        varying={name: crossed},
        runs={name: np.array([(level, level + 1, 1.0) for level in range(size)])},
    )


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
    curves = free_of(np.sqrt(2) * np.cos(np.pi * order * position), level, cases)
    free = curves[:_AGE_CURVES]
    # The floor on the weights keeps ages without cases from being extrapolated to.
    fine = free_of((curves / order)[_AGE_CURVES:], np.vstack([level, free]), cases + cases.mean() / 20)
    crossed = _unit(uncorrelated((curves / order)[:IN_INTERACTIONS], cases))
    fixed = _each_unit(middle[None] - middle.mean())
    if len(start) > 2 and end[0] <= _EARLY_CHILDHOOD:
        fixed = np.vstack([fixed, np.eye(len(start))[:1]])
    smoothed = _unit(random_walk_basis(middle, order=2)[:MOST_SHAPES])
    walk = free_of(random_walk_basis(np.arange(len(start), dtype=float))[:MOST_SHAPES], level, cases)
    varying = {"age": _unit(uncorrelated(walk, cases))}
    if len(start) > 3:
        varying["single ages"] = _unit(free_of(np.eye(len(start)), level, cases))
    # The ends of life are as likely to be exceptional as all the bands within it.
    runs = [each / [1, 1, each[:, 2].sum()] for each in (spells(len(start)), steps(len(start))) if len(each)]
    return Dimension(
        "age",
        free=free,
        fine=_unit(uncorrelated(fine, cases)),
        crossed=crossed,
        fixed=fixed,
        smoothed=smoothed,
        varying=varying,
        runs={"age": np.vstack(runs)},
        ordered=True,
    )
