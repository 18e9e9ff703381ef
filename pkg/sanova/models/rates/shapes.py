"""The shapes in which a fit keeps its areas' effects.

They begin as those of the areas' terms. Outliers, single periods and regions are written in them too, and add
only the shapes that those cannot make. So the draws stay small, and one product rebuilds any cell.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sanova.sampler.arrays import Floats

# Shapes that are nearer than this to depending on each other would need weights too large for half precision.
_LEAST_SINGULAR_VALUE = 0.1
_ROUNDING = 1e-9


def varying_axes(rows: Floats, sizes: tuple[int, ...]) -> NDArray[np.bool_]:
    """(row, axis): whether a row of columns varies along each of the columns' dimensions."""
    grids = rows.reshape(len(rows), *sizes)
    spans = [np.ptp(grids, axis=axis + 1).reshape(len(rows), -1).max(axis=1) for axis in range(len(sizes))]
    return np.asarray(np.reshape(spans, (len(sizes), len(rows))).T > _ROUNDING)


def widen(shapes: Floats, rows: Floats, dims: dict[str, int]) -> tuple[Floats, list[str], Floats]:
    """The shapes with as many more as the rows need, the names of those, and each row's weights on all."""
    if not len(rows):
        return shapes, [], np.zeros((0, len(shapes)))
    sizes, names, parts = tuple(dims.values()), list[str](), []
    row_axes = varying_axes(rows, sizes)
    for axes in sorted(np.unique(row_axes, axis=0), key=np.sum):
        # Only shapes that vary along no other dimension take part, so that the new ones do not either.
        usable = np.flatnonzero(~(varying_axes(shapes, sizes) & ~axes).any(axis=1))
        own, corner = (
            np.flatnonzero((row_axes == axes).all(axis=1)),
            tuple(slice(None if on else 1) for on in axes),
        )
        known, wanted = (each.reshape(-1, *sizes)[:, *corner] for each in (shapes[usable], rows[own]))
        weights, more = _express(wanted.reshape(len(own), -1), known.reshape(len(usable), -1))
        parts.append((own, np.append(usable, len(shapes) + np.arange(len(more))), weights))
        more = np.broadcast_to(more.reshape(len(more), *wanted.shape[1:]), (len(more), *sizes))
        shapes = np.vstack([shapes, more.reshape(len(more), math.prod(sizes))])
        term = " × ".join(["area", *(name for name, on in zip(dims, axes, strict=True) if on)])
        names += [f"{term}, rest {number}" for number in range(1, len(more) + 1)]
    coordinates = np.zeros((len(rows), len(shapes)))
    for own, used, weights in parts:
        coordinates[own[:, None], used] = weights
    return shapes, names, coordinates


def _express(rows: Floats, known: Floats) -> tuple[Floats, Floats]:
    """The rows' weights on the known shapes and then on more, and those, with a root mean square of 1."""
    lengths = np.linalg.norm(known, axis=1, keepdims=True)
    left, values, right = np.linalg.svd(known / lengths, full_matrices=False)
    firm = values > _LEAST_SINGULAR_VALUE
    weights = rows @ right[firm].T / values[firm] @ (left[:, firm] / lengths).T
    rest = rows - weights @ known
    _, values, right = np.linalg.svd(rest, full_matrices=False)
    more = right[values > _ROUNDING * math.sqrt(rows.size)] * math.sqrt(rows.shape[1])
    return np.hstack([weights, rest @ more.T / rows.shape[1]]), more
