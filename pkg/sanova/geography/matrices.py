"""A graph given as a square matrix of zeros and ones, with or without the names of its rows and columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sanova.errors import InputError, warn
from sanova.geography.published import Published, from_lists
from sanova.tables.ids import id_text

_TRUTHS = {"true": "1", "false": "0"}


def frame_as_rows(frame: pd.DataFrame) -> list[list[str]]:
    """A matrix in memory as a file would hold it."""
    rows = [list(map(id_text, row)) for row in (frame.columns, *frame.to_numpy(dtype=object))]
    if frame.shape[0] == frame.shape[1] and not isinstance(frame.index, pd.RangeIndex):
        return [[id_text(name), *row] for name, row in zip(("", *frame.index), rows, strict=True)]
    return rows


def from_matrix(rows: list[list[str]], source: str) -> Published | None:
    """The graph, or None if the rows are no square matrix."""
    if len(rows) < 3 or len(widths := {len(row) for row in rows[1:]}) != 1:
        return None
    width, first = widths.pop(), rows[0]
    # Each way in which names can surround the matrix: above it, and to its left.
    for above, left in ((False, False), (True, True), (True, False), (False, True)):
        size = len(rows) - above
        if size < 3 or width != size + left or len(first) not in (width, size if above else width):
            continue
        header = first[-size:] if above else None
        names = [row[0] for row in rows[above:]] if left else None
        if any(labels is not None and len(set(labels)) < size for labels in (header, names)):
            continue
        weights = _weights([row[left:] for row in rows[above:]])
        # Names that are numbers would pass for a first row and column of weights.
        if weights is not None and (above or left or len(set(first[1:])) < size - 1 or weights.max() <= 1):
            return _graph(weights, header, names, source)
    return None


def _weights(rows: list[list[str]]) -> np.ndarray | None:
    codes, texts = pd.factorize(np.array(rows, dtype=object).ravel())
    try:
        values = np.array([float(_TRUTHS.get(text.casefold(), text.replace(",", "."))) for text in texts])
    except ValueError:
        return None
    return values[codes].reshape(len(rows), -1) if np.isfinite(values).all() else None


def _graph(weights: np.ndarray, header: list[str] | None, names: list[str] | None, source: str) -> Published:
    size = len(weights)
    if (weights < 0).any() or (
        np.count_nonzero(weights) >= size * (size - 1) and len(np.unique(weights)) > 2
    ):
        raise InputError(
            f"{source} is a matrix of distances or the like. Give 1 for neighbours, and 0 for the rest."
        )
    if header is not None and names is not None and set(header) == set(names):
        weights = weights[:, pd.Index(header).get_indexer(names)]
    labels = next((given for given in (names, header) if given and not _counts_up(given)), None)
    first = 0 if "0" in (names or header or ()) else 1
    areas: Sequence[object] = labels or range(first, first + size)
    graph = from_lists(source, areas, [[areas[at] for at in np.flatnonzero(row).tolist()] for row in weights])
    notes = []
    if any(len(np.unique(row[row > 0])) > 1 for row in weights):
        notes.append(f"The weights in {source} were ignored: every neighbour counts the same.")
        warn(notes[-1])
    return replace(graph, numbered=labels is None, notes=tuple(notes))


def _counts_up(labels: list[str]) -> bool:
    """Whether labels are only positions, as R's V1, V2, ... and pandas's 0, 1, ... are."""
    bare = [re.sub("^[VX]", "", label) for label in labels]
    return any(bare == list(map(str, range(first, first + len(bare)))) for first in (0, 1))
