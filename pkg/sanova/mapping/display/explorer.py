"""The report's interactive blocks: the data that their scripts draw, and the scripts."""

from __future__ import annotations

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sanova.geography import scales
from sanova.mapping.display.measures import Estimates, Grid, Measure, contrast_effects
from sanova.report.blocks import Raw

if TYPE_CHECKING:
    from sanova.geography.layout import Layout
    from sanova.mapping.fit import MapFit

_ASSETS = Path(__file__).parent / "assets"
# Whole-number coordinates this fine stay sharp at the deepest zoom.
_GRID = 40_000


def explorer(estimates: Estimates) -> Raw:
    """The map and the table, which share one copy of the estimates. A bare graph gets the table alone."""
    fit = estimates.fit
    data = {
        "ids": [str(area) for area in fit.areas.ids],
        "names": fit.areas.names,
        "diseases": fit.diseases,
        "periods": None if fit.periods is None else [str(period) for period in fit.periods],
        "isRatio": estimates.is_ratio,
        "columns": _columns(estimates),
        "suppressed": _suppressed_ranges(fit),
        "map": _map(estimates) if has_outlines(fit) else None,
    }
    script = "\n".join(map(_asset, ("cells.js", "colours.js", "canvas.js", "map.js", "table.js")))
    return Raw(_asset("explorer.html"), script, _asset("explorer.css"), data)


def has_outlines(fit: MapFit) -> bool:
    return fit.areas.shapes is not None and not all(shape.is_empty for shape in fit.areas.shapes)


def trend_charts(fit: MapFit) -> Raw:
    trend, periods = fit.trend(), list(fit.periods or ())
    series = []
    for disease in fit.diseases:
        rows = trend[trend["disease"] == disease].set_index("period").loc[periods]
        series.append(
            {"disease": disease} | {name: _numbers(rows[name], 6) for name in ("median", "lower", "upper")}
        )
    data = {"periods": periods, "series": series, "isRatio": fit.family != "normal"}
    return Raw("", _asset("trend.js"), data=data)


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _numbers(values: Any, digits: int = 4) -> list[float | None]:
    """Short JSON numbers in C order; null where there is none."""
    rounded = (float(f"{value:.{digits}g}") for value in np.ravel(values).tolist())
    return [None if not math.isfinite(each) else int(each) if each.is_integer() else each for each in rounded]


def _columns(estimates: Estimates) -> dict[str, list[float | None]]:
    digits = 4 if estimates.is_ratio else 8
    names = ["median", "lower", "upper"] + [name for name in ("rate",) if name in estimates.table]
    columns = {name: _numbers(estimates[name], digits) for name in names}
    columns["observed"] = _numbers(estimates["observed"], 12)
    columns["p_exceeds"] = _numbers(estimates["p_exceeds"].round(4))
    if estimates.is_ratio:
        columns |= {"expected": _numbers(estimates["expected"].round(4), 9), "smr": _numbers(estimates.raw)}
    return columns


def _suppressed_ranges(fit: MapFit) -> dict[int, str]:
    """The bounds of each suppressed cell, in words."""
    low, high = fit._data.low.ravel(), fit._data.high.ravel()
    return {
        cell: f"{low[cell]:.0f} or more" if math.isinf(high[cell]) else f"{low[cell]:.0f} to {high[cell]:.0f}"
        for cell in np.flatnonzero(fit._data.suppressed).tolist()
    }


def _map(estimates: Estimates) -> dict[str, Any]:
    fit = estimates.fit
    raw, smoothed = estimates.raw_and_smoothed()
    measures = [
        _measure(smoothed, "median", "Smoothed relative risk" if estimates.is_ratio else "Smoothed"),
        _measure(raw, "smr" if estimates.is_ratio else "observed"),
        _measure(estimates.exceedance(), "p_exceeds"),
        _measure(estimates.uncertainty(), "spread"),
    ]
    if fit.contrasts is not None and len(fit.diseases) > 1:
        effects, scale = contrast_effects(fit)
        measures += [
            {"title": f"Area effect: {name}", "byArea": _numbers(values), "scales": [_scale(scale)]}
            for name, values in effects.items()
        ]
    marks = {"suppressed": asdict(scales.SUPPRESSED), "missing": asdict(scales.NO_DATA)}
    return {"measures": measures, "marks": marks, **_outlines(fit.areas.layout)}


def _measure(measure: Measure, column: str, title: str | None = None) -> dict[str, Any]:
    return {
        "title": title or measure.title,
        "column": column,
        "scales": [_scale(each) for each in measure.scales],
    }


def _scale(scale: scales.Scale) -> dict[str, Any]:
    return asdict(scale) | {"tickLabels": scale.tick_labels}


def _outlines(layout: Layout) -> dict[str, Any]:
    """Each area's rings as x, y and then steps, on a grid whose y runs down."""
    left, bottom, right, top = layout.bounds
    unit = max(right - left, top - bottom) / _GRID

    def on_grid(points: Grid) -> Any:
        return np.round((points - [left, top]) / [unit, -unit]).astype(int)

    points, ring_of_point, area_of_ring = layout.rings()
    starts = np.flatnonzero(np.diff(ring_of_point, prepend=-1))
    placed = on_grid(points)
    steps = np.diff(placed, axis=0, prepend=0)
    steps[starts] = placed[starts]
    flat, ends = steps.ravel().tolist(), [*starts[1:].tolist(), len(points)]
    rings: list[list[list[int]]] = [[] for _ in layout.shapes]
    for area, start, end in zip(
        area_of_ring[ring_of_point[starts]].tolist(), starts.tolist(), ends, strict=True
    ):
        # The last vertex repeats the first.
        rings[area].append(flat[2 * start : 2 * end - 2])
    frames = on_grid(layout.frames.reshape(-1, 2)).reshape(-1, 4).tolist()
    size, alone = on_grid(np.array([right, bottom])).tolist(), np.flatnonzero(layout.alone).tolist()
    return {"rings": rings, "frames": frames, "size": size, "alone": alone}
