"""How much each term of a table of log rates matters: its finite-population standard deviation.

As in Geinitz and Furrer, a term's effects sum to 0 along each of its dimensions, and their sum of squares is
divided by their degrees of freedom. Every level counts alike, whatever its population.
"""

import math
from itertools import combinations

import numpy as np

from sanova.counts.table import CountTable
from sanova.mcmc.threads import in_threads
from sanova.models.rates.cells import ModelCells
from sanova.sampler.arrays import Floats
from sanova.sampler.problem import BETA_BINOMIAL, NEGATIVE_BINOMIAL

_BLOCK_VALUES = 2**21


def _effects(tables: Floats, axes: tuple[int, ...]) -> Floats:
    """For each of some tables, the effects of the term that has these axes, flat and over √df."""
    others = tuple(axis for axis in range(1, tables.ndim) if axis not in axes)
    effects = tables.mean(axis=others, keepdims=True, dtype=float)
    for axis in axes:
        effects = effects - effects.mean(axis=axis, keepdims=True)
    return effects.reshape(len(tables), -1) / math.sqrt(math.prod(tables.shape[axis] - 1 for axis in axes))


def _spread_of_covariates(table: CountTable, cells: ModelCells) -> Floats:
    """The standard deviation of what they add to the cells, about each disease's mean."""
    values, diseases = cells.covariates(np.arange(table.shape[0])), len(table.labels.get("disease", "-"))
    slopes = np.tile(cells.slopes, values.shape[1] // cells.slopes.shape[2])
    squares = np.einsum("nic,cij,njc->n", slopes, np.einsum("aci,acj->cij", values, values), slopes)
    sums = np.einsum("nic,ci->nc", slopes, values.sum(axis=0)).reshape(len(slopes), -1, diseases).sum(axis=1)
    squares -= (sums**2).sum(axis=1) * diseases / table.low.size
    return np.asarray(np.sqrt(np.maximum(squares, 0) / (table.low.size - 1)))


def term_deviations(table: CountTable, cells: ModelCells) -> dict[str, Floats]:
    """The draws of each term's standard deviation in the fitted periods, net of the covariates."""
    fitted = tuple(slice(table.fitted_periods if dim == "period" else None) for dim in table.dims)
    varying = [axis for axis in range(1, len(table.dims)) if table.low[fitted].shape[axis] > 1]
    subsets = [axes for size in range(len(varying) + 1) for axes in combinations(varying, size)]
    names = {axes: [table.dims[axis] for axis in axes] for axes in subsets}
    (count, areas, width), shapes = cells.effects.shape, cells.design.shapes
    seen = {
        axes: _effects(shapes.reshape(width, *table.shape[1:])[fitted], axes) for axes in subsets if width
    }
    forms = {axes: each @ each.T for axes, each in seen.items() if np.abs(each).max() > 1e-9}
    of_map = {axes: np.empty(count) for axes in subsets[1:]}
    of_areas = {axes: np.empty(count) for axes in forms}
    step = max(1, _BLOCK_VALUES // max(areas * width, width * width, table.low[0].size))
    flat_forms = np.reshape(list(forms.values()), (len(forms), width * width)).astype(np.float32)

    def fill(index: int) -> None:
        run = slice(index * step, (index + 1) * step)
        own = cells.effects[run].astype(np.float32)
        means = own.mean(axis=1)
        whole = (cells.whole_map[run] + means @ shapes).reshape(len(own), *table.shape[1:])[fitted]
        for axes, draws in of_map.items():
            draws[run] = np.linalg.norm(_effects(whole, axes), axis=1)
        own -= means[:, None]
        scatter = own.swapaxes(1, 2) @ own / max(areas - 1, 1)
        variances = flat_forms @ scatter.reshape(len(own), width * width).T
        for draws, variance in zip(of_areas.values(), variances, strict=True):
            draws[run] = np.sqrt(np.maximum(variance, 0))

    in_threads(fill, math.ceil(count / step))
    found = {" × ".join(names[axes]): draws for axes, draws in of_map.items()}
    found |= {" × ".join(["area", *names[axes]]): draws for axes, draws in of_areas.items()}
    if cells.design.local:
        found["covariates"] = _spread_of_covariates(table, cells)
    if cells.design.family in (NEGATIVE_BINOMIAL, BETA_BINOMIAL):
        found["cell"] = cells.theta**-0.5
    return found
