"""Output for publication. Whatever is not listed here as smoothed is left out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sanova.atlas.content import LIMITS, Atlas
from sanova.errors import InputError

NO_GUARANTEE = (
    "This output holds only smoothed estimates, and no count or raw rate. That is no formal guarantee of "
    "privacy: where an area's own cases weigh heavily, its rate times its population is close to its count."
)

_OF_AREA = (*LIMITS, "p_exceeds", "rate", "rank", "rank_lower", "rank_upper", "p_top_tenth")
_TREND = tuple(f"trend_{name}" for name in (*LIMITS, "direction"))
_CURVE = tuple(f"curve_{name}" for name in LIMITS)
_OF_MAP = ("centre", *(f"whole_{name}" for name in (*LIMITS, *_TREND, *_CURVE)))
_FLAGS = ("no_data", "high", "unreliable", "curve_unreliable")
# The excess is a number of cases, and the own share times what the interval is worth is the count itself.
_SMOOTHED = (*_OF_AREA, *_TREND, *_CURVE, *_OF_MAP, *_FLAGS)
_ESTIMATES = (
    *LIMITS,
    *("mean", "sd", "p_exceeds", "rate", "rate_lower", "rate_upper"),
    *("p_top_tenth", "p_rising", "direction", "fdr"),
)


def require_public(public: bool, withhold: bool) -> None:
    if withhold and not public:
        raise InputError(
            "withhold (--withhold) is for public output, since any other shows the counts themselves. "
            "Add public=True (--public)."
        )


def public_atlas(atlas: Atlas, withhold: bool) -> Atlas:
    data = atlas.data[[name for name in _SMOOTHED if name in atlas.data]]
    if not withhold:
        return replace(atlas, data=data)
    unreliable = data["unreliable"]
    hidden = dict.fromkeys(_OF_AREA, unreliable)
    hidden |= dict.fromkeys(_TREND, unreliable.isel(period=slice(len(atlas.times))).any("period"))
    hidden |= dict.fromkeys(_CURVE, data.get("curve_unreliable", unreliable))
    data = data.assign({name: data[name].where(~where) for name, where in hidden.items() if name in data})
    data = data.assign(withheld=unreliable, high=data["high"] & ~unreliable)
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
    return replace(atlas, data=data, effects=effects)


def public_table(table: pd.DataFrame, labels: list[str], flags: pd.DataFrame, withhold: bool) -> pd.DataFrame:
    """Only the labels and the smoothed estimates, with `reliable` and `has_data`.

    Args:
        table: A summary or an answer.
        labels: The columns that name its rows.
        flags: `reliable` and `has_data`, by those labels and perhaps more. A row that rests on several
            estimates, as a trend does, is reliable if all of them are.
        withhold: Empty the estimates that are not reliable.
    """
    keys = [name for name in labels if name in table and name in flags]
    estimates = [name for name in table if name in _ESTIMATES and name not in labels]
    shown = table[[name for name in table if name in labels or name in estimates]]
    rules = {name: rule for name, rule in (("reliable", "all"), ("has_data", "any")) if name in flags}
    if keys:
        shown = shown.merge(flags.groupby(keys, as_index=False, sort=False).agg(rules), "left", on=keys)
    else:
        shown = shown.assign(**flags.agg(rules))
    if withhold:
        shown = shown.assign(**{name: shown[name].where(shown["reliable"]) for name in estimates})
    return shown
