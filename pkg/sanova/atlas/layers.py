"""The measures that the page can map, each with its colour scales."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from sanova.answers.colours import facing
from sanova.atlas.content import Atlas
from sanova.atlas.time import time_layers
from sanova.counts.table import Grid
from sanova.geography import scales
from sanova.geography.scales import Scale

# The page's menu offers these first, and sets the others apart.
_MAIN = ("estimate", "high", "trend", "latest", "baseline")
_HIGH = ("#f1f1f1", "#b2182b")


def layers(atlas: Atlas) -> list[dict[str, Any]]:
    """A scale is shared by all groups and periods, so that their maps can be compared."""
    data, measure, is_ratio = atlas.data, atlas.measure, atlas.measure.is_ratio
    seen = data["no_data"] == 0

    # Only the estimates set the scale, so that a public page's says nothing of the counts.
    def around_centre(values: Grid) -> Scale:
        scale = (
            scales.ratio_scale(values, label="") if is_ratio else scales.centred_scale(0, values, label="")
        )
        return facing(scale, measure)

    relative = data["median"] / data["centre"] if is_ratio else data["median"] - data["centre"]
    main = _scales(relative.where(seen), around_centre) | {"around": "times" if is_ratio else "plus"}
    title = f"{'Smoothed' if atlas.is_smoothed else 'Direct'} {measure.noun * measure.has_cases}".strip()
    found = [_layer("estimate", title, "median", atlas.quantity, main) | {"fades": atlas.is_smoothed}]
    if "raw" in data:
        label = f"{atlas.quantity}, unsmoothed" if atlas.against_whole else measure.raw_title
        found.append(_layer("raw", measure.raw_title, "raw", label, main))
    if "p_exceeds" in data:
        chance, label = (
            facing(scales.probability_scale(""), measure),
            f"Probability of being above {atlas.bar}",
        )
        found.append(_layer("exceedance", "Exceedance probability", "p_exceeds", label, _fixed(chance)))
    high = _fixed(Scale("steps", (0, 0.5, 1), _HIGH, "")) | {"classes": ["Not clearly", "Clearly"]}
    label = f"{measure.worse.capitalize()} {atlas.bar}, {atlas.at_fdr}"
    found.append(_layer("high", f"Clearly {measure.bad} {atlas.unit_noun}s", "high", label, high))
    for key, title, label in (
        ("trend", "Trend", f"Change in percent a {atlas.trend_unit}"),
        (
            "excess",
            "Excess cases",
            f"{'Estimated' if atlas.is_smoothed else 'Counted'} cases above those expected",
        ),
    ):
        if f"{key}_median" in data:
            turn = partial(facing, measure=measure) if key == "trend" else None
            centred = _scales(data[f"{key}_median"].where(seen.any("period")), _around_zero, turn)
            found.append(_layer(key, title, f"{key}_median", label, centred))
    for key, title, name, label in time_layers(atlas):
        centred = _scales(data[name], _around_zero, partial(facing, measure=measure))
        found.append(_layer(key, title, name, label, centred))
    spread = data["upper"] / data["lower"] if is_ratio else data["upper"] - data["lower"]
    label = f"{'Upper over lower limit' if is_ratio else 'Width'} of the {atlas.coverage} interval"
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
    return {"key": key, "title": title, "field": field, "label": label, "main": key in _MAIN, **colours}


def _fixed(scale: Scale) -> dict[str, Any]:
    return {"scales": [[asdict(scale)]]}


def _scales(
    values: xr.DataArray, make: Callable[[Grid], Scale], turn: Callable[[Scale], Scale] | None = None
) -> dict[str, Any]:
    """By disease and then ages."""
    grid = (values if "ages" in values.dims else values.expand_dims("ages")).transpose("disease", "ages", ...)
    return {
        "scales": [
            [asdict(turn(make(view)) if turn else make(view)) for view in by_age]
            for by_age in grid.to_numpy()
        ]
    }
