"""The map of a factor's regions."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from sanova.collapse.outcome import Outcome
from sanova.collapse.spec import find_factor
from sanova.errors import InputError, counted, require_choice
from sanova.geography import draw
from sanova.geography.scales import NO_DATA, centred_scale
from sanova.plotting import axes, figure_of, literal

_MOST_NUMBERED = 60


def plot_regions(outcome: Outcome, factor: str | None, ax: Axes | None) -> Figure:
    if not outcome.spec.regions:
        raise InputError("No factor was given a map. Pass areas={'<factor>': areas} to collapse_levels.")
    name = next(iter(outcome.spec.regions)) if factor is None else factor
    require_choice("factor", name, outcome.spec.regions)
    position, regions = find_factor(outcome.spec.design, name, "factor"), outcome.spec.regions[name]
    areas, ranks = regions.areas, outcome.ranks[position]
    areas.require_outlines("plot_map")
    effects = np.full(len(areas), np.nan)
    effects[regions.positions] = outcome.coef.to_numpy()[outcome.spec.spans[position]]

    width, height = draw.panel_size(areas)
    ax = axes(ax, (1.7 * width + 0.8, 1.7 * height + 0.6))
    label = f"Effect on {outcome.spec.design.response_names[0]}"
    scale = centred_scale(0.0, effects, label=label)
    patches = draw.choropleth(ax, areas, effects, scale, {NO_DATA: np.isnan(effects)})
    draw.colour_bar(patches, scale, [ax], below=False, shrink=0.7)
    if np.isnan(effects).any():
        draw.mark_key(ax, [NO_DATA])
    shapes = shapely.make_valid(areas.layout.shapes[regions.positions])
    _outline(ax, [shapely.union_all(shapes[ranks == rank]) for rank in range(ranks.max() + 1)])
    ax.set_title(literal(f"{name}: {counted(ranks.max() + 1, 'region')}"), fontsize="medium")
    return figure_of(ax)


def _outline(ax: Axes, regions: list[shapely.Geometry]) -> None:
    """Draw each region's border, and its number if there is room."""
    few = len(regions) <= _MOST_NUMBERED
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(regions))]
    ax.add_collection(LineCollection(rings, colors="black", linewidths=1.2 if few else 0.5), autolim=False)
    halo = [withStroke(linewidth=2.5, foreground="white")]
    for number, region in enumerate(regions if few else [], start=1):
        if not region.is_empty:
            point = region.point_on_surface()
            ax.text(point.x, point.y, str(number), ha="center", va="center", fontsize=9, path_effects=halo)
