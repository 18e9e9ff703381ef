"""The table of a map's estimates, beside the data that they come from."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sanova.counts.expected.intervals import smr_interval
from sanova.counts.table import CountTable
from sanova.errors import InputError
from sanova.geography.areas import Areas
from sanova.results.draws import warn_of_unstable_means

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

PER = 100_000


def cell_labels(data: CountTable, areas: Areas) -> pd.DataFrame:
    """A row for each cell, in the order of the grids."""
    area, period, disease = np.indices(data.map_shape).reshape(3, -1)
    columns = {"area": (areas.ids, area), "name": (areas.names, area), "period": (data.periods, period)}
    columns["disease"] = (data.diseases, disease)
    return pd.DataFrame({name: pd.Index(labels).take(at) for name, (labels, at) in columns.items() if labels})


def estimates_table(data: CountTable, areas: Areas, posterior: pd.DataFrame, level: float) -> pd.DataFrame:
    """`posterior` summarises each cell's draws. A suppressed count shows its bounds, and never a value."""
    observed, expected, suppressed = (
        data.observed.ravel(),
        data.expected_counts.ravel(),
        data.suppressed.ravel(),
    )
    usable = np.where(expected > 0, expected, np.nan)
    trials = data.population.ravel() if data.family == "binomial" else None
    lower, upper = (
        (usable, usable) if data.family == "normal" else smr_interval(observed, usable, level, trials=trials)
    )
    raw = {
        "observed": observed,
        "expected": expected,
        "smr": observed / usable,
        "smr_lower": lower,
        "smr_upper": upper,
    }
    cells = cell_labels(data, areas)
    # A narrower interval says less about the tail.
    if level >= 0.95:
        warn_of_unstable_means(posterior, cells.drop(columns="name", errors="ignore"))
    table = pd.concat([cells, pd.DataFrame(raw), posterior], axis=1)
    table["status"] = np.select([suppressed, np.isnan(observed)], ["suppressed", "missing"], "observed")
    if suppressed.any():
        table["count_low"] = np.where(suppressed, data.low.ravel(), np.nan)
        table["count_high"] = np.where(suppressed, data.high.ravel(), np.nan)
    if data.base_rate is not None:
        rate = PER * np.broadcast_to(data.base_rate, data.map_shape).ravel()
        for name, source in (("rate", "mean"), ("rate_lower", "lower"), ("rate_upper", "upper")):
            table[name] = rate * table[source]
    return table


def with_outlines(table: pd.DataFrame, areas: Areas) -> "GeoDataFrame":
    """Give each row of a table in the order of the grids its area's polygon."""
    from geopandas import GeoDataFrame

    if areas.geometry is None:
        raise InputError(
            "This map is a neighbour graph without polygons. Use summary(), or fit with "
            "Areas.from_file(...).with_pairs(graph)."
        )
    outlines = areas.geometry.array.repeat(len(table) // len(areas.ids))
    return GeoDataFrame(table, geometry=outlines, crs=areas.geometry.crs)
