"""All that an atlas shows, as labelled arrays."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import xarray as xr

from sanova.counts.table import Grid
from sanova.geography.areas import Areas
from sanova.geography.scales import Scale
from sanova.measures.base import Measure
from sanova.rates.selection import Selection

# The first of the groups, ages or periods that a level covers, and the one after its last.
Span = tuple[int, int]


@dataclass(frozen=True)
class Choice:
    """A menu of the page.

    Attributes:
        dim: The dimension of the arrays that it chooses along.
        name: What the user calls it. It is the key in the page's address, and a column of its table.
        levels: A lone one is shown in the heading, unless it is empty.
        start: The level that the page opens on.
        spans: Of each level, where some are totals of others.
    """

    dim: str
    name: str
    levels: tuple[str, ...]
    start: int = 0
    spans: tuple[Span, ...] = ()


@dataclass(frozen=True)
class Remark:
    """A surprise, by the positions of its area or region (-1 for none), its disease and its periods."""

    area: int
    disease: int
    periods: tuple[int, ...]
    text: str


@dataclass(frozen=True, eq=False)
class Border:
    """A line around some areas, labelled at the `centre` one. It is for one disease, or with None for all."""

    disease: int | None
    label: str
    centre: int
    rings: list[Grid]


@dataclass(frozen=True, eq=False)
class Atlas:
    """The dimensions of `data` are `area`, those of the choices, and `age` for the curves by age.

    Attributes:
        measure: What the estimates are.
        selection: One of the views, for all ages.
        is_smoothed: False for direct estimates.
        level: Of the intervals.
        fdr: The false discovery rate of the high areas and the surprises.
        ids: The areas or regions; empty where the data have none.
        names: Theirs, if they have any.
        areas: Their outlines, if there are any.
        choices: `disease`, the groups, `ages` and `period`, in that order.
        data: `median`, `lower`, `upper`, `high` and `no_data` by area and view; the `centre` that each view
            is set against; and as many as there are of the variables that `public` lists, of the counts,
            and of what follows from them.
        surprises: The surest first.
        remarks: How the numbers of the page were made.
        effects: SANOVA's effect of each contrast in each area, with their scale.
        threshold: What the probabilities and the high areas are set against, if not the usual value.
        borders: Of the clusters that a scan found.
        last: The trend is the average over so many last periods, if not one line through them all.
    """

    measure: Measure
    selection: Selection
    is_smoothed: bool
    level: float
    fdr: float
    ids: tuple[Hashable, ...]
    names: tuple[str, ...] | None
    areas: Areas | None
    choices: tuple[Choice, ...]
    data: xr.Dataset
    surprises: tuple[Remark, ...] = ()
    remarks: tuple[str, ...] = ()
    effects: dict[str, tuple[Grid, Scale]] = field(default_factory=dict)
    threshold: float | None = None
    borders: tuple[Border, ...] = ()
    last: int | None = None

    @property
    def has_outlines(self) -> bool:
        shapes = None if self.areas is None else self.areas.shapes
        return shapes is not None and not all(shape.is_empty for shape in shapes)

    @property
    def against_whole(self) -> bool:
        """Whether the areas are set against the whole map's estimate, and not a fixed value."""
        return self.measure.reference(self.selection) is None

    @property
    def quantity(self) -> str:
        return self.measure.title(self.selection)

    @property
    def unit_noun(self) -> str:
        return self.selection.regions.dim or "area"

    @property
    def times(self) -> tuple[float, ...]:
        """The middle of each period. A further level of the period's choice may pool them."""
        return tuple(self.selection.times.tolist()) if self.selection.windows else ()

    @property
    def trend_unit(self) -> str:
        return "year" if self.selection.table.times_are_years else "period"

    @property
    def coverage(self) -> str:
        """The level, such as "95%"."""
        return f"{100 * self.level:g}%"

    @property
    def at_fdr(self) -> str:
        return f"at a false discovery rate of {100 * self.fdr:g}%"

    @property
    def bar(self) -> str:
        """What the probabilities and the high areas are set against, in words."""
        if self.threshold is None:
            return self.measure.usual
        return f"a {self.measure.noun} of {self.threshold:g}"

    @cached_property
    def distinct_names(self) -> tuple[str, ...]:
        """Areas of one name are told apart by their ids."""
        names = [(self.names[at] if self.names else "") or str(each) for at, each in enumerate(self.ids)]
        uses = Counter(names)
        return tuple(name + f" ({own})" * (uses[name] > 1) for name, own in zip(names, self.ids, strict=True))

    def name(self, area: int) -> str:
        return self.distinct_names[area]
