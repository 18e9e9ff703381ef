"""Several maps in one figure, with their keys."""

import math
import textwrap
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from sanova import plotting
from sanova.geography import draw
from sanova.geography.areas import Areas
from sanova.geography.scales import Mark, Scale

_PAGE_INCHES = 13
_TITLE_INCHES = 0.35
_KEY_INCHES = 0.75


@dataclass(frozen=True)
class Panel:
    """One map."""

    title: str
    values: NDArray[np.float64]
    scale: Scale
    marks: dict[Mark, NDArray[np.bool_]] = field(default_factory=dict)


def draw_panels(areas: Areas, panels: list[Panel], ax: Any, columns: int | None = None) -> Figure:
    """Draw the panels row by row. Those with the same scale share a colour bar."""
    width, height = draw.panel_size(areas)
    columns = columns or _columns(len(panels), width / height)
    rows = math.ceil(len(panels) / columns)
    shrink = min(1, _PAGE_INCHES / (columns * width))
    width, height = width * shrink, height * shrink
    scales = list(dict.fromkeys(panel.scale for panel in panels))
    below = len(scales) == 1
    if ax is None:
        marked = any(cells.any() for panel in panels for cells in panel.marks.values())
        size = (columns * width + 0.3, rows * (height + _TITLE_INCHES * (1 + marked)) + 0.1)
        size = (size[0], size[1] + _KEY_INCHES) if below else (size[0] + 1.5 * _KEY_INCHES, size[1])
        grid = list(plotting.axes_grid(None, rows, columns, (max(size[0], 4), size[1])).flat)
        # The usual layout leaves gaps around axes of fixed shape, and can clip their titles.
        grid[0].figure.set_layout_engine("compressed")
    else:
        full = np.size(np.asarray(ax, dtype=object)) == rows * columns or rows * columns == len(panels)
        shape = (rows, columns) if full else (1, len(panels))
        grid = list(plotting.axes_grid(ax, *shape, (0, 0)).flat)
    patches = {}
    for panel, axes in zip(panels, grid, strict=False):
        patches[panel.scale] = draw.choropleth(axes, areas, panel.values, panel.scale, panel.marks)
        axes.set_title(plotting.literal(textwrap.fill(panel.title, max(16, int(13 * width)))), fontsize=10)
        if used := [mark for mark, marked in panel.marks.items() if marked.any()]:
            draw.mark_key(axes, used)
    for spare in grid[len(panels) :]:
        spare.set_axis_off()
    for scale in scales:
        beside = (
            grid
            if below
            else [axes for panel, axes in zip(panels, grid, strict=False) if panel.scale == scale]
        )
        length = min(0.9, 4 / (columns * width)) if below else 0.8
        draw.colour_bar(patches[scale], scale, beside, below=below, shrink=length)
    return plotting.figure_of(grid[0])


def _columns(n_panels: int, aspect: float) -> int:
    """The grid that is nearest to a landscape page, with few empty places."""

    def cost(columns: int) -> float:
        rows = math.ceil(n_panels / columns)
        return abs(math.log(columns * aspect / rows / 1.6)) + 3 * (rows * columns / n_panels - 1)

    return min(range(1, n_panels + 1), key=cost)
