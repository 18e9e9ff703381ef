"""Recognise an export from CDC WONDER, and say which arguments it stands for."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sanova.errors import InputError, counted, listing, warn
from sanova.tables.exports.export import US_COUNTIES, US_STATES, Export
from sanova.tables.table import Table

_CASES = ("Deaths", "Count")
_AREAS = {US_COUNTIES: r"\bcount(y|ies)\b", US_STATES: r"\bstates?\b"}
_AGE, _TIME = r"\bages?\b", r"^(mmwr )?year$"
_CAUSE = r"cause|icd|chapter|\bsites?\b|injury|cancer"
_SEX = r"^(sex|gender)$"
_MOST_CODES = 10
# WONDER hides counts below 10, and the cancer registries' counts below 16.
_LARGEST_HIDDEN = {"Deaths": 9, "Count": 15}
# A few rows are always absent, for counties that did not exist in every year.
_MOST_ABSENT = 0.02


def recognise(table: Table) -> Export | None:
    """The export that the table is, if it is one of WONDER's."""
    return Export("CDC WONDER", _subject(table), partial(_keywords, table)) if _is_wonder(table) else None


def _is_wonder(table: Table) -> bool:
    """Each variable that an export is grouped by has a column of labels and one of codes."""
    headers = list(table.frame.columns)
    counts = "Population" in headers and any(name in headers for name in _CASES)
    return counts and bool(_variables(table)) and ("Notes" in headers or table.suppressed is not None)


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
    (map_name, area), cases = maps[0], next(name for name in _CASES if name in frame)
    rows = frame[frame[[f"{name} Code" for name in variables]].notna().all(axis=1)]
    # A county's state, region or degree of urbanisation divides nothing further.
    by_area = rows.groupby(f"{area} Code")
    ages, times = _matching(variables, _AGE), _matching(variables, _TIME)
    causes = [name for name in _matching(variables, _CAUSE) if name not in ages]
    others = [name for name in variables if name not in (area, *ages, *times, *causes)]
    by = [name for name in others if by_area[name].nunique().max() > 1]
    # Where one list is nested in another, as causes are in chapters, the finest says all.
    age, time, cause = (
        max(each, key=lambda name: rows[name].nunique(), default=None) for each in (ages, times, causes)
    )
    _check_rows(
        table, len(rows), [rows[name].nunique() for name in (f"{area} Code", age, time, cause, *by) if name]
    )
    found = {
        "map": map_name,
        "area": f"{area} Code",
        "cases": [cases],
        "population": ["Population"],
        "age": age,
        "by": by or None,
        # The label of a recent year can be "2024 (provisional)".
        "time": time and f"{time} Code",
        "disease": cause,
        "standard": "us2000" if age else None,
        "suppressed": _bounds(table, cases),
        "unmatched": "drop",
    }
    if not age:
        warn("The export is not grouped by age, so these rates are crude. Group it by age to adjust them.")
    return {name: value for name, value in found.items() if value}


def _subject(table: Table) -> str:
    """The causes, sex and years that the query asked for, to head a report. It may be empty."""
    asked = {name: [each.strip() for each in value.split(";")] for name, value in table.query.items()}
    names = [name for name in asked if not _matching([name], _AGE)]
    parts = [_causes(asked[name]) for name in _matching(names, _CAUSE)]
    parts += [asked[name][0] for name in _matching(names, _SEX) if len(asked[name]) == 1]
    if years := _matching(names, r"\byears?\b"):
        parts.append(_years(asked[years[0]]))
    elif span := re.search(r"(\d{4}) ?- ?(\d{4})", table.query.get("Dataset", "")):
        parts.append(f"{span[1]} to {span[2]}")
    return "; ".join(parts)


def _causes(causes: list[str]) -> str:
    """Several of the form "C50.1 (Central portion of breast)" go by their codes alone."""
    codes = [found[1] for cause in causes if (found := re.match(r"(\*?[A-Z]?\d[\w.*-]*) \(", cause))]
    return f"ICD {listing(codes, _MOST_CODES)}" if len(codes) == len(causes) > 1 else listing(causes)


def _years(years: list[str]) -> str:
    numbers = [int(year) for year in years if year.isdecimal()]
    is_run = len(numbers) == len(years) > 1 and (np.diff(numbers) == 1).all()
    return f"{years[0]} to {years[-1]}" if is_run else listing(years)


def _bounds(table: Table, cases: str) -> tuple[int, int] | None:
    """A column that shows zeros cannot be hiding them."""
    counts, is_text = table.numbers_among_text(cases)
    if not is_text.any():
        return None
    low, high = table.suppressed or (0, _LARGEST_HIDDEN[cases])
    shows_zeros = ((counts == 0) & (table.numbers_among_text("Population")[0] > 0)).any()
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


def without_hidden_populations(table: Table) -> Table:
    """WONDER hides a population below 10 too. Such a cell says next to nothing, and is read as missing."""
    if not _is_wonder(table):
        return table
    hidden = (table.frame["Population"].astype(str) == "Suppressed").to_numpy()
    if not hidden.any():
        return table
    frame = table.frame.assign(
        **{name: table.frame[name].mask(hidden) for name in (*_CASES, "Population") if name in table.frame}
    )
    note = (
        f"The population is suppressed in {counted(int(hidden.sum()), 'row')}, so those counts were not used."
    )
    return replace(table, frame=frame, notes=(*table.notes, note))
