"""`read_counts`: from a table and a map to the labelled array that rates are made from."""

from dataclasses import replace

import numpy as np

from sanova.counts.absent import doubt_gaps
from sanova.counts.at_risk import is_sex, not_at_risk
from sanova.counts.checks import require_cases
from sanova.counts.covariates import read_covariate
from sanova.counts.hidden import hidden_totals
from sanova.counts.join import HasIds, map_order
from sanova.counts.levels import order_numbered
from sanova.counts.names import area_names
from sanova.counts.read import read_records
from sanova.counts.records import Dimension, Mask, Notes, Records, Values
from sanova.counts.request import CountRequest
from sanova.counts.table import CountTable
from sanova.errors import InputError, counted, listing, require_choice
from sanova.tables.source import TableLike


def read_counts(data: TableLike, areas: HasIds | None, request: CountRequest) -> CountTable:
    """Check a table of counts and lay it out. No value depends on the order of its rows."""
    _check_arguments(request)
    reading = read_records(data, areas, request, complete=True)
    records, columns, notes = reading.records, reading.columns, reading.notes
    require_cases(records, request.family)
    assert records.population is not None
    population = records.population
    # Where nobody lives there is no case, whatever the registry hides.
    records = replace(records, high=np.where((population == 0) & records.has_count, 0, records.high))
    for place, dim in enumerate(records.dims):
        if dim.role == "by" or (dim.role == "area" and areas is None):
            records = order_numbered(records, records.dims[place])

    shape, order = tuple(dim.size for dim in records.dims), map_order(records, areas)
    cell = np.ravel_multi_index([dim.codes for dim in records.dims], shape)

    def grid(values: Values) -> Values:
        laid = np.full(shape, np.nan)
        laid.flat[cell] = values
        return laid

    low, high, people = grid(records.low), grid(records.high), grid(population)
    rowless = ~(grid(records.row >= 0) > 0)  # type: ignore[arg-type]
    exempt = not_at_risk(records, request, (high, people, rowless), notes)
    low[exempt] = high[exempt] = people[exempt] = rowless[exempt] = 0
    _doubt_shared_people(records, people, notes)
    _describe_gaps(records.area, low, people, rowless, notes)
    if rowless.any():
        doubt_gaps(records, request, notes)
    informative = ~np.isnan(low) & (people > 0)
    covariates = [
        c
        for h in columns.covariates
        for c in read_covariate(records, h, cell, informative, notes, narrow=True)
    ]

    has_diseases = columns.disease is not None or len(columns.cases) > 1

    def finished(values: Values) -> Values:
        values = values[order] if len(values) > 1 else values
        return values if has_diseases else values[..., 0]

    dims = (records.area.with_levels(order), *records.dims[1:])
    return CountTable(
        family=request.family,
        labels={dim.name: dim.labels for dim in (dims if has_diseases else dims[:-1])},
        low=finished(low),
        high=finished(high),
        population=finished(people),
        has_areas=columns.area is not None,
        age_edges=reading.age_edges,
        covariates=tuple(replace(each, values=finished(each.values)) for each in covariates),
        totals=hidden_totals(records, np.ravel_multi_index([dim.codes for dim in dims], shape)),
        area_names=area_names(records, areas, order, notes),
        notes=tuple(notes),
        **reading.about(),
    )


def _check_arguments(request: CountRequest) -> None:
    require_choice("family", request.family, ("poisson", "binomial"))
    if extra := [name for name in ("expected", "strata", "reference") if request.gives(name)]:
        raise InputError(f"Rates do not use {listing(f'{name}=' for name in extra)}. Give age= and by=.")
    if not (request.gives("population") or request.gives("trials")):
        raise InputError(
            "Rates need a denominator: give population= (--population), the column or table of people, "
            "person-years or trials."
        )


def _doubt_shared_people(records: Records, people: Values, notes: Notes) -> None:
    """Warn of a column of `by` whose levels each have all the people, as causes do."""
    for axis, dim in enumerate(records.dims):
        if dim.role != "by" or dim.size < 2 or is_sex(dim):
            continue
        most, least = np.fmax.reduce(people, axis), np.fmin.reduce(people, axis)
        # Where every cell has the same population, that is a made-up table or a trial of equal arms.
        shared = np.array_equal(most, least, equal_nan=True) and np.nanmax(most) > np.nanmin(most)
        if shared and not any(f"matches {dim.header!r}" in note for note in notes):
            notes.warn(
                f"Every level of {dim.header!r} has the same population, so pooling them would count each "
                f"person {dim.size} times. If it divides the cases and not the people, as a cause does, give "
                "it as disease= (--disease)."
            )


def _describe_gaps(area: Dimension, low: Values, people: Values, rowless: Mask, notes: Notes) -> None:
    within = tuple(range(1, low.ndim))

    def described(cells: Mask) -> str:
        chosen = np.flatnonzero(cells.any(axis=within))
        place = f" in {counted(len(chosen), 'area')} ({listing(area.labels[at] for at in chosen)})"
        return counted(int(cells.sum()), "cell") + place * (area.header is not None)

    if (missing := np.isnan(low) & rowless).any():
        notes.append(f"Predicted, with no row in the data: {described(missing)}.")
    if (missing := np.isnan(low) & ~rowless).any():
        notes.append(f"Predicted, because the count is missing (not zero): {described(missing)}.")
    if (unknown := np.isnan(people)).any():
        notes.append(f"The population is not known for {described(unknown)}.")
