"""Read the file of `sanova map --contrasts`."""

from pathlib import Path
from typing import Any

import numpy as np

from sanova.tables.read import read_table


def read_contrasts(path: Path | None) -> Any:
    """A saved MCAR fit, a bare matrix, or a table with a row for each disease and its name in front."""
    if path is None:
        return None
    if path.suffix.lower() == ".nc":
        from sanova.loading import load

        return load(path)
    if (matrix := _bare_matrix(path)) is not None:
        return matrix
    table = read_table(path)
    first = table.iloc[:, 0]
    if first.dtype.kind in "iuf" and table.shape[1] <= len(table):
        return table.to_numpy()
    return table.iloc[:, 1:].set_axis(first.astype(str))


def _bare_matrix(path: Path) -> np.ndarray | None:
    """A file of numbers alone, whose first row would otherwise be taken for a header."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
        rows = [[float(cell) for cell in line.replace(",", " ").split()] for line in lines if line.strip()]
        return np.array(rows) if rows else None
    except (OSError, ValueError):
        return None
