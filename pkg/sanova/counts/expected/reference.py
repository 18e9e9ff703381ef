"""Rates from a reference table, joined to the data's strata by label."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sanova.counts.columns import Columns
from sanova.counts.periods import Periods
from sanova.counts.records import Codes, Mask, Values
from sanova.errors import InputError, listing
from sanova.tables.ids import match_ids
from sanova.tables.table import Table

_RATE_COLUMNS = {"rate": 1.0, "rate_per_1000": 1e3, "rate_per_100000": 1e5}


class Wanted(NamedTuple):
    """The levels that rates are wanted for, and each record's position among them."""

    strata: tuple[tuple[str, ...], ...]
    periods: Periods | None
    diseases: tuple[str, ...]
    stratum: Codes
    period: Codes
    disease: Codes
    at_risk: Mask


def reference_rates(reference: Table, table: Wanted, columns: Columns) -> tuple[Values, Values | None]:
    """Each record's rate, and each disease's crude rate in the reference if that has populations."""
    rates, crude = np.full(len(table.stratum), np.nan), np.full(len(table.diseases), np.nan)
    stratum = _stratum_of_rows(reference, table, columns)
    by_period = columns.time is not None and reference.find(columns.time) is not None
    n_strata, key, wanted = len(table.strata), stratum, table.stratum
    if by_period:
        period = _positions(reference, columns.time, table.periods or ())
        key = np.where((period < 0) | (stratum < 0), -1, period * n_strata + stratum)
        wanted = table.period * n_strata + table.stratum
    for code, disease in enumerate(table.diseases):
        rows, rate, population = _rates_of_disease(reference, table, columns, code)
        rows = rows & (key >= 0)
        _refuse_repeats(reference, rows, key)
        lookup = np.full(n_strata * len(table.periods or (0,)), np.nan)
        lookup[key[rows]] = rate[rows]
        own = table.disease == code
        rates[own] = lookup[wanted[own]]
        _refuse_gaps(reference, table, own & np.isnan(rates), disease, by_period)
        if population is not None:
            rows &= ~np.isnan(rate)
            crude[code] = np.sort((rate * population)[rows]).sum() / np.sort(population[rows]).sum()
    return rates, None if np.isnan(crude).any() else crude


def _positions(reference: Table, header: Hashable, labels: Sequence[object]) -> Codes:
    return match_ids(reference.column(header), labels, noun="label", target="the data").positions


def _stratum_of_rows(reference: Table, table: Wanted, columns: Columns) -> Codes:
    labelled = np.empty((len(reference.frame), len(columns.strata)), dtype=object)
    for place, header in enumerate(columns.strata):
        labels = sorted({stratum[place] for stratum in table.strata})
        labelled[:, place] = np.array([*labels, None], dtype=object)[_positions(reference, header, labels)]
    codes = {stratum: code for code, stratum in enumerate(table.strata)}
    return np.array([codes.get(tuple(row), -1) for row in labelled], dtype=np.intp)


def _first_found(reference: Table, *names: Hashable | None) -> Hashable | None:
    return next((name for name in names if name is not None and reference.find(name) is not None), None)


def _rates_of_disease(
    reference: Table, table: Wanted, columns: Columns, code: int
) -> tuple[np.ndarray, Values, Values | None]:
    """Which rows are about one disease, the rate in every row, and the population if there is one."""
    disease = table.diseases[code]
    place = 0 if columns.disease is not None else [str(header) for header in columns.cases].index(disease)
    cases = _first_found(reference, columns.cases[place], "cases")
    people_header = columns.population[place] if columns.population else "population"
    population = _first_found(reference, people_header, "population")
    label = _first_found(reference, columns.disease, "disease")
    has_own_column = columns.disease is None and cases == columns.cases[place] and population is not None
    rows = np.ones(len(reference.frame), dtype=bool)
    if label is not None:
        # A single disease is named after its column, which the reference's label need not repeat.
        if columns.disease is not None or len(columns.cases) > 1 or reference.column(label).nunique() > 1:
            rows = _positions(reference, label, table.diseases) == code
    elif len(table.diseases) > 1 and not has_own_column:
        raise InputError(
            f"Each disease needs its own reference rates: add a column {columns.disease or 'disease'!r} "
            f"to {reference.name}."
        )
    if cases is not None and population is not None:
        counts, people = _amounts(reference, cases), _amounts(reference, population)
        return rows, counts / np.where(people > 0, people, np.nan), people
    if (header := _first_found(reference, *_RATE_COLUMNS)) is None:
        raise InputError(
            f"Reference rates need columns {columns.cases[place]!r} and {people_header!r}, "
            f"or one of {listing(map(repr, _RATE_COLUMNS))}. The columns of {reference.name} are "
            f"{listing(map(repr, reference.frame.columns))}."
        )
    rate = _amounts(reference, header) / _RATE_COLUMNS[str(header)]
    if (rate > 1).any():
        raise InputError(
            f"Column {header!r} gives more than one case per person in {reference.rows(rate > 1)}. "
            "'rate' is per person; name the column 'rate_per_100000' or 'rate_per_1000' if that is its unit."
        )
    return rows, rate, None


def _amounts(reference: Table, header: Hashable) -> Values:
    values = reference.numbers(header)
    if (values < 0).any():
        raise InputError(f"Column {header!r} is negative in {reference.rows(values < 0)}. Correct it.")
    return values


def _refuse_repeats(reference: Table, rows: np.ndarray, key: Codes) -> None:
    repeated = rows & pd.Series(np.where(rows, key, -1)).duplicated(keep=False).to_numpy()
    if repeated.any():
        raise InputError(
            f"The reference must have one rate for each stratum and disease, but {reference.rows(repeated)} "
            "repeat one. Add them up, or name the column that tells them apart in strata=."
        )


def _refuse_gaps(reference: Table, table: Wanted, gaps: np.ndarray, disease: str, by_period: bool) -> None:
    gaps = gaps & table.at_risk
    if not gaps.any():
        return
    periods = table.periods if by_period and table.periods else None
    labels = {
        "/".join([*table.strata[stratum], *([str(periods[period])] if periods else [])])
        for stratum, period in set(zip(table.stratum[gaps], table.period[gaps], strict=True))
    }
    raise InputError(
        f"There is no rate of {disease!r} in {reference.name} for {listing(sorted(labels)) or 'anyone'}. "
        "The reference must cover every stratum of the data, with the same labels."
    )
