"""An atlas for publication. Whatever is not listed here as smoothed is left out."""

from dataclasses import replace

import numpy as np
import xarray as xr

from sanova.answers.summaries import LIMITS
from sanova.atlas.content import Atlas
from sanova.atlas.time import SEGMENTS
from sanova.atlas.withholding import single_ages, with_withheld

_OF_AREA = (*LIMITS, "p_exceeds", "rate", "rank", "rank_lower", "rank_upper", "p_top_tenth")
_TREND = (*(f"trend_{name}" for name in (*LIMITS, "direction")), *SEGMENTS)
_CURVE = tuple(f"curve_{name}" for name in LIMITS)
_OF_MAP = ("centre", *(f"whole_{name}" for name in (*LIMITS, *_TREND, *_CURVE)))
_FLAGS = ("no_data", "high", "unreliable", "projected")
_WITHHELD = ("withheld", "whole_withheld", "whole_unreliable")
# The excess is a number of cases, and the own share times what the interval is worth is the count itself.
_SMOOTHED = (*_OF_AREA, *_TREND, *_CURVE, *_OF_MAP, *_FLAGS)


def public_atlas(atlas: Atlas, withhold: bool) -> Atlas:
    atlas = with_withheld(atlas) if withhold and "withheld" not in atlas.data else atlas
    data = atlas.data[[name for name in (*_SMOOTHED, *_WITHHELD * withhold) if name in atlas.data]]
    if not withhold:
        return replace(atlas, data=data, surprises=())
    hidden: dict[str, xr.DataArray] = {"centre": data["whole_withheld"]} if atlas.against_whole else {}
    for prefix in ("", "whole_"):
        withheld = data[f"{prefix}withheld"]
        hidden |= {prefix + name: withheld for name in _OF_AREA}
        of_history = withheld & (data.get("projected", 0) != 1)
        in_any_period = of_history.isel(period=slice(len(atlas.times))).any("period")
        hidden |= {prefix + name: in_any_period for name in _TREND}
        if (ages := single_ages(atlas)) is None:
            # A page too large to offer each age has not worked out what would follow from their curves.
            data = data.drop_vars([prefix + name for name in _CURVE], errors="ignore")
        else:
            hidden |= {prefix + name: withheld.isel(period=-1, ages=ages) for name in _CURVE}
    data = data.assign({name: data[name].where(~where) for name, where in hidden.items() if name in data})
    data = data.assign(high=data["high"].where(~data["withheld"], 0))
    # An area's effects are its risks over again.
    unshown = data["withheld"].to_numpy().reshape(data.sizes["area"], -1).any(axis=1)
    effects = {
        name: (np.where(unshown, np.nan, each), scale) for name, (each, scale) in atlas.effects.items()
    }
    return replace(atlas, data=data, surprises=(), effects=effects)
