"""The kinds of array that the sampler works on."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sanova.mcmc.native.lanes import WIDTH

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Records = NDArray[np.void]

NONE = -1


def record(integers: str, floats: str = "") -> np.dtype[np.void]:
    return np.dtype(
        [(name, np.int64) for name in integers.split()] + [(name, float) for name in floats.split()]
    )


def records(dtype: np.dtype[np.void], entries: list[dict[str, Any]]) -> Records:
    """A table of these entries, with 0 for what they leave out."""
    return np.array([tuple(entry.get(name, 0) for name in dtype.names or ()) for entry in entries], dtype)


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no block of eight straddles two."""
    spare = np.zeros(math.prod(shape) + WIDTH)
    start = -spare.ctypes.data // spare.itemsize % WIDTH
    return spare[start : start + math.prod(shape)].reshape(shape)


def aligned(values: NDArray[Any]) -> Floats:
    copy = aligned_zeros(*values.shape)
    copy[...] = values
    return copy


def whole_blocks(count: int) -> int:
    """The least multiple of eight that holds so many."""
    return -(-count // WIDTH) * WIDTH


def padded(values: NDArray[Any]) -> Floats:
    """An aligned copy, with zeros that fill its last axis to whole blocks."""
    copy = aligned_zeros(*values.shape[:-1], whole_blocks(values.shape[-1]))
    copy[..., : values.shape[-1]] = values
    return copy


def in_blocks(rows: Floats) -> Floats:
    """(row, site) as (block, row, lane), in which all that belongs to eight sites lies together."""
    return aligned(rows.reshape(len(rows), -1, WIDTH).transpose(1, 0, 2))


def in_rows(blocks: Floats) -> Floats:
    """(block, row, lane) as (row, site)."""
    return blocks.transpose(1, 0, 2).reshape(blocks.shape[1], -1)
