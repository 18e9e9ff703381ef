"""From a table and a map to checked records: the steps that every model of counts shares."""

from dataclasses import dataclass

import numpy as np

from sanova.counts import absent, join, levels, rows
from sanova.counts.cases import round_cases
from sanova.counts.columns import Columns, resolve_columns
from sanova.counts.hidden import use_totals
from sanova.counts.margins import find_margins
from sanova.counts.periods import Timeline
from sanova.counts.population import join_population
from sanova.counts.records import Notes, Records, Values
from sanova.counts.request import CountRequest
from sanova.counts.roles import settle_columns
from sanova.errors import InputError, counted
from sanova.tables.exports.wonder import without_hidden_populations
from sanova.tables.source import Table, TableLike, as_table


@dataclass(frozen=True)
class Reading:
    """Records without their totals, in no particular order, with the areas of a map sorted by id."""

    records: Records
    columns: Columns
    age_edges: Values | None
    timeline: Timeline | None
    notes: Notes


def read_records(
    data: TableLike, areas: join.HasIds | None, request: CountRequest, *, complete: bool = False
) -> Reading:
    """With `complete`, a cell without a row gets a record wherever its population can be known."""
    table = without_hidden_populations(as_table(data))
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

    bounds, people = request.absent_bounds, columns.population_table
    if complete or bounds or people:
        wanted = np.arange(on_map) if on_map else np.flatnonzero(records.area.used)
        wanted = np.setdiff1d(wanted, [total.level for total in margins.totals[0]])
        records = absent.share_populations(absent.add_absent(records, wanted, bounds))
    records = levels.drop_unused(use_totals(records, dropped, wholes, margins.totals, notes), on_map)
    if people:
        records = join_population(records, people, request, notes)
    for dim in records.having("stratum") if request.totals == "drop" else []:
        levels.doubt_overlapping_ages(dim, notes)
    records, age_edges = levels.order_ages(records, notes)
    records, timeline = levels.order_time(absent.settle_absent(records, bounds, notes), notes)
    if request.family != "normal":
        records = levels.order_diseases(records)
    return Reading(records, columns, age_edges, timeline, notes)


def _without_empty_rows(table: Table, columns: Columns, notes: Notes) -> Table:
    empty = table.frame[columns.cases[0]].isna().to_numpy(copy=True)
    empty[empty] = table.frame[empty].isna().all(axis=1).to_numpy()
    if empty.all():
        raise InputError(f"There are no rows in {table.name}.")
    if empty.any():
        notes.append(f"Left out {counted(int(empty.sum()), 'empty row')}.")
    return table.subset(~empty)
