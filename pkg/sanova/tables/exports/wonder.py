"""Recognise an export from CDC WONDER, and say which arguments it stands for."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sanova.errors import InputError, listing, warn
from sanova.tables.exports.export import US_COUNTIES, US_STATES, Export
from sanova.tables.exports.wonder_footer import Footer
from sanova.tables.exports.wonder_title import CAUSE, subject
from sanova.tables.exports.wonder_withheld import without_withheld
from sanova.tables.table import Table

_CASES = ("Deaths", "Count", "Births")
# Infant deaths have births as their denominator.
_POPULATIONS = ("Population", "Female Population", "Total Population", "Births")
_AREAS = {US_COUNTIES: r"\bcount(y|ies)\b", US_STATES: r"\bstates?\b"}
_AGE, _TIME = r"\bages?\b", r"^(mmwr )?(year|week|month)$"
_PEOPLE = r"sex|gender|race|hispanic|ethnic"
# WONDER hides counts below 10, and the cancer registries' counts below 16.
_LARGEST_HIDDEN = {"Deaths": 9, "Births": 9, "Count": 15}
# A few rows are always absent, for counties that did not exist in every year.
_MOST_ABSENT = 0.02


def with_footer(table: Table, lines: str) -> Table:
    """The table with what its footer says of it, if the footer is WONDER's."""
    footer = Footer(lines)
    if not footer.is_wonder:
        return table
    table = replace(table, suppressed=footer.suppressed, footers=(lines,))
    if options := footer.rows_left_out:
        note = (
            f"{table.name} was exported without {options}, so the areas with the fewest cases have no row "
            "and cannot be told from missing ones. That biases rates upward: export it again with those rows."
        )
        warn(note)
        table = replace(table, notes=(*table.notes, note))
    cases = _measures(table)[0]
    return table if cases is None else without_withheld(table, footer, cases)


def recognise(table: Table) -> Export | None:
    """Each variable that an export is grouped by has a column of labels and one of codes."""
    if None in _measures(table) or not _variables(table):
        return None
    if "Notes" not in table.frame and not table.footers:
        return None
    footers = list(map(Footer, table.footers))
    running = {year for each in footers for year, part in each.part_years.items() if not part.settled}
    has_others = "Year Code" in table.frame and table.frame["Year Code"].nunique() > 1
    return Export("CDC WONDER", subject(footers, running if has_others else set()), partial(_keywords, table))


def _measures(table: Table) -> tuple[str | None, str | None]:
    """The columns of cases and of people."""
    cases = next((name for name in _CASES if name in table.frame), None)
    return cases, next((name for name in _POPULATIONS if name in table.frame and name != cases), None)


def _variables(table: Table) -> list[str]:
    return [header for header in table.frame.columns if f"{header} Code" in table.frame.columns]


def _matching(variables: list[str], pattern: str) -> list[str]:
    return [name for name in variables if re.search(pattern, name, re.IGNORECASE)]


def _keywords(table: Table) -> dict[str, Any]:
    variables, frame = _variables(table), table.frame
    maps = [(name, found[-1]) for name, pattern in _AREAS.items() if (found := _matching(variables, pattern))]
    if not maps:
        raise InputError(
            f"{table.name} is a CDC WONDER export by {listing(variables)}, and a map needs one by county or "
            "state. Export it again, or name its columns with --cases, --population, --age and --by."
        )
    (map_name, area), (cases, population) = maps[0], [str(name) for name in _measures(table)]
    rows = frame[frame[[f"{name} Code" for name in variables]].notna().all(axis=1)]
    ages, times = _matching(variables, _AGE), _matching(variables, _TIME)
    # A county's state, region or degree of urbanisation divides nothing further.
    by_area = rows.groupby(f"{area} Code")
    others = [name for name in variables if name not in (area, *ages, *times)]
    causes = _matching(others, CAUSE)
    by = [name for name in others if name not in causes and by_area[name].nunique().max() > 1]
    causes += [name for name in by if _divides_only_cases(rows, name, variables, population)]
    by = [name for name in by if name not in causes]
    # Where one list is nested in another, as causes are in chapters, the finest says all.
    age, time, cause = (
        max(each, key=lambda name: rows[name].nunique(), default=None) for each in (ages, times, causes)
    )
    if crossed := [name for name in causes if rows.groupby(cause)[name].nunique().max() > 1]:
        raise InputError(
            f"{table.name} divides its cases by both {cause!r} and {crossed[0]!r}, and a table takes one "
            f"list of causes. Keep one level of either, with --where."
        )
    _check_rows(
        table, len(rows), [rows[name].nunique() for name in (f"{area} Code", age, time, cause, *by) if name]
    )
    if not age:
        warn("The export is not grouped by age, so these rates are crude. Group it by age to adjust them.")
    keywords = {
        "map": map_name,
        "area": f"{area} Code",
        "cases": [cases],
        "population": [population],
        "age": age,
        "by": by,
        # The label of a recent year can be "2024 (provisional)".
        "time": time and f"{time} Code",
        "disease": cause,
        "standard": "us2000" if age else None,
        "suppressed": _bounds(table, cases, population),
        "unmatched": "drop",
    }
    return {name: value for name, value in keywords.items() if value}


def _divides_only_cases(rows: pd.DataFrame, name: str, variables: list[str], population: str) -> bool:
    """Whether every level has all the people, as each place of death does."""
    if _matching([name], _PEOPLE):
        return False
    people = pd.to_numeric(rows[population], errors="coerce")
    cells = people.groupby([rows[f"{other} Code"] for other in variables if other != name])
    return bool(cells.count().max() > 1 and cells.nunique().max() == 1)


def _bounds(table: Table, cases: str, population: str) -> tuple[int, int] | None:
    """A column that shows zeros cannot be hiding them."""
    counts, is_text = table.numbers_among_text(cases)
    if not is_text.any():
        return None
    low, high = table.suppressed or (0, _LARGEST_HIDDEN[cases])
    shows_zeros = ((counts == 0) & (table.numbers_among_text(population)[0] > 0)).any()
    return max(low, int(shows_zeros)), high


def _check_rows(table: Table, rows: int, levels: list[int]) -> None:
    """The reader warns of what the footer admits. This is for an export whose footer was cut off."""
    full = int(np.prod(levels))
    if rows < (1 - _MOST_ABSENT) * full and not any("exported without" in note for note in table.notes):
        warn(
            f"{table.name} has {rows:,} of the {full:,} rows of a full table. If it was exported without "
            '"Show Zero Values" or "Show Suppressed", the cells with the fewest cases are gone, which biases '
            "rates upward: export it again with those rows."
        )
