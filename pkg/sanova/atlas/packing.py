"""Arrays as short text, which `assets/fields.js` reads back."""

import base64
import zlib
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

# Whole numbers up to this size are exact in JavaScript, with room for their differences.
_LARGEST = 2.0**50


def pack_integers(numbers: NDArray[np.int64]) -> dict[str, Any]:
    """Neighbouring values are alike, so their differences are small, and their high bytes compress well."""
    steps = np.diff(numbers.ravel(), prepend=0)
    folded = np.where(steps < 0, -2 * steps - 1, 2 * steps).astype("<u8")
    planes = max(1, -(-int(folded.max(initial=0)).bit_length() // 8))
    by_plane = folded.view(np.uint8).reshape(-1, 8)[:, :planes].T
    # Noise has no repeats worth searching for, and runs are found much faster.
    squeezer = zlib.compressobj(strategy=zlib.Z_RLE)
    packed = squeezer.compress(by_plane.tobytes()) + squeezer.flush()
    return {"planes": planes, "bytes": base64.b64encode(packed).decode("ascii")}


def pack(variable: xr.DataArray, decimals: xr.DataArray | int) -> dict[str, Any]:
    """Values rounded to their decimals. The two whole numbers below the least stand for NaN and infinity."""
    by_view = xr.DataArray(decimals).broadcast_like(variable.isel(area=0, missing_dims="ignore"))
    places = by_view.transpose(*(dim for dim in variable.dims if dim != "area")).to_numpy().astype(int)
    scaled = np.round(variable.to_numpy().astype(float) * 10.0**places)
    finite = np.isfinite(scaled)
    scaled = np.where(finite, scaled.clip(-_LARGEST, _LARGEST), scaled)
    least = scaled[finite].min() if finite.any() else 0
    numbers = np.where(finite, scaled, least - 1 - np.isinf(scaled)).astype(np.int64)
    layout = {"dims": variable.dims, "shape": variable.shape, "decimals": places.ravel().tolist()}
    return layout | {"least": int(least), **pack_integers(numbers)}
