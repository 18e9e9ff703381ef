"""Read a user's own standard population."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sanova.counts.ages import read_ages
from sanova.counts.table import Grid
from sanova.errors import InputError, listing
from sanova.tables.ids import fold_label
from sanova.tables.source import Table, as_table
from sanova.tables.totals import says_everything, says_total

_AGE_HEADERS = ("age", "age_group", "ages", "age_band")
_PEOPLE_HEADERS = ("population", "standard", "standard_population", "pop", "weight")


def read_standard(given: Any) -> tuple[str, Grid, Grid, tuple[str, ...]]:
    """Its title, its age groups from the youngest, the people in each, and notes."""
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
    if labels.duplicated().any():
        raise InputError(
            f"There is more than one row for the ages {listing(labels[labels.duplicated()].unique())} in "
            f"{table.name}. Keep one standard, with one row for each age group."
        )
    edges = read_ages(labels.tolist(), source=f"column {age!r} of {table.name}")
    order = np.argsort(edges[:, 0])
    title = "the given standard" if table.name == "the standard" else f"the standard in {table.name}"
    return title, edges[order], values[order], tuple(notes)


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
