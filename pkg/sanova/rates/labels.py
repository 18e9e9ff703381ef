"""The levels of a result's dimensions."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sanova.errors import InputError, listing, suggestion

Labels = Mapping[str, tuple[Hashable, ...]]


def as_list(wanted: Any) -> list[Any]:
    return list(wanted) if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]


def level_position(label: object, levels: Sequence[Hashable], dim: str) -> int:
    """1988 and "1988" are the same level."""
    texts = [str(level) for level in levels]
    if str(label) in texts:
        return texts.index(str(label))
    if isinstance(label, Hashable) and label in levels:
        return levels.index(label)
    raise InputError(
        f"There is no {dim} {label!r}. There are {listing(levels, 25)}.{suggestion(label, texts)}"
    )


def groups_of(dims: Iterable[str]) -> list[str]:
    """The dimensions that came from `by`."""
    return [dim for dim in dims if dim not in ("area", "region", "age", "period", "disease")]


def label_frame(labels: Labels, names: Sequence[str] | None = None) -> pd.DataFrame:
    """Every combination of the levels, in C order, with the `name` of each area beside its id."""
    sizes = [len(levels) for levels in labels.values()]
    columns = {}
    for dim, at in zip(labels, np.indices(sizes).reshape(len(sizes), -1) if sizes else (), strict=True):
        columns[dim] = pd.Index(list(labels[dim]), tupleize_cols=False).take(at)
        if dim == "area" and names is not None and "name" not in labels:
            columns["name"] = pd.Index(names).take(at)
    return pd.DataFrame(columns, index=range(math.prod(sizes)))
