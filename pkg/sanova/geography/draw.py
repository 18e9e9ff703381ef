"""Draw areas with matplotlib: a choropleth, plain fills, or the neighbour graph."""

from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib import colors
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.path import Path
from numpy.typing import ArrayLike, NDArray

from sanova import plotting
from sanova.geography.base import AreaGraph
from sanova.geography.graph import degrees
from sanova.geography.scales import Mark, Scale

_BORDER = "#5f6670"
# Beyond this a PDF of separate outlines is slow to open.
_MOST_VECTOR_AREAS = 10_000
_paths: WeakKeyDictionary[AreaGraph, list[Path]] = WeakKeyDictionary()


def panel_size(areas: AreaGraph) -> tuple[float, float]:
    """The inches that one map needs for its areas to be seen."""
    side = float(np.clip(1.2 * len(areas) ** 0.17, 2.6, 5.5))
    stretch = float(np.clip(areas.layout.aspect, 0.5, 3)) ** 0.5
    return side * stretch, side / stretch


def fill_areas(ax: Axes, areas: AreaGraph, colours: Any) -> PathCollection:
    """Fill each area with its colour, in the order of `areas.ids`, and frame the insets."""
    layout = areas.layout
    patches = PathCollection(
        _outlines(areas),
        facecolors=colours,
        edgecolors=_BORDER if len(areas) < _MOST_VECTOR_AREAS else "face",
        linewidths=_border_widths(areas),
        rasterized=len(areas) > _MOST_VECTOR_AREAS,
    )
    ax.add_collection(patches, autolim=False)
    for left, bottom, right, top in layout.frames:
        ax.add_patch(Rectangle((left, bottom), right - left, top - bottom, fill=False, ec="#b4b9c0", lw=0.5))
    margin = 0.01 * (layout.bounds[2:] - layout.bounds[:2]).max() * np.array([-1, 1])
    ax.set(xlim=layout.bounds[::2] + margin, ylim=layout.bounds[1::2] + margin, aspect="equal")
    ax.set_axis_off()
    return patches


def choropleth(
    ax: Axes, areas: AreaGraph, values: ArrayLike, scale: Scale, marks: Mapping[Mark, NDArray[np.bool_]]
) -> PathCollection:
    """Colour each area by its value. A marked area is hatched, and its value is never drawn."""
    shown = np.clip(np.asarray(values, dtype=float), scale.ticks[0], scale.ticks[-1])
    for marked in marks.values():
        shown[marked] = np.nan
    patches = fill_areas(ax, areas, None)
    patches.set_array(np.ma.masked_invalid(shown))
    if scale.kind == "steps":
        patches.set(
            cmap=colors.ListedColormap(scale.colours),
            norm=colors.BoundaryNorm(scale.ticks, len(scale.colours)),
        )
    else:
        norm = (colors.LogNorm if scale.kind == "log" else colors.Normalize)(scale.ticks[0], scale.ticks[-1])
        patches.set(cmap=colors.LinearSegmentedColormap.from_list("sanova", scale.colours, 255), norm=norm)
    outlines = _outlines(areas)
    for mark, marked in marks.items():
        if marked.any():
            paths = [outlines[at] for at in np.flatnonzero(marked)]
            style: dict[str, Any] = {
                "facecolors": mark.colour,
                "edgecolors": _BORDER,
                "linewidths": _border_widths(areas)[marked],
            }
            hatched = PathCollection(paths, hatch=mark.hatch, label=mark.label, **style)
            # Older matplotlib has one hatch width for all.
            getattr(hatched, "set_hatch_linewidth", float)(0.4)
            ax.add_collection(hatched, autolim=False)
    return patches


def colour_bar(
    patches: PathCollection, scale: Scale, beside: list[Axes], *, below: bool, shrink: float
) -> Colorbar:
    """The key to a choropleth. Pointed ends say that values beyond them take the last colour."""
    bar = beside[0].figure.colorbar(
        patches,
        ax=beside,
        location="bottom" if below else "right",
        extend="neither" if scale.kind == "steps" else "both",
        shrink=shrink,
        aspect=28,
        pad=0.02,
    )
    bar.set_ticks(scale.ticks, labels=scale.tick_labels, fontsize=9)
    bar.minorticks_off()
    bar.set_label(plotting.literal(scale.label), fontsize=9)
    bar.outline.set_linewidth(0.4)  # type: ignore[operator]
    return bar


def mark_key(ax: Axes, marks: list[Mark]) -> None:
    """Say under a map what its hatching means."""
    handles = [
        Patch(fc=mark.colour, ec=_BORDER, lw=0.4, hatch=mark.hatch, label=mark.label) for mark in marks
    ]
    ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=2,
        frameon=False,
        fontsize=9,
        borderaxespad=0,
    )


def draw_neighbors(areas: AreaGraph, ax: Axes | None) -> Figure:
    areas.require_outlines("plot")
    width, height = panel_size(areas)
    ax = plotting.axes(ax, (1.8 * width, 1.8 * height))
    fill_areas(ax, areas, "#f1f2f4")
    centres = areas.layout.centres()
    weight = min(0.9, 14 / len(areas) ** 0.5)
    links = LineCollection(list(centres[areas.edges]), colors=plotting.SMOOTHED, linewidths=weight)
    ax.add_collection(links, autolim=False)
    islands = centres[degrees(areas.edges, len(areas)) == 0]
    if len(islands):
        ax.scatter(
            islands[:, 0],
            islands[:, 1],
            s=90,
            fc="none",
            ec=plotting.ACCENT,
            lw=1.3,
            label="No neighbour",
            clip_on=False,
        )
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False, fontsize=9)
    return plotting.figure_of(ax)


def _border_widths(areas: AreaGraph) -> NDArray[np.float64]:
    """Borders thin out as areas get smaller, or they would hide the colours."""
    crowded = min(0.4, 5.5 / len(areas) ** 0.5)
    return np.where(areas.layout.alone, max(crowded, 0.2), crowded)


def _outlines(areas: AreaGraph) -> list[Path]:
    """One path for each area, with all its pieces and holes."""
    if areas not in _paths:
        points, ring_of_point, area_of_ring = areas.layout.rings()
        codes = np.full(len(points), Path.LINETO, dtype=Path.code_type)
        starts = np.flatnonzero(np.diff(ring_of_point, prepend=-1))
        codes[starts], codes[starts - 1] = Path.MOVETO, Path.CLOSEPOLY
        cuts = np.searchsorted(area_of_ring[ring_of_point], np.arange(1, len(areas)))
        _paths[areas] = list(map(Path, np.split(points, cuts), np.split(codes, cuts)))
    return _paths[areas]
