"""Areas that a registry counts together, and so must be one area of the map."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sanova.tables.ids import id_text, match_ids

_SEPARATOR = re.compile(r"\s*(?:[,;+/&|]|\band\b)\s*")


def combined_labels(labels: Iterable[object], ids: Sequence[object]) -> dict[str, list[Any]]:
    """The labels, such as "50, 25", that are no id themselves and list several. Each has those ids."""
    texts = [text for text in map(id_text, labels) if _SEPARATOR.search(text)]
    found = {}
    for text in match_ids(texts, ids, noun="label").unmatched:
        parts = [part for part in _SEPARATOR.split(text) if part]
        positions = match_ids(parts, ids, noun="label").positions
        if len(set(positions)) == len(parts) > 1 and (positions >= 0).all():
            found[text] = [ids[at] for at in positions]
    return found


def united(shapes: NDArray[np.object_], position: NDArray[np.intp]) -> NDArray[np.object_]:
    """One outline for each new position."""
    import shapely

    merged = np.empty(position.max() + 1, dtype=object)
    merged[position] = shapes
    for at in np.flatnonzero(np.bincount(position) > 1):
        merged[at] = shapely.union_all(shapes[position == at])
    return merged
