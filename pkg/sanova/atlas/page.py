"""The interactive block of the atlas: its data, and the scripts that draw them."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sanova.atlas.content import Atlas, Border
from sanova.atlas.digits import decimals, estimate_decimals
from sanova.atlas.layers import layers
from sanova.atlas.packing import pack, pack_integers
from sanova.atlas.time import time_data
from sanova.counts.table import Grid
from sanova.geography.layout import Layout
from sanova.geography.united_states import states_of
from sanova.report.blocks import Raw
from sanova.version import __version__

_ASSETS = Path(__file__).parent / "assets"
_LIBRARIES = ("d3", "fflate")
_SCRIPTS = (
    "indicators",
    "fields",
    "words",
    "time",
    "colours",
    "canvas",
    "charts",
    "panel",
    "table",
    "search",
    "workbook",
    "downloads",
    "picture",
    "address",
    "atlas",
)
# Whole-number coordinates this fine stay sharp at the deepest zoom.
_GRID = 40_000


def atlas_block(atlas: Atlas, title: str, methods: Sequence[str], others: Sequence[Atlas] = ()) -> Raw:
    """The map, the panel of one area, the charts and the table, which share one copy of the numbers.

    `others` are further measures of the same areas, to which the page can switch. The `methods` go
    with a table that is downloaded.
    """
    data = _measure_data(atlas) | {
        "title": title,
        "ids": [str(area) for area in atlas.ids],
        "names": atlas.distinct_names,
        "states": states_of(atlas.ids, atlas.names),
        "methods": methods,
        "madeWith": f"Made with sanova {__version__}.",
        "map": _outlines(atlas.areas.layout, atlas.borders) if atlas.areas and atlas.has_outlines else None,
        "others": [_measure_data(each) for each in others],
    }
    libraries = [
        f"/*\n{_asset(f'vendor/{name}.LICENSE')}*/\n{_asset(f'vendor/{name}.min.js')};" for name in _LIBRARIES
    ]
    script = "\n".join([*libraries, *(_asset(f"{name}.js") for name in _SCRIPTS)])
    return Raw(_asset("atlas.html"), script, _asset("atlas.css"), data)


def _measure_data(atlas: Atlas) -> dict[str, Any]:
    fields = {name: pack(atlas.data[name], places) for name, places in decimals(atlas).items()}
    for at, (values, _) in enumerate(atlas.effects.values()):
        fields[f"effect_{at}"] = pack(xr.DataArray(values, dims="area"), int(estimate_decimals(atlas).max()))
    usual = "the whole map" if atlas.against_whole else atlas.measure.usual.rpartition(" of ")[2]
    return {
        "key": atlas.measure.key,
        "noun": atlas.measure.noun,
        "bad": atlas.measure.bad,
        "usual": usual,
        "bar": usual if atlas.threshold is None else f"{atlas.threshold:g}",
        "threshold": atlas.threshold,
        "fdr": atlas.fdr,
        "adjustment": f"{atlas.measure.describe(atlas.selection)}.",
        "coverage": atlas.selection.table.coverage,
        "isRatio": atlas.measure.is_ratio,
        "againstWhole": atlas.against_whole,
        "isSmoothed": atlas.is_smoothed,
        "level": atlas.coverage,
        "unitNoun": atlas.unit_noun,
        "surprises": [asdict(one) for one in atlas.surprises],
        "quantity": atlas.quantity,
        "choices": [asdict(choice) for choice in atlas.choices],
        "times": atlas.times,
        **time_data(atlas),
        "trendUnit": atlas.trend_unit,
        "ageGroups": [str(age) for age in atlas.selection.table.labels.get("age", ())],
        "layers": layers(atlas),
        "fields": fields,
    }


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _outlines(layout: Layout, borders: Sequence[Border]) -> dict[str, Any]:
    """The vertices of every ring, on a grid whose y runs down."""
    left, bottom, right, top = layout.bounds
    unit = max(right - left, top - bottom) / _GRID

    def on_grid(points: Grid) -> Any:
        return np.round((points - [left, top]) / [unit, -unit]).astype(np.int64)

    points, ring_of_point, area_of_ring = layout.rings()
    placed = on_grid(points)
    return {
        "x": pack_integers(placed[:, 0]),
        "y": pack_integers(placed[:, 1]),
        "ring": pack_integers(ring_of_point.astype(np.int64)),
        "area": pack_integers(area_of_ring.astype(np.int64)),
        "frames": on_grid(layout.frames.reshape(-1, 2)).reshape(-1, 4).tolist(),
        "size": on_grid(np.array([right, bottom])).tolist(),
        "alone": np.flatnonzero(layout.alone).tolist(),
        "borders": [
            {
                "disease": one.disease,
                "label": one.label,
                "centre": one.centre,
                "rings": [on_grid(ring).tolist() for ring in one.rings],
            }
            for one in borders
        ],
    }
