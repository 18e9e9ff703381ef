"""Expected counts: as given, or from populations by indirect standardisation."""

import numpy as np

from sanova.counts.columns import Columns
from sanova.counts.expected.core import pooled_rate
from sanova.counts.expected.from_totals import PeopleByStratum
from sanova.counts.expected.reference import Wanted, reference_rates
from sanova.counts.expected.strata import Stratified
from sanova.counts.expected.totals import with_totals_merged
from sanova.counts.records import Mask, Notes, Values
from sanova.errors import InputError, counted, listing
from sanova.tables.table import Table

# Observed and expected totals this far apart point to a mistake in units, not to an unusual region.
_SUSPICIOUS_RATIO = 5


def adjustment(columns: Columns) -> str | None:
    """What the expected counts allow for, in words; None if only the size of the population."""
    if columns.expected:
        return "whatever the given expected counts allow for"
    return listing(map(repr, columns.strata)) or None


def expect(
    table: Stratified,
    columns: Columns,
    family: str,
    reference: Table | None,
    notes: Notes,
    *,
    people: PeopleByStratum | None = None,
    each_period: bool = False,
) -> tuple[Values, Values | None]:
    """Each record's expected count, and each disease's rate at a relative risk of 1.

    `people` holds the strata where the counts lack them. With `each_period`, the data's own rates are those
    of the same period.
    """
    records = table.records
    if records.expected is not None:
        _check_scale(table, records.expected, notes)
        if records.population is None:
            return records.expected, None
        notes.append("The expected counts are as given; the population only turns risks into rates.")
        return records.expected, _crude_rates(table, records.expected)
    assert records.population is not None
    by = f", for each stratum of {adjustment(columns)}" if columns.strata else ""
    times = f"Expected counts are the {'trials' if family == 'binomial' else 'population'} times"
    if reference is None:
        pooled = "all areas and periods" if table.periods and not each_period else "all areas"
        when = " in the same period" * each_period
        notes.append(f"{times} the rate of each disease in {pooled} together{when}{by}.")
        if (records.low < records.high).any():
            notes.append("Those rates are maximum-likelihood estimates that allow for the suppressed counts.")
        rates, base_rate = _own_rates(table, family, notes, each_period), None
    else:
        notes += [f"{times} the reference rates in {reference.name}{by}.", *reference.notes]
        if people is None:
            levels = (table.strata, table.periods, table.diseases)
            wanted = Wanted(*levels, table.stratum, table.period, table.disease, records.population > 0)
            rates, base_rate = reference_rates(reference, wanted, columns)
        else:
            rates, base_rate = people.mean_rates(table, columns, reference, notes)
    expected = np.where(records.population == 0, 0, rates * records.population)
    if reference is not None:
        _refuse_cases_at_no_risk(table, expected, (expected == 0) & (records.low > 0))
        _check_scale(table, expected, notes)
    return expected, _crude_rates(table, expected) if base_rate is None else base_rate


def _own_rates(table: Stratified, family: str, notes: Notes, each_period: bool) -> Values:
    group = (table.period * each_period * len(table.diseases) + table.disease) * len(
        table.strata
    ) + table.stratum
    lows, highs, people = with_totals_merged(table.records, group)
    counted_records = np.flatnonzero(table.records.has_count)
    counted_records = counted_records[np.argsort(group[counted_records], kind="stable")]
    rates = np.full(group.max() + 1, np.nan)
    unseen = 0
    for members in np.split(counted_records, np.flatnonzero(np.diff(group[counted_records])) + 1):
        low, high = lows[members], highs[members]
        rate = pooled_rate(low, high, people[members], binomial=family == "binomial")
        if np.isinf(rate):
            raise InputError(
                f"No rate can be estimated from {table.records.where(group == group[members[0]])}: "
                "no count there has an upper bound."
            )
        rates[group[members[0]]] = rate
        unseen += bool(rate == 0 and high.any())
    if unseen:
        notes.append(
            f"In {counted(unseen, 'stratum', 'strata')} every count is zero or suppressed, so the estimated "
            "rate is 0. Wider strata, or reference rates, avoid that."
        )
    return rates[group]


def _crude_rates(table: Stratified, expected: Values) -> Values:
    assert table.records.population is not None
    used = table.records.has_count & ~np.isnan(table.records.population)
    disease, size = table.disease[used], len(table.diseases)
    people = np.bincount(disease, table.records.population[used], size)
    return np.bincount(disease, expected[used], size) / np.where(people > 0, people, np.nan)


def _refuse_cases_at_no_risk(table: Stratified, expected: Values, suspects: Mask) -> None:
    """A stratum's rate may be 0 in the reference, as long as the whole cell expects something."""
    impossible = suspects & (table.total(expected, table.records.has_count).ravel()[table.cell] == 0)
    if impossible.any():
        raise InputError(
            f"The reference rates are 0 where there are cases, in {table.records.where(impossible)}. "
            "Use wider strata or a larger reference population."
        )


def _check_scale(table: Stratified, expected: Values, notes: Notes) -> None:
    for code, disease in enumerate(table.diseases):
        used = table.records.has_count & (table.disease == code)
        low, high, total = table.records.low[used].sum(), table.records.high[used].sum(), expected[used].sum()
        if low > _SUSPICIOUS_RATIO * total or high < total / _SUSPICIOUS_RATIO:
            notes.warn(
                f"{disease!r} has {low:,.0f} known cases against {total:,.1f} expected, so its risks "
                "lie far from 1. Check that both cover the same years and are in the same units."
            )
