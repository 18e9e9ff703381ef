"""Where an area may be exceptional: its level, a group, a band of ages, a spell of periods or a step.

With several diseases each has outliers of its own, as it would if it were fitted alone.
"""

from dataclasses import dataclass

import numpy as np

from sanova.models.rates.dimensions import Dimension, levels_of
from sanova.sampler.problem import Outliers, penalised

# Before the data, one area in fifty is expected to have an outlier of each kind.
USUAL_RATE = 0.02
# On the log rate, the sd of a kind's outliers is at least the first, and has a 1% chance of passing the
# second.
LEAST_SD, SD_LIMIT = 0.25, 1.25
_MOST_IN_AN_AREA = 5


@dataclass(frozen=True)
class Exceptions:
    """The sampler's outliers, with a name for each kind."""

    outliers: Outliers
    kinds: tuple[str, ...]


def exceptions(dims: list[Dimension]) -> Exceptions:
    """`dims` are in the order of the sampler's columns, with any disease first."""
    levels = levels_of(dims)
    columns = levels.shape[1]
    diseases = dims[0].size if dims and dims[0].name == "disease" else 1
    own_columns, orders = columns // diseases, [np.arange(columns)]
    # By kind: the slices of the order for the first disease, their weights, and how many diseases have them.
    kinds = {"area": (np.array([[0, columns]]), np.ones(1), 1)}
    if diseases > 1:
        kinds["area × disease"] = (np.array([[0, own_columns]]), np.ones(1), diseases)
    for dim, level in zip(dims, levels, strict=True):
        for kind, own in dim.runs.items() if dim.name != "disease" else ():
            slices = len(orders) * columns + own[:, :2].astype(np.int64) * (own_columns // dim.size)
            kinds[f"area × {kind}"] = (slices, own[:, 2], diseases)
        if dim.name != "disease":
            orders.append(np.lexsort((level, np.arange(columns) // own_columns)))
    runs = [slices + own_columns * np.arange(copies)[:, None, None] for slices, _, copies in kinds.values()]
    outliers = Outliers(
        order=np.concatenate(orders),
        runs=np.concatenate([each.reshape(-1, 2) for each in runs]),
        kind=np.repeat(np.arange(len(kinds)), [each.size // 2 for each in runs]),
        chance=np.concatenate(
            [np.tile(own / own.sum() / copies, copies) for _, own, copies in kinds.values()]
        ),
        usual=np.array([USUAL_RATE * copies for *_, copies in kinds.values()]),
        prior=penalised(SD_LIMIT, least=LEAST_SD),
        most=_MOST_IN_AN_AREA + diseases,
    )
    return Exceptions(outliers, tuple(kinds))
