"""The trace plot."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sanova.errors import InputError, listing, suggestion
from sanova.plotting import axes_grid, colour, literal
from sanova.results.lazy import quantity_draws

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DEFAULT_PANELS = 4
_MOST_PANELS = 24


def plot_trace(
    posterior: xr.Dataset, table: pd.DataFrame, quantities: str | Sequence[str] | None, ax: Any
) -> "Figure":
    """One row of panels for each quantity; `table` is the fit's convergence table."""
    table = table.assign(position=table.groupby("variable", sort=False).cumcount())
    chosen = _slowest(table) if quantities is None else _named(table, quantities)
    grid = axes_grid(ax, len(chosen), 2, (9, 0.5 + 1.6 * len(chosen)), sharey="row", width_ratios=(5, 1))
    for (trace, density), row in zip(grid, chosen.itertuples(), strict=True):
        _draw(trace, density, quantity_draws(posterior[row.variable], row.position))
        title = f"{literal(row.quantity)}    R-hat {row.r_hat:.3f}, bulk ESS {row.ess_bulk:,.0f}"
        trace.set_title(title, loc="left", fontsize=10)
    grid[-1, 0].set_xlabel("Draw (one colour for each chain)")
    grid[-1, 1].set_xlabel("Frequency")
    figure: Figure = grid[0, 0].figure
    return figure


def _slowest(table: pd.DataFrame) -> pd.DataFrame:
    ordered = table.sort_values("ess_bulk", kind="stable")
    turns = ordered.assign(constant=ordered["r_hat"].isna(), turn=ordered.groupby("variable").cumcount())
    return turns.sort_values(["constant", "turn", "ess_bulk"]).head(_DEFAULT_PANELS)


def _named(table: pd.DataFrame, quantities: str | Sequence[str]) -> pd.DataFrame:
    parts = []
    for name in [quantities] if isinstance(quantities, str) else quantities:
        rows = table[(table["quantity"] == name) | (table["variable"] == name)]
        if rows.empty:
            variables = list(table["variable"].unique())
            near = suggestion(name, [*variables, *table["quantity"].head(5000)])
            raise InputError(
                f"The fit has no quantity {name!r}.{near} Its variables are {listing(variables)}."
            )
        parts.append(rows)
    count = sum(map(len, parts))
    if not 1 <= count <= _MOST_PANELS:
        raise InputError(
            f"A trace plot takes 1 to {_MOST_PANELS} quantities, not {count:,}. "
            f"Name them as diagnostics() does, such as {table['quantity'].iloc[0]!r}."
        )
    return pd.concat(parts)


def _draw(trace: "Axes", density: "Axes", chains: NDArray[np.floating]) -> None:
    edges = np.histogram_bin_edges(chains[np.isfinite(chains)].astype(float), bins=30)
    for index, chain in enumerate(chains):
        trace.plot(chain, color=colour(index), linewidth=0.5, alpha=0.7)
        density.stairs(np.histogram(chain, edges)[0], edges, orientation="horizontal", color=colour(index))
    trace.margins(x=0)
    density.set_xticks([])
