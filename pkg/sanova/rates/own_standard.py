"""Read a user's own standard population."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sanova.counts.ages import read_ages
from sanova.counts.table import CountTable
from sanova.errors import InputError, listing
from sanova.rates.labels import groups_of
from sanova.tables.ids import fold_label, match_ids
from sanova.tables.source import Table, as_table
from sanova.tables.totals import says_everything, says_total

_AGE_HEADERS = ("age", "age_group", "ages", "age_band")
_PEOPLE_HEADERS = ("population", "standard", "standard_population", "pop", "weight")


def read_standard(given: Any, counts: CountTable) -> dict[str, Any]:
    """The fields of a `Standard`. It may be divided by one of the counts' groups, such as sex."""
    if isinstance(given, Mapping | pd.Series):
        given = pd.DataFrame(list(given.items()), columns=["age", "population"])
    elif isinstance(given, list | tuple | np.ndarray | int | float):
        raise InputError(
            "A standard is joined by age, never by position, so each number needs its age group. "
            "Give a table of age and population, or a mapping such as {'0-44': 62, '45+': 38}."
        )
    table = as_table(given, unnamed="the standard")
    age, people = _columns(table)
    notes = list(table.notes)
    totals = np.array([says_total(label) or says_everything(label) for label in table.frame[age]], bool)
    if totals.any():
        notes.append(f"Left out the standard's total, in {table.rows(totals)}.")
        table = table.subset(~totals)
    labels, values = table.frame[age], table.numbers(people)
    if (bad := ~(values >= 0) | labels.isna().to_numpy()).any():
        raise InputError(f"Each row needs an age and a population of 0 or more. Correct {table.rows(bad)}.")
    if not values.sum() > 0:
        raise InputError(f"Nobody is in {table.name}: its column {people!r} adds up to 0.")
    groups = [dim for dim in groups_of(counts.dims) if table.find(dim) not in (None, age, people)]
    group = groups[0] if len(groups) == 1 and labels.duplicated().any() else None
    level = np.zeros(len(labels), np.intp) if group is None else _levels(table, group, counts.labels[group])
    if (repeated := pd.DataFrame({"age": labels, "level": level}).duplicated() & (level >= 0)).any():
        raise InputError(
            f"There is more than one row for the ages {listing(labels[repeated].unique())} in {table.name}. "
            "Keep one standard, with one row for each age group. It may also be divided by one column, such "
            "as sex, that the counts have under the same name in by=."
        )
    band, ages = pd.factorize(labels)
    edges = read_ages(ages.tolist(), source=f"column {age!r} of {table.name}")
    grid, order = np.full((len(ages), level.max() + 1), np.nan), np.argsort(edges[:, 0])
    grid[band[level >= 0], level[level >= 0]] = values[level >= 0]
    if (short := np.isnan(grid).any(axis=1)).any():
        raise InputError(f"Each {group} needs a row for the ages {listing(ages[short])} in {table.name}.")
    title = "the given standard" if table.name == "the standard" else f"the standard in {table.name}"
    found = {"title": title, "edges": edges[order], "population": grid[order].sum(axis=1)}
    if group is None:
        return found | {"notes": tuple(notes)}
    notes.append(
        f"The standard is by age and {group}. Rates that pool {group} are adjusted for both. The rates of "
        f"each {group} use the ages of the whole standard, so that they can be compared."
    )
    return found | {"notes": tuple(notes), "group": group, "by_group": grid[order]}


def _levels(table: Table, group: str, wanted: tuple[Hashable, ...]) -> NDArray[np.intp]:
    """The position of each row's level among the counts', or -1 for their total."""
    column = table.labels(group)
    level = match_ids(column, wanted, noun="label", target="the data").positions
    is_total = np.array([says_total(label) or says_everything(label) for label in column], bool)
    if ((level < 0) & ~is_total).any() or len(np.unique(level[level >= 0])) < len(wanted):
        raise InputError(
            f"The levels of {group!r} are {listing(column.unique())} in {table.name}, and {listing(wanted)} "
            "in the counts. Give both the same ones, spelt alike."
        )
    return np.asarray(level)


def _columns(table: Table) -> tuple[Hashable, Hashable]:
    """By their usual names. Of two columns with other names, the ages are the text, or else the first."""
    headers = list(table.frame.columns)
    age, people = (
        next((header for name in names if (header := table.find(name)) is not None), None)
        for names in (_AGE_HEADERS, _PEOPLE_HEADERS)
    )
    if len(headers) == 2:
        if age is None:
            others = [header for header in headers if header != people]
            named = [header for header in others if "age" in fold_label(header).replace("_", " ").split()]
            worded = [header for header in others if table.numbers_among_text(header)[1].any()]
            age = (named or worded or others)[0]
        return age, next(header for header in headers if header != age)
    if age is None or people is None:
        raise InputError(
            f"A standard needs the columns 'age' and 'population', or only two, and {table.name} has "
            f"{listing(map(repr, headers))}."
        )
    return age, people
