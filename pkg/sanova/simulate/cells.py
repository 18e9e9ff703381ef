"""The rows of a simulated factorial table."""

import math

import numpy as np

from sanova.errors import InputError, whole
from sanova.memory import require_memory


def checked_counts(replicates: int | np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    counts = np.asarray(whole(replicates))
    if (
        counts.dtype.kind not in "iu"
        or counts.shape not in ((), shape)
        or counts.min() < 0
        or not counts.any()
    ):
        raise InputError(
            f"replicates must be a positive whole number, or an array of counts of shape {shape}."
        )
    rows = float(counts.mean()) * math.prod(shape)
    needed = 16.0 * (rows + math.prod(shape)) * (len(shape) + 3)
    require_memory(needed, f"A table of {rows:,.0f} rows", "Use fewer levels or replicates.")
    return np.broadcast_to(counts, shape)
