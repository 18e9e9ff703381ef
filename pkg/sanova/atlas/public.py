"""An atlas for publication. Whatever is not listed here as smoothed is left out."""

from dataclasses import replace

import numpy as np

from sanova.answers.summaries import LIMITS
from sanova.atlas.content import Atlas

_OF_AREA = (*LIMITS, "p_exceeds", "rate", "rank", "rank_lower", "rank_upper", "p_top_tenth")
_TREND = tuple(f"trend_{name}" for name in (*LIMITS, "direction"))
_CURVE = tuple(f"curve_{name}" for name in LIMITS)
_OF_MAP = ("centre", *(f"whole_{name}" for name in (*LIMITS, *_TREND, *_CURVE)))
_FLAGS = ("no_data", "high", "unreliable", "curve_unreliable")
# The excess is a number of cases, and the own share times what the interval is worth is the count itself.
_SMOOTHED = (*_OF_AREA, *_TREND, *_CURVE, *_OF_MAP, *_FLAGS)


def public_atlas(atlas: Atlas, withhold: bool) -> Atlas:
    data = atlas.data[[name for name in _SMOOTHED if name in atlas.data]]
    if not withhold:
        return replace(atlas, data=data, surprises=())
    unreliable = data["unreliable"] == 1
    hidden = dict.fromkeys(_OF_AREA, unreliable)
    hidden |= dict.fromkeys(_TREND, unreliable.isel(period=slice(len(atlas.times))).any("period"))
    hidden |= dict.fromkeys(_CURVE, data.get("curve_unreliable", unreliable) == 1)
    data = data.assign({name: data[name].where(~where) for name, where in hidden.items() if name in data})
    data = data.assign(withheld=unreliable, high=data["high"].where(~unreliable, 0))
    for prefix in ("whole_", "whole_curve_"):
        if f"{prefix}median" in data:
            median, lower, upper = (data[prefix + name] for name in LIMITS)
            data = data.assign(
                {prefix + name: data[prefix + name].where(median > upper - lower) for name in LIMITS}
            )
    # An area's effects are its risks over again.
    unshown = unreliable.to_numpy().reshape(len(unreliable), -1).any(axis=1)
    effects = {
        name: (np.where(unshown, np.nan, each), scale) for name, (each, scale) in atlas.effects.items()
    }
    return replace(atlas, data=data, surprises=(), effects=effects)
