"""`read_counts`: from a table and a map to the labelled array that rates are made from."""

from dataclasses import replace

import numpy as np

from sanova.counts.absent import doubt_gaps
from sanova.counts.checks import check_denominators, require_cases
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

# A group that would expect this many cases at the others' rate has none by chance once in a thousand times.
_NOT_BY_CHANCE = 7


def read_counts(data: TableLike, areas: HasIds | None, request: CountRequest) -> CountTable:
    """Check a table of counts and lay it out. No value depends on the order of its rows."""
    _check_arguments(request)
    reading = read_records(data, areas, request, complete=True)
    columns, notes, timeline = reading.columns, reading.notes, reading.timeline
    records = check_denominators(reading.records, columns, request.family, notes)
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
    for axis, dim in enumerate(records.dims):
        if dim.role == "by":
            exempt = _not_at_risk(records, dim, axis, (high, people, rowless), notes)
            low[exempt] = high[exempt] = people[exempt] = rowless[exempt] = 0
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
        times=None if timeline is None else timeline.spans.mean(axis=1),
        times_are_years=timeline is None or timeline.in_years,
        covariates=tuple(replace(each, values=finished(each.values)) for each in covariates),
        totals=hidden_totals(records, np.ravel_multi_index([dim.codes for dim in dims], shape)),
        area_names=area_names(records, areas, order, notes),
        notes=tuple(notes),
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


def _not_at_risk(
    records: Records, dim: Dimension, axis: int, grids: tuple[Values, Values, Mask], notes: Notes
) -> Mask:
    """The cells of each group that cannot have a disease, as men for cancer of the ovary."""
    high, people, rowless = grids
    others = tuple(at for at in range(high.ndim - 1) if at != axis)
    known = ~np.isnan(high)
    most, exposure = np.nansum(high, axis=others), np.where(known, people, 0).sum(axis=others)
    cases = np.zeros(most.shape)
    np.add.at(cases, (dim.codes, records.disease.codes), np.nan_to_num(records.low))
    expected = exposure * cases.sum(axis=0) / exposure.sum(axis=0)
    unlisted = np.asarray((~known & (rowless | ~(people > 0))).all(axis=others))
    exempt = unlisted | ((most == 0) & (expected >= _NOT_BY_CHANCE))
    for level, disease in zip(*np.nonzero(exempt), strict=True):
        notes.append(
            f"{records.disease.labels[disease]!r} has no {'counts' if unlisted[level, disease] else 'cases'} "
            f"where {dim.header!r} is {dim.labels[level]!r}, so that group is taken not to be at risk of it."
        )
    return np.broadcast_to(np.expand_dims(exempt, others), high.shape)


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
