"""`read_relative_counts`: from a table and a map to the counts and expected counts of a disease map."""

from dataclasses import replace

import numpy as np

from sanova.counts.checks import require_cases
from sanova.counts.covariates import read_covariate
from sanova.counts.expected import summing
from sanova.counts.expected.from_totals import people_by_stratum
from sanova.counts.expected.standardise import adjustment, expect
from sanova.counts.expected.strata import stratify
from sanova.counts.expected.totals import cell_totals
from sanova.counts.join import HasIds, map_order
from sanova.counts.names import area_names
from sanova.counts.periods import Timeline
from sanova.counts.read import read_records
from sanova.counts.records import Notes, Values
from sanova.counts.request import CountRequest
from sanova.counts.table import CountTable, Covariate
from sanova.errors import InputError, listing
from sanova.tables.source import TableLike, as_table

# Calendar months differ in length by a tenth, and still count as even steps.
_EVEN_ENOUGH = 1.2
_UNUSED = {
    "poisson": (("trials",), 'Add family="binomial" for cases out of a number of trials.'),
    "binomial": (
        ("expected", "population", "reference", "strata"),
        "Give the denominators as trials=, or model standardised counts as Poisson.",
    ),
    "normal": (
        ("absent", "expected", "population", "protect", "reference", "strata", "suppressed", "trials"),
        "Normal errors are for measurements, which need no denominator.",
    ),
}


def read_relative_counts(
    data: TableLike, areas: HasIds | None, request: CountRequest, *, modelled: bool = True
) -> tuple[CountTable, tuple[str, ...]]:
    """Check a table of counts and lay it out on a map. Also names the covariates that have one slope.

    No value in the result depends on the order of the table's rows or of the map's areas. Counts that
    will not be `modelled` may have any periods, and areas are set against one another within each.
    """
    _check_arguments(request)
    data = as_table(data)
    by_stratum = people_by_stratum(data, request)
    request = request if by_stratum is None else by_stratum.request
    reading = read_records(data, areas, request)
    records, columns, notes, family = reading.records, reading.columns, reading.notes, request.family
    if by_stratum is not None:
        columns = replace(columns, strata=by_stratum.headers)
    if reading.timeline is not None and modelled:
        _check_steps(reading.timeline, columns.time, notes)
    # Against rates from elsewhere, to have no case at all is an answer.
    if modelled or not (request.gives("expected") or request.gives("reference")):
        require_cases(records, family)
    table = stratify(records, len(columns.covariates))
    records, order = table.records, map_order(records, areas)

    low, high = summing.count_bounds(table)
    expected, people, base_rate = np.full(table.shape, np.nan), np.full(table.shape, np.nan), None
    if family != "normal":
        given = request.reference
        reference = None if given is None else as_table(given, unnamed="the reference table")
        each_period = not modelled and table.shape[0] > 1 and table.shape[1] > 1
        by_record, base_rate = expect(
            table, columns, family, reference, notes, people=by_stratum, each_period=each_period
        )
        expected = summing.denominator_grid(table, by_record)
        summing.describe_strata(table, low, high, notes)
    if records.population is not None:
        people = summing.denominator_grid(table, records.population)
    summing.describe_gaps(table, low, expected, request, notes)

    informative = ~np.isnan(low) & (expected != 0)
    design = {h: read_covariate(records, h, table.cell, informative, notes) for h in columns.covariates}
    timeline = reading.timeline

    def finished(grid: Values) -> Values:
        return grid[order] if timeline else grid[order, 0]

    labels = {
        "area": records.area.labels if areas is None else tuple(areas.ids),
        "period": table.periods,
        "disease": table.diseases,
    }
    laid_out = CountTable(
        family=family,
        labels={dim: levels for dim, levels in labels.items() if levels},
        low=finished(low),
        high=finished(high),
        population=finished(people),
        has_areas=columns.area is not None,
        covariates=tuple(
            Covariate(each.name, finished(each.values)) for coded in design.values() for each in coded
        ),
        totals=cell_totals(table, np.where(informative, low, np.nan), high, order),
        area_names=area_names(records, areas, order, notes),
        notes=tuple(notes),
        expected=finished(expected),
        base_rate=base_rate,
        adjustment=adjustment(columns),
        **reading.about(),
    )
    return laid_out, tuple(each.name for header in columns.shared_covariates for each in design[header])


def _check_arguments(request: CountRequest) -> None:
    """Refuse arguments that the family cannot use, or lacks."""
    family = request.family
    unused, advice = _UNUSED[family]
    if extra := [f"{name}=" for name in unused if request.gives(name)]:
        raise InputError(f"family={family!r} does not use {listing(extra)}. {advice}")
    if family == "binomial" and not request.gives("trials"):
        raise InputError("Binomial counts need trials=, the column with the number of people at risk.")
    if family == "poisson" and not (request.gives("expected") or request.gives("population")):
        raise InputError(
            "Counts need a denominator: give population= (--population), the column of people or "
            "person-years at risk, or expected= (--expected), the column of expected counts."
        )
    if request.gives("reference") and request.gives("expected"):
        raise InputError("reference= turns population= into expected counts, so leave out expected=.")


def _check_steps(timeline: Timeline, header: object, notes: Notes) -> None:
    labels = timeline.labels
    if len(labels) < 2:
        raise InputError(f"Column {header!r} has the one period {str(labels[0])!r}. Leave out time=.")
    steps = np.diff(timeline.spans[:, 0])
    if steps.max() > _EVEN_ENOUGH * steps.min() + 1e-9:
        widest = int(steps.round(9).argmax())
        notes.warn(
            f"The periods are unevenly spaced (the widest gap is from {labels[widest]} to "
            f"{labels[widest + 1]}), but the trend takes one equal step from each to the next. To keep a "
            "period that has no data, add one row for it with an empty count."
        )
