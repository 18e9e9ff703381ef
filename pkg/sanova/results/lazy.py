"""Posterior variables that are too large to hold, and are worked out for the part that is asked for."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from sanova.memory import require_memory

# More draws than this, over all quantities, are kept in two bytes each.
HALF_PRECISION_FROM = 50_000_000
_BLOCK_VALUES = 2**23

# From a run of draws, counted through one chain after another, and some areas, to (draw, area, ...).
Source = Callable[[slice, NDArray[np.intp]], NDArray[np.float32]]


class _Computed(BackendArray):
    def __init__(self, source: Source, shape: tuple[int, ...]) -> None:
        self.source, self.shape, self.dtype = source, shape, np.dtype(np.float32)

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.OUTER, self._compute
        )

    def _compute(self, key: tuple[Any, ...]) -> NDArray[np.float32]:
        chosen = [np.arange(size)[each] for size, each in zip(self.shape, key, strict=True)]
        chains, draws, areas, *others = map(np.atleast_1d, chosen)
        shape = [np.size(each) for each in chosen]
        require_memory(
            4.0 * math.prod(shape), "These draws", "Select some areas first, with sel() or isel()."
        )
        values = np.empty(shape, np.float32)
        for place, chain in enumerate(chains if values.size else ()):
            run = slice(chain * self.shape[1] + draws.min(), chain * self.shape[1] + draws.max() + 1)
            step = max(1, _BLOCK_VALUES // ((run.stop - run.start) * math.prod(self.shape[3:])))
            for start in range(0, len(areas), step):
                block = self.source(run, areas[start : start + step])
                for axis, wanted in [(0, draws - draws.min()), *enumerate(others, 2)]:
                    if not np.array_equal(wanted, np.arange(block.shape[axis])):
                        block = block.take(wanted, axis)
                values[place, :, start : start + step] = block
        return values.reshape([size for size, each in zip(shape, chosen, strict=True) if np.ndim(each)])


def lazy_variable(dims: tuple[str, ...], shape: tuple[int, ...], source: Source) -> xr.Variable:
    """`dims` and `shape` begin with the chain, the draw and the area."""
    return xr.Variable(dims, indexing.LazilyIndexedArray(_Computed(source, shape)))


def quantity_draws(variable: xr.DataArray, place: int) -> NDArray[np.floating]:
    """The (chain, draw) draws of one quantity, by its place in C order. No other is worked out."""
    return variable.variable[:, :, *np.unravel_index(place, variable.shape[2:])].to_numpy()


def in_runs(variable: xr.DataArray) -> Iterator[NDArray[np.floating]]:
    """A variable's draws, cut along its first labelled dimension, so that a lazy one is never held whole."""
    step = max(1, _BLOCK_VALUES * variable.shape[2] // variable.size) if variable.ndim > 2 else 1
    for start in range(0, variable.shape[2] if variable.ndim > 2 else 1, step):
        values = (variable.variable[:, :, start : start + step] if variable.ndim > 2 else variable).to_numpy()
        yield values.astype(np.float32) if values.dtype == np.float16 else values
