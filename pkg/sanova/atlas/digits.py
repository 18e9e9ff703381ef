"""How many decimals each number of an atlas deserves. The page holds no more than it shows."""

import warnings

import numpy as np
import xarray as xr

from sanova.answers.base import RAW
from sanova.answers.summaries import LIMITS
from sanova.atlas.content import Atlas
from sanova.atlas.time import time_decimals

_FIXED = {"p_exceeds": 2, "p_top_tenth": 2, "own_share": 2, "expected": 1}


def _typical(values: xr.DataArray) -> xr.DataArray:
    # A view that has no estimate at all, such as the other sex of a cancer of one, has no typical value.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        size = abs(values).median("area")
    return size.where(size > 0).fillna(1)


def _places(size: xr.DataArray, digits: int) -> xr.DataArray:
    """The decimals that show so many digits of a number of this size."""
    return size.copy(data=np.clip(digits - 1 - np.floor(np.log10(size.to_numpy())), 0, 12))


def _of_rates(rates: xr.DataArray) -> xr.DataArray:
    """Three digits, and as is the custom one decimal up to 1,000."""
    size = _typical(rates)
    return _places(size, 3).clip(min=(size < 1000).astype(int))


def estimate_decimals(atlas: Atlas) -> xr.DataArray:
    """For each view."""
    data = atlas.data
    if atlas.against_whole:
        return _of_rates(data["centre"].expand_dims("area"))
    width = _typical(data["upper"] - data["lower"])
    return _places(width, 1).clip(min=2) if atlas.measure.is_ratio else _places(width, 2)


def decimals(atlas: Atlas) -> dict[str, xr.DataArray | int]:
    """For each variable: a number, or one for each view."""
    data, usual = atlas.data, estimate_decimals(atlas)
    found: dict[str, xr.DataArray | int] = {str(name): _FIXED.get(str(name), 0) for name in data}
    found |= dict.fromkeys([*LIMITS, "raw", *(f"whole_{name}" for name in LIMITS)], usual)
    found["centre"] = usual if atlas.against_whole else int(usual.max())
    # Life expectancy changes by tenths of a percent.
    places = 1 if atlas.measure.is_ratio else 2
    found |= {f"{prefix}trend_{name}": places for prefix in ("", "whole_") for name in (*LIMITS, *RAW)}
    found |= time_decimals(atlas, places)
    if "rate" in data:
        found["rate"] = _of_rates(data["rate"])
    if "excess_median" in data:
        width = _typical(data["excess_upper"] - data["excess_lower"])
        found |= {f"excess_{name}": (width < 10).astype(int) for name in (*LIMITS, "raw")}
    if "curve_median" in data:
        by_age = _of_rates(data["whole_curve_median"].expand_dims("area"))
        found |= {f"{prefix}curve_{name}": by_age for prefix in ("", "whole_") for name in LIMITS}
    return {name: each for name, each in found.items() if name in data}
