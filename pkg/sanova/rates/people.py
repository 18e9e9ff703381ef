"""The weight of each cell when the rates of a model are pooled."""

import numpy as np

from sanova.counts.table import CountTable, Grid
from sanova.errors import counted

# Small enough to change no pooled rate that has people behind it.
_NEXT_TO_NOBODY = 1e-12


def pooling_weights(table: CountTable) -> Grid:
    """The population, made positive wherever the model has a rate.

    An area with nobody of some age still has a rate for it, which pools as the rest of the map's people
    do. An unknown population is that of the usual area, scaled to this one's size. Only a kind of cell in
    which no area has anyone at risk, such as the other sex for a cancer of one, has no weight.
    """
    population = table.population
    known = ~np.isnan(population)
    people = np.where(known, population, 0)
    usual = people.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    unknown = ~known.any(axis=0)
    if "period" in table.dims:
        axis = table.dims.index("period") - 1
        over_time = usual.sum(axis=axis, keepdims=True) / np.maximum((~unknown).sum(axis, keepdims=True), 1)
        usual, unknown = np.where(unknown, over_time, usual), np.all(unknown, axis=axis, keepdims=True)
    usual = np.where(unknown, _NEXT_TO_NOBODY, usual)
    within = tuple(range(1, population.ndim))
    like = (known * usual).sum(axis=within, keepdims=True)
    size = np.divide(people.sum(axis=within, keepdims=True), like, out=np.zeros_like(like), where=like > 0)
    return np.where(people > 0, people, usual * np.maximum(size * ~known, _NEXT_TO_NOBODY))


def weighting_notes(table: CountTable) -> list[str]:
    """For rates that pool cells."""
    unknown = np.isnan(table.population).reshape(table.shape[0], -1)
    gaps = int(unknown[~unknown.all(axis=1)].sum())
    note = (
        f"The population of {counted(gaps, 'cell')} is unknown. In pooled rates each weighs as the same cell "
        "of the usual area does, scaled to the size of its own."
    )
    return [note] if gaps else []
