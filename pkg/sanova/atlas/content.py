"""All that an atlas shows, as labelled arrays. Both kinds of map fit make one."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import xarray as xr

from sanova.counts.table import Grid
from sanova.geography.areas import Areas
from sanova.geography.scales import Scale
from sanova.rates import measures

LIMITS = ("median", "lower", "upper")
LEVEL = 0.95
FDR = 0.05


@dataclass(frozen=True)
class Choice:
    """A menu of the page.

    Attributes:
        dim: The dimension of the arrays that it chooses along.
        name: What the user calls it. It is the key in the page's address, and a column of its table.
        levels: A lone one is shown in the heading, unless it is empty.
        start: The level that the page opens on.
    """

    dim: str
    name: str
    levels: tuple[str, ...]
    start: int = 0


@dataclass(frozen=True, eq=False)
class Atlas:
    """The dimensions of `data` are `area`, those of the choices, and `age` for the curves by age.

    Attributes:
        kind: What the estimates are.
        quantity: Their name, such as "Age-adjusted rate per 100,000".
        ids: The areas; empty where the data have none.
        areas: Their names and outlines, if there are any.
        choices: `disease`, the groups, `ages` and `period`, in that order.
        data: `median`, `lower`, `upper`, `p_exceeds` and `no_data` by area and view; the `centre` that each
            view is set against; and as many as there are of the variables that `public` lists,
            of the counts, and of what follows from them.
        times: The middle of each period. A further level of the period's choice pools them.
        trend_unit: "year", or "period" where the periods are not dates.
        age_groups: The labels of `age`.
        effects: SANOVA's effect of each contrast in each area, with their scale.
        lead: Lines under the title.
        is_crude: Whether the estimates are known not to allow for age.
        has_small_cells: Whether the table behind the views has counts of 1 to 9.
        remarks: How the numbers of the page were made.
    """

    kind: Literal["rate", "risk", "measurement"]
    quantity: str
    ids: tuple[Hashable, ...]
    areas: Areas | None
    choices: tuple[Choice, ...]
    data: xr.Dataset
    times: tuple[float, ...] = ()
    trend_unit: str = "year"
    age_groups: tuple[str, ...] = ()
    effects: dict[str, tuple[Grid, Scale]] = field(default_factory=dict)
    lead: tuple[str, ...] = ()
    is_crude: bool = False
    has_small_cells: bool = False
    remarks: tuple[str, ...] = ()

    @property
    def has_outlines(self) -> bool:
        shapes = None if self.areas is None else self.areas.shapes
        return shapes is not None and not all(shape.is_empty for shape in shapes)

    def name(self, area: int) -> str:
        names = None if self.areas is None else self.areas.names
        return (names[area] if names else "") or str(self.ids[area])


def with_flags(data: xr.Dataset, *, are_counts: bool) -> xr.Dataset:
    """Add which areas are `high`, which estimates are `unreliable`, and the `direction` of each trend."""
    chances = data["p_exceeds"]
    rates = measures.false_discovery_rates(chances.to_numpy().reshape(len(chances), -1))
    flags = {"high": (chances.dims, rates.reshape(chances.shape) <= FDR)}
    for prefix in ("", "curve_") if are_counts else ():
        if f"{prefix}median" in data:
            median, lower, upper = (data[prefix + name].to_numpy() for name in LIMITS)
            unreliable = ~measures.is_reliable(median, lower, upper) & ~np.isnan(median)
            flags[f"{prefix}unreliable"] = (data[f"{prefix}median"].dims, unreliable)
    # Taken before the limits are rounded, which could put one on 0.
    for prefix in ("trend_", "whole_trend_"):
        if f"{prefix}median" in data:
            sign = (data[f"{prefix}lower"] > 0).astype(int) - (data[f"{prefix}upper"] < 0)
            flags[f"{prefix}direction"] = (sign.dims, sign.to_numpy())
    return data.assign(flags)
