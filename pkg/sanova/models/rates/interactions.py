"""How regions and covariates act differently by age, group and period.

Each has a table of shrunk effects, as the whole map has. The levels of a factor of areas are treated alike,
as regions are, so that it does not matter which of them is the reference.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from sanova.counts.table import CountTable
from sanova.models.rates import terms
from sanova.models.rates.covariates import Covariates, by_disease
from sanova.models.rates.dimensions import Dimension
from sanova.sampler.arrays import Floats, Integers
from sanova.sampler.problem import Interaction


@dataclass(frozen=True)
class NamedInteraction:
    """Attributes:
    own: For the sampler.
    variances: Their names.
    to_slopes: (local covariate, group): how the groups' tables add to each covariate's slopes. None for
        regions.
    to_whole_map: (group, the sampler's column): the share of them that the centring leaves to the whole map.
    """

    own: Interaction
    variances: list[str]
    to_slopes: Floats | None = None
    to_whole_map: Floats | None = None


def of_regions(region: Integers, dims: list[Dimension]) -> list[NamedInteraction]:
    """`region` is by area, in the sampler's order. The areas that are in none make one more."""
    present, member = np.unique(region, return_inverse=True)
    table, names = terms.varying_table(dims, with_level=True)
    own = Interaction(table, member, np.ones((1, len(member))), len(present))
    return [NamedInteraction(own, [" × ".join(["region", *name]) for name in names])] * (len(present) > 1)


def of_covariates(
    table: CountTable, covariates: Covariates, order: Integers, expected: Floats, dims: list[Dimension]
) -> list[NamedInteraction]:
    """Of those that vary between areas. `expected` is (disease, area, column), with the areas in `order`."""
    effects, names = terms.varying_table(dims, with_level=False)
    weights = expected.swapaxes(1, 2).reshape(-1, len(order))
    diseases, local = len(expected), [table.covariates[at] for at in covariates.local]
    grid = covariates.centres.reshape(len(local), len(weights) // diseases, diseases)
    centres, found = grid.swapaxes(1, 2).reshape(len(local), len(weights)), []

    def shared_by(number: int) -> object:
        own = local[number]
        return own.factor if own.factor is not None and own.values.size == len(order) else number

    for key, run in groupby(range(len(local) * bool(names)), shared_by):
        numbers = list(run)
        if isinstance(key, str):
            levels = np.array([local[number].values.ravel()[order] for number in numbers])
            member = np.vstack([1 - levels.sum(axis=0), levels]).argmax(axis=0)
            own = Interaction(effects, member, np.ones((1, len(order))), len(numbers) + 1)
            slopes = np.hstack([-np.ones((len(numbers), 1)), np.eye(len(numbers))])
            whole_map = np.vstack([1 - centres[numbers].sum(axis=0), centres[numbers]])
        else:
            key, values = local[numbers[0]].name, local[numbers[0]].values
            if values.size == len(order):
                values = values.reshape(1, -1)[:, order]
                centre = np.average(values, weights=weights.sum(axis=0, keepdims=True), keepdims=True)
            else:
                values = by_disease(table, values)[:, order].swapaxes(1, 2).reshape(weights.shape)
                centre = centres[numbers].T
            sd = np.sqrt((weights * (values - centre) ** 2).sum() / weights.sum())
            own = Interaction(effects, np.zeros(len(order), np.int64), (values - centre) / sd)
            slopes, whole_map = np.array([[1 / sd]]), (centres[numbers] - centre.T) / sd
        to_slopes = np.zeros((len(local), own.groups))
        to_slopes[numbers] = slopes
        found.append(
            NamedInteraction(own, [" × ".join([key, *name]) for name in names], to_slopes, whole_map)
        )
    return found
