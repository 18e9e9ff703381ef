"""The measures that the page can map, each with its colour scales."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import xarray as xr

from sanova.atlas.content import FDR, Atlas
from sanova.counts.table import Grid
from sanova.geography import scales
from sanova.geography.scales import Scale

_HIGH = ("#f1f1f1", "#b2182b")


def layers(atlas: Atlas) -> list[dict[str, Any]]:
    """A scale is shared by all groups and periods, so that their maps can be compared."""
    data, is_rate, is_ratio = atlas.data, atlas.kind == "rate", atlas.kind != "measurement"
    seen = data["no_data"] == 0
    # Only the smoothed values set the scale, so that it says nothing of the counts.
    if is_ratio:
        main = _scales(
            (data["median"] / data["centre"]).where(seen), lambda x: scales.ratio_scale(x, label="")
        )
    else:
        main = _scales(
            (data["median"] - data["centre"]).where(seen), lambda x: scales.centred_scale(0, x, label="")
        )
    about = {"around": "times" if is_ratio else "plus"}
    usual = "the whole map's rate" if is_rate else "a relative risk of 1" if is_ratio else "the mean"
    smoothed = "Smoothed rate" if is_rate else "Smoothed relative risk" if is_ratio else "Smoothed"
    found = [_layer("estimate", smoothed, "median", atlas.quantity, main) | about | {"fades": True}]
    if "raw" in data:
        title = "Raw rate" if is_rate else "Observed / expected" if is_ratio else "Observed"
        label = f"{atlas.quantity}, unsmoothed" if is_rate else title
        found.append(_layer("raw", title, "raw", label, main) | about)
    chance = _fixed(scales.probability_scale(""))
    found.append(
        _layer(
            "exceedance", "Exceedance probability", "p_exceeds", f"Probability of being above {usual}", chance
        )
    )
    high = _fixed(Scale("steps", (0, 0.5, 1), _HIGH, ""))
    label = f"Above {usual}, at a false discovery rate of {FDR:.0%}"
    found.append(
        _layer("high", "Clearly high areas", "high", label, high) | {"classes": ["Not clearly", "Clearly"]}
    )
    for key, title, label in (
        ("trend", "Trend", f"Change in percent a {atlas.trend_unit}"),
        ("excess", "Excess cases", "Cases above those expected"),
    ):
        if f"{key}_median" in data:
            centred = _scales(data[f"{key}_median"].where(seen.any("period")), _around_zero)
            found.append(_layer(key, title, f"{key}_median", label, centred))
    spread = data["upper"] / data["lower"] if is_ratio else data["upper"] - data["lower"]
    label = "Upper over lower limit of the 95% interval" if is_ratio else "Width of the 95% interval"
    sizes = _scales(spread.where(seen), lambda x: scales.size_scale(x, label="", log=is_ratio))
    found.append(_layer("uncertainty", "Uncertainty", "spread", label, sizes))
    if "own_share" in data:
        shares = _fixed(replace(scales.size_scale([], label="", log=False), ticks=(0, 0.25, 0.5, 0.75, 1)))
        label = "Share of the estimate that comes from the area's own cases"
        found.append(_layer("own-share", "Own cases' share", "own_share", label, shares))
    for at, (name, (_, scale)) in enumerate(atlas.effects.items()):
        found.append(
            _layer(f"effect-{at + 1}", f"Area effect: {name}", f"effect_{at}", scale.label, _fixed(scale))
        )
    return found


def _around_zero(values: Grid) -> Scale:
    """With round ticks."""
    reach = scales.centred_scale(0, values, label="").ticks[-1]
    power = 10 ** np.floor(np.log10(reach))
    limit = next(power * step for step in (1, 2, 3, 4, 6, 8, 10) if power * step >= reach)
    return scales.centred_scale(0, (), label="", limit=float(limit))


def _layer(key: str, title: str, field: str, label: str, colours: dict[str, Any]) -> dict[str, Any]:
    return {"key": key, "title": title, "field": field, "label": label, **colours}


def _fixed(scale: Scale) -> dict[str, Any]:
    return {"scales": [[asdict(scale)]]}


def _scales(values: xr.DataArray, make: Callable[[Grid], Scale]) -> dict[str, Any]:
    """By disease and then ages."""
    grid = (values if "ages" in values.dims else values.expand_dims("ages")).transpose("disease", "ages", ...)
    return {"scales": [[asdict(make(view)) for view in by_age] for by_age in grid.to_numpy()]}
