"""A map with a scan's clusters outlined."""

from typing import Any

from matplotlib import patheffects
from matplotlib.figure import Figure

from sanova.answers.clusters.listing import Clusters
from sanova.answers.estimates import Estimates
from sanova.answers.outlines import outlines_of
from sanova.answers.plots import estimate_maps
from sanova.geography.borders import border_rings


def cluster_maps(estimates: Estimates, clusters: Clusters, ax: Any) -> Figure:
    """One for each disease, over all the periods together."""
    layout = outlines_of(estimates).layout
    figure = estimate_maps(estimates.of(estimates.selection.over_all_periods()), {}, None, ax)
    panels = figure.axes if ax is None else [ax] if hasattr(ax, "plot") else list(getattr(ax, "flat", ax))
    halo = [patheffects.withStroke(linewidth=3, foreground="white")]
    for one in clusters.significant:
        rings, panel = border_rings(layout, one.zone.areas), panels[one.disease]
        for ring in rings:
            panel.plot(*ring.T, color="black", linewidth=1.4, path_effects=halo, scalex=False, scaley=False)
        if rings:
            x, y = layout.centres()[one.zone.areas[0]]
            panel.text(x, y, str(one.number), ha="center", va="center", weight="bold", path_effects=halo)
    return figure
