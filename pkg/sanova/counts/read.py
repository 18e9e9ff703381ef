"""From a table and a map to checked records: the steps that every model of counts shares."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sanova.counts import absent, caseless, join, levels, partial, rows
from sanova.counts.cases import round_cases
from sanova.counts.causes import overlapping_causes
from sanova.counts.checks import check_denominators
from sanova.counts.columns import Columns, resolve_columns
from sanova.counts.hidden import use_totals
from sanova.counts.margins import find_margins
from sanova.counts.periods import Timeline
from sanova.counts.person_time import to_person_time
from sanova.counts.population import join_population, match_columns
from sanova.counts.protection import protect, refuse_kept_totals
from sanova.counts.records import Notes, Records, Values
from sanova.counts.request import Bounds, CountRequest
from sanova.counts.roles import settle_columns
from sanova.errors import InputError, counted
from sanova.tables.source import Table, TableLike, as_table


@dataclass(frozen=True)
class Reading:
    """Records without their totals, in no particular order, with the areas of a map sorted by id."""

    records: Records
    columns: Columns
    age_edges: Values | None
    timeline: Timeline | None
    notes: Notes
    time_unit: str | None = None
    coverage: str = ""
    overlapping_causes: str = ""
    protected: Bounds | None = None
    private_notes: tuple[str, ...] = ()

    def about(self) -> dict[str, Any]:
        """The fields of a CountTable that describe its periods and its sources."""
        timeline = self.timeline
        return {
            "times": None if timeline is None else timeline.spans.mean(axis=1),
            "times_are_years": timeline is None or timeline.in_years,
            "period_edges": None if timeline is None else timeline.edges,
            "time_unit": self.time_unit,
            "coverage": self.coverage,
            "overlapping_causes": self.overlapping_causes,
            "protected": self.protected,
            "private_notes": self.private_notes,
            "headers": {dim.name: str(dim.header) for dim in self.records.dims if dim.header is not None},
        }


def read_records(
    data: TableLike, areas: join.HasIds | None, request: CountRequest, *, complete: bool = False
) -> Reading:
    """With `complete`, a cell without a row gets a record wherever its population can be known."""
    table = as_table(data)
    table, columns = settle_columns(
        table, resolve_columns(table, request), request, None if areas is None else areas.ids
    )
    notes = Notes(table.notes)
    table = _without_empty_rows(table, columns, notes)
    on_map = 0 if areas is None else len(areas.ids)
    every = rows.read_rows(table, columns, request, join.read_areas(table, columns.area, areas, notes), notes)
    stray = every.area.codes >= (on_map or every.area.size)
    labelled = ~np.any([rows.unlabelled(dim) for dim in every.dims], axis=0)
    rows.refuse_repeats(every.take(~stray & labelled), columns)
    join.refuse_nested(every, areas, request)

    bounds, people = request.absent_bounds, columns.population_table
    if is_laid_out := bool(complete or bounds or people):
        absent.require_room(every, filled=bounds is not None)

    if request.protect and request.totals == "keep":
        refuse_kept_totals(every, on_map)
    margins = find_margins(every, request, on_map, notes)
    if (lost := stray & ~margins.left_out).any():
        notes.warn(join.report_strays(every, lost, every.area.labels[:on_map], request))
    records, wholes, dropped = map(every.take, (~stray & ~margins.left_out, margins.left_out, lost))
    if not len(records.row):
        raise InputError(f"{table.name} has totals but no other rows.")
    rows.check_rows(records, columns, request, notes)
    if request.fractional == "round" and request.family != "normal":
        records = round_cases(records, notes)
        wholes, dropped = round_cases(wholes, Notes()), round_cases(dropped, Notes())

    records = levels.without_unknown_periods(records, notes)

    populations = match_columns(records, people, request, notes) if people else None
    added: dict[int, list[str]] = {}
    if is_laid_out:
        added = (
            caseless.caseless_levels(records, populations, request, on_map > 0, notes) if populations else {}
        )
        wanted = [np.flatnonzero(dim.used) for dim in records.dims]
        if on_map:
            wanted[0] = np.setdiff1d(np.arange(on_map), [total.level for total in margins.totals[0]])
        if added:
            for place, labels in added.items():
                wanted[place] = np.r_[wanted[place], records.dims[place].size + np.arange(len(labels))]
            records, wholes, dropped = (
                caseless.with_levels(each, added) for each in (records, wholes, dropped)
            )
            absent.require_room(records, filled=True)
            # The totals were matched to their parts without these levels, which may hold some of their cases.
            if bounds != (0, 0):
                thinned = (*table.thinned, *(records.dims[place].header for place in added))
                records = replace(records, table=replace(table, thinned=thinned))
        records = absent.add_absent(records, wanted, bounds, any_stratum=populations is not None)
        records = absent.share_populations(records)
    records = levels.drop_unused(use_totals(records, dropped, wholes, margins.totals, notes), on_map)
    records = levels.order_by_label(records, list(added))
    if populations:
        records = join_population(records, populations, request, notes)
    undated = populations is not None and all(records.dims[at].role != "period" for at in populations.keys)
    return _in_order(records, columns, request, notes, absolute=complete, undated=undated)


def _in_order(
    records: Records, columns: Columns, request: CountRequest, notes: Notes, *, absolute: bool, undated: bool
) -> Reading:
    """Put the levels in order, and settle what each count's denominator is."""
    for dim in records.having("stratum") if request.totals == "drop" else []:
        levels.doubt_overlapping_ages(dim, notes)
    records, age_edges = levels.order_ages(records, notes)
    records = absent.settle_absent(records, request.absent_bounds, notes)
    if request.family == "normal":
        records, timeline = levels.order_time(records, notes)
        return Reading(records, columns, age_edges, timeline, notes)
    ages = [dim.labels for dim in records.having("age")]
    records, coverage = check_denominators(records, columns, request.family, notes)
    if age_edges is not None:
        age_edges = age_edges[[ages[0].index(label) for label in records.having("age")[0].labels]]
    records, timeline = levels.order_time(records, notes)
    records, time_unit = to_person_time(records, timeline, request, notes, absolute=absolute, undated=undated)
    records, timeline = partial.settle_partial(records, timeline, request, notes)
    if timeline is not None and request.partial == "adjust":
        partial.doubt_last_period(records, timeline, notes)
    private: tuple[str, ...] = ()
    if request.protect:
        # So far the counts have only been checked. All that follows is made from their bounds.
        private, notes = tuple(notes), Notes()
        records = protect(records, request, notes)
    records = levels.order_diseases(records)
    if overlap := overlapping_causes(records):
        notes.append(f"{overlap} Their rates must not be added up.")
        if request.protect:
            notes.warn(
                "The difference between two causes that overlap may be a small count, and is not hidden."
            )
    return Reading(
        records, columns, age_edges, timeline, notes, time_unit, coverage, overlap, request.protect, private
    )


def _without_empty_rows(table: Table, columns: Columns, notes: Notes) -> Table:
    empty = table.frame[columns.cases[0]].isna().to_numpy(copy=True)
    empty[empty] = table.frame[empty].isna().all(axis=1).to_numpy()
    if empty.all():
        raise InputError(f"There are no rows in {table.name}.")
    if empty.any():
        notes.append(f"Left out {counted(int(empty.sum()), 'empty row')}.")
    return table.subset(~empty)
