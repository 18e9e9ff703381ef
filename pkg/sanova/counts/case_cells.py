"""The cells into which single cases are counted: the rows of a table of populations."""

import re
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sanova.counts.ages import age_spans, read_ages
from sanova.counts.at_risk import is_sex_header
from sanova.counts.caseless import spare_ages, total_levels
from sanova.counts.periods import period_edges
from sanova.counts.population import amounts, refuse_repeats, value_column, without_other_divisions
from sanova.counts.population_levels import holds_ages
from sanova.counts.records import Dimension, Notes, Role
from sanova.counts.rows import read_levels
from sanova.errors import InputError, counted, listing
from sanova.tables.exports import census
from sanova.tables.ids import code_labels, fold_label, match_ids
from sanova.tables.roles import with_roles
from sanova.tables.table import Table
from sanova.tables.totals import says_everything


@dataclass(frozen=True)
class Field:
    """A column of the records, and the column of the populations that it is matched to, if there is one."""

    role: Role
    header: Hashable
    key: Hashable | None = None


@dataclass(frozen=True)
class Cells:
    """The populations without their totals. `dims` has the levels of each key, and `header` the people."""

    table: Table
    fields: list[Field]
    dims: dict[Hashable, Dimension]
    header: Hashable


def find_cells(sample: Table, people: Table, named: list[Field], column: str | None, notes: Notes) -> Cells:
    """Match the named columns of the records, and any other that the populations are divided by."""
    if column is None or people.find(column) is None:
        people = census.as_population(people)
    notes.extend(people.notes)
    taken = {people.find(name) for name in (column, *(field.header for field in named)) if name is not None}
    fields = []
    for field in named:
        key = people.find(field.header) or _key_of(field, sample, people, taken)
        if key is None and field.role not in ("period", "disease"):
            raise InputError(
                f"No column of {people.name} matches {field.header!r}. Its columns are "
                f"{listing(map(repr, people.frame.columns), most=20)}: give the right one the same name."
            )
        taken.add(key)
        fields.append(Field(field.role, field.header, key))
    keys = [field.key for field in fields if field.key is not None]
    header = value_column(people, column, {*keys, *filter(sample.find, people.frame.columns)})
    people = without_other_divisions(people, keys, header, notes)
    for other in people.frame.columns:
        if other in (*keys, header) or (own := sample.find(other)) is None:
            continue
        rows = len(people.frame.drop_duplicates(keys)) if keys else 1
        if len(people.frame.drop_duplicates([*keys, other])) > rows:
            fields.append(Field(_role_of(people, other, fields), own, other))
            keys.append(other)
    people = with_roles(people, labels=keys, counts=[header])
    roles = {field.key: field.role for field in fields if field.key is not None}
    people = _without_totals(people, roles, header, notes)
    dims = {key: read_levels(people, role, key, notes, limited=False) for key, role in roles.items()}
    refuse_repeats(
        people, {*keys, header}, [np.zeros(len(people.frame), int), *(d.codes for d in dims.values())]
    )
    amounts(people, header, whole=False)
    return Cells(people, fields, dims, header)


def _role_of(people: Table, key: Hashable, fields: list[Field]) -> Role:
    labels, taken = _levels(people.frame[key]), {field.role for field in fields}
    if "age" not in taken and holds_ages("stratum", labels):
        return "age"
    return "period" if "period" not in taken and period_edges(labels, key) is not None else "by"


def _levels(column: pd.Series) -> list[str]:
    return [label for label in code_labels(column.drop_duplicates())[1] if not says_everything(label)]


def _key_of(field: Field, sample: Table, people: Table, taken: set[Hashable]) -> Hashable | None:
    """The column of the populations under another name: by its labels, or by the kind that it holds."""
    free = [header for header in people.frame.columns if header not in taken]
    if field.role in ("age", "period"):
        words = r"\bage|age\b" if field.role == "age" else r"year|period|week|month|quarter|date|time"
        fitting = [header for header in free if _can_hold(field.role, people.frame[header])]
        named = [header for header in fitting if re.search(words, fold_label(header).replace("_", " "))]
        fitting = [
            h for h in fitting if field.role == "period" or holds_ages("stratum", _levels(people.frame[h]))
        ]
        return next(iter(named or fitting), None)
    values = sample.labels(field.header).dropna().iloc[:10_000].drop_duplicates()
    for header in free:
        noun = "id" if field.role == "area" else "label"
        if (match_ids(values, _levels(people.frame[header]), noun=noun).positions >= 0).mean() > 0.5:
            return header
    return next((header for header in free if is_sex_header(field.header) and is_sex_header(header)), None)


def _can_hold(role: Role, column: pd.Series) -> bool:
    if column.nunique() > 5000 or not (labels := _levels(column)):
        return False
    if role == "period":
        return period_edges(labels, column.name) is not None
    return sum(span is not None for span in age_spans(labels)) > len(labels) / 2


def _without_totals(people: Table, roles: dict[Hashable, Role], header: Hashable, notes: Notes) -> Table:
    """A case belongs to one row, so rows that add up others go."""
    for key, role in roles.items():
        dim, is_total = total_levels(people, roles, key, header)
        if role == "age":
            groups = spare_ages([], dim.labels)
            read_ages(groups or dim.labels, source=f"column {key!r} of {people.name}")
            is_total = ~np.isin(dim.labels, groups)
        if is_total.any() and not is_total.all():
            labels, rows = (
                listing(repr(dim.labels[at]) for at in np.flatnonzero(is_total)),
                is_total[dim.codes],
            )
            notes.append(
                f"Left out {counted(int(rows.sum()), 'row')} of the populations, where {key!r} is {labels}."
            )
            people = people.subset(~rows)
    return people
