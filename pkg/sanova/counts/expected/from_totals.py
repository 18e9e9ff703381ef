"""Expected counts for totals of cases, where only the populations and the reference have strata."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sanova.counts.columns import Columns, resolve_columns
from sanova.counts.expected.reference import Wanted, reference_rates
from sanova.counts.expected.strata import Stratified
from sanova.counts.population import amounts, join_population, match_columns, value_column
from sanova.counts.records import Notes, Values
from sanova.counts.request import CountRequest
from sanova.errors import InputError, SanovaWarning, listing
from sanova.tables.source import Table
from sanova.tables.totals import says_everything, says_total


@dataclass(frozen=True)
class PeopleByStratum:
    """A table of populations that is divided by strata which the counts lack.

    Attributes:
        headers: The columns of the strata.
        parts: The rows of each stratum, by its labels.
        request: The call, with no strata and with the populations added up over them.
    """

    headers: tuple[Hashable, ...]
    parts: dict[tuple[str, ...], Table]
    request: CountRequest

    def mean_rates(
        self, table: Stratified, columns: Columns, reference: Table, notes: Notes
    ) -> tuple[Values, Values | None]:
        """Each record's mean reference rate, as its own people weigh the strata; and the crude rates."""
        records = table.records
        with warnings.catch_warnings(action="ignore", category=SanovaWarning):
            # The sums were joined in the same way, and have said what there is to say.
            joins = (match_columns(records, part, self.request, Notes()) for part in self.parts.values())
            people = np.array(
                [join_population(records, each, self.request, Notes()).population for each in joins]
            )
        if (short := np.isnan(people).any(axis=0) & ~np.isnan(people).all(axis=0)).any():
            raise InputError(
                f"The populations lack some level of {listing(map(repr, self.headers))} for "
                f"{records.where(short)}. Give every stratum a row, with 0 where nobody lives."
            )
        count = len(self.parts)
        wanted = Wanted(
            strata=tuple(self.parts),
            periods=table.periods,
            diseases=table.diseases,
            stratum=np.repeat(np.arange(count), people.shape[1]),
            period=np.tile(table.period, count),
            disease=np.tile(table.disease, count),
            at_risk=people.ravel() > 0,
        )
        rates, crude = reference_rates(reference, wanted, columns)
        notes.append("The cases are totals. Each area's people in each stratum give its expected count.")
        cases = np.where(people > 0, people * rates.reshape(people.shape), 0).sum(axis=0)
        return cases / np.where(people.sum(axis=0) > 0, people.sum(axis=0), np.nan), crude


def people_by_stratum(table: Table, request: CountRequest) -> PeopleByStratum | None:
    """None unless a stratum is missing from the counts, and the populations have a table of their own."""
    strata = [request.strata] if isinstance(request.strata, str) else list(request.strata or ())
    if not (lacking := [name for name in strata if table.find(name) is None]):
        return None
    people = resolve_columns(table, replace(request, strata=None)).population_table
    if people is None or any(people.find(name) is None for name in lacking):
        return None
    if not request.gives("reference"):
        raise InputError(
            f"The cases in {table.name} are not divided by {listing(map(repr, lacking))}, so they cannot "
            "give the rate of each stratum. Give those of a larger population as reference= (--reference)."
        )
    if kept := [name for name in strata if name not in lacking]:
        raise InputError(
            f"The cases in {table.name} are divided by {listing(map(repr, kept))} but not by "
            f"{listing(map(repr, lacking))}. Give them by all the strata, or add them up to totals."
        )
    headers = tuple(people.column(name).name for name in strata)
    labels = pd.DataFrame({at: people.labels(header).astype(str) for at, header in enumerate(headers)})
    is_part = ~labels.map(lambda label: says_total(label) or says_everything(label)).any(axis=1).to_numpy()
    people, labels = people.subset(is_part), labels[is_part]
    shared = {people.find(name) for name in (request.area, request.time, request.disease) if name is not None}
    value = value_column(people, request.population_column, {*headers, *shared})
    # A column that only goes with the strata, such as their codes, would keep their rows apart.
    others = [name for name in people.frame if name not in (*headers, value)]
    stratum = labels.groupby(list(labels)).ngroup().to_numpy()
    keys = [name for name in others if name in shared or _crosses(people.frame[name], stratum)]
    people = replace(people, frame=people.frame[[*keys, value]])
    cell = people.frame.groupby(keys, dropna=False, observed=True).ngroup() if keys else 0 * stratum
    sums = np.bincount(cell, amounts(people, value, whole=False))[cell]
    summed = replace(people, frame=people.frame.assign(**{str(value): sums}))
    summed = summed.subset(~pd.Series(np.asarray(cell)).duplicated().to_numpy())
    parts = {tuple(labels[stratum == at].iloc[0]): people.subset(stratum == at) for at in np.unique(stratum)}
    whole = replace(request, strata=None, population=summed, population_column=str(value))
    return PeopleByStratum(headers, parts, whole)


def _crosses(column: pd.Series, stratum: np.ndarray) -> bool:
    """Whether its usual value is found in most of the strata."""
    found = pd.Series(stratum).groupby(column.astype(str).to_numpy()).nunique()
    return bool(found.median() > stratum.max() / 2 + 0.5 or stratum.max() == 0)
