"""The US Census Bureau's county populations: an id in two columns, coded years, and ages in the headers."""

import re
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from sanova.errors import InputError, listing, warn
from sanova.tables.table import Table

FIPS, YEAR = "FIPS", "Calendar year"
_ID_PARTS = (("STATE", "COUNTY"), ("STATEFP", "COUNTYFP"), ("state_fips", "county_fips"))
_SEXES = {"TOT": "Total", "POP": "Total", "MALE": "Male", "FEM": "Female", "FEMALE": "Female"}
# The five-year groups, by their code in a header. The files also have wider groups, which overlap these.
_AGES = {f"{first}{first + 4}": f"{first}-{first + 4}" for first in range(0, 85, 5)} | {"85PLUS": "85+"}
_AGE_HEADER = re.compile(r"AGE(\d+(?:PLUS)?)_(TOT|MALE|FEM)")
_OWN = re.compile(r"fips|year|age(grp)?|tot_(pop|male|female)|(st|cty)name", re.IGNORECASE)
# No series of the 2020s has reached this code, so a file that has it is of the 2010s.
_ONLY_IN_THE_2010S = 11


def with_ids_and_years(table: Table) -> Table:
    """The table with a column of five-digit codes, and one of the years that the codes in YEAR stand for."""
    frame, notes = table.frame, list(table.notes)
    headers = {str(header).casefold(): header for header in frame.columns}
    for names in _ID_PARTS:
        if FIPS.casefold() in headers or not all(name.casefold() in headers for name in names):
            continue
        state, county = (headers[name.casefold()] for name in names)
        if (codes := _joined(table, state, county)) is not None:
            frame = frame.assign(**{FIPS: codes})
            notes.append(f"Joined {state!r} and {county!r} of {table.name} into the column {FIPS!r}.")
            break
    own = _in_capitals(table)
    if _has_ages(own) and "YEAR" in own.frame and (years := _years(own, notes)) is not None:
        frame = frame.assign(**{YEAR: years})
    return table if frame is table.frame else replace(table, frame=frame, notes=tuple(notes))


def stack_ages(table: Table, name: str) -> Table | None:
    """A row for each county, year, age and sex, with the people in "value". None for another layout."""
    if not (found := _age_headers(table)):
        return None
    frame = _in_capitals(table).frame
    # The Bureau's own columns of codes would be taken for the areas and years of the same names.
    kept = [header for header in (FIPS, "STNAME", "CTYNAME") if header in frame]
    others = frame[kept].assign(year=frame.get(YEAR, frame.get("YEAR"))) if "YEAR" in frame else frame[kept]
    dated = np.flatnonzero(others["year"].notna() if "year" in others else np.ones(len(frame)))
    rows = np.tile(dated, len(found))
    long = others.iloc[rows].reset_index(drop=True).astype({"year": int} if "year" in others else {})
    long[name] = np.repeat([age for age, _ in found.values()], len(dated))
    if len({sex for _, sex in found.values()}) > 1:
        long["sex"] = np.repeat([sex for _, sex in found.values()], len(dated))
    long["value"] = np.concatenate([table.numbers(header)[dated] for header in found])
    ages = listing(dict.fromkeys(age for age, _ in found.values()), most=18)
    note = (
        f"Stacked the Census Bureau's five-year groups in {table.name} ({ages}), and left out the wider ones."
    )
    return _reshaped(table, long, rows, note)


def as_population(table: Table) -> Table:
    """A Census file as a table of populations by county, year, age and sex. Any other table is unchanged."""
    if (stacked := stack_ages(table, "age")) is not None:
        return stacked
    if not _has_ages(own := _in_capitals(table)) or FIPS not in own.frame:
        return table
    table = own
    frame = table.frame
    if "AGEGRP" in frame:
        codes = table.numbers("AGEGRP")
        if not np.isin(codes, range(len(_AGES) + 1)).all():
            raise InputError(
                f"The codes of AGEGRP in {table.name} are not those of the Census Bureau's files since 2010, "
                "which run from 0 for all ages to 18. Write the ages out, as 0-4 and 85+."
            )
        ages = np.array(["", *_AGES.values()])[codes.astype(int)]
    else:
        ages = table.numbers("AGE").astype(int).astype(str)
    years = frame[YEAR if YEAR in frame else "YEAR"]
    chosen = np.flatnonzero((ages != "") & years.notna().to_numpy())
    sexes = [header for header in ("TOT_POP", "TOT_MALE", "TOT_FEMALE") if header in frame]
    rows = np.tile(chosen, len(sexes))
    long = pd.DataFrame(
        {
            FIPS: frame[FIPS].to_numpy()[rows],
            "year": years.to_numpy()[rows].astype(int),
            "age": ages[rows],
            "sex": np.repeat([_SEXES[header.removeprefix("TOT_")] for header in sexes], len(chosen)),
            "value": np.concatenate([table.numbers(header)[chosen] for header in sexes]),
        }
    )
    return _reshaped(table, long, rows, f"Took the people of all races in {table.name}, by age and sex.")


def _in_capitals(table: Table) -> Table:
    """The table with the Bureau's headers as it spells them, whatever a later program made of their case."""
    own = {header: str(header).upper() for header in table.frame.columns if _OWN.fullmatch(str(header))}
    if all(header == upper for header, upper in own.items()) or len(set(own.values())) < len(own):
        return table
    return replace(table, frame=table.frame.rename(columns=own))


def _reshaped(table: Table, frame: pd.DataFrame, rows: np.ndarray, note: str) -> Table:
    lines = None if table.lines is None else table.lines[rows]
    thinned = ("year",) if {"YEAR", YEAR} & set(table.thinned) else ()
    notes = (*table.notes, note)
    return replace(table, frame=frame, lines=lines, notes=notes, codes={}, doubts={}, thinned=thinned)


def _age_headers(table: Table) -> dict[Hashable, tuple[str, str]]:
    matches = {header: _AGE_HEADER.fullmatch(str(header).upper()) for header in table.frame.columns}
    found = {h: (_AGES[m[1]], _SEXES[m[2]]) for h, m in matches.items() if m and m[1] in _AGES}
    return found if len(found) > 1 else {}


def _has_ages(table: Table) -> bool:
    headers = set(table.frame.columns)
    return bool(_age_headers(table) or ({"YEAR", "TOT_POP"} <= headers and {"AGEGRP", "AGE"} & headers))


def _joined(table: Table, state: Hashable, county: Hashable) -> np.ndarray | None:
    """None unless both columns hold parts of codes. A county's column may hold the whole code already."""
    if state in table.doubts or county in table.doubts:
        return None
    states, counties = (table.numbers_among_text(header)[0] for header in (state, county))
    known = np.isin(states, range(1, 79)) & np.isin(counties, range(1000))
    if not known.any() or not (known | np.isnan(states + counties)).all():
        return None
    # Columns with these plain names may number anything, unless zeros or the Bureau's headers show otherwise.
    padded = any(str(label).startswith("0") for label in table.labels(county).unique()[:50])
    if not (
        padded
        or _has_ages(_in_capitals(table))
        or "SUMLEV" in table.frame
        or str(county).casefold() != "county"
    ):
        return None
    codes, distinct = pd.factorize(1000 * states + counties)
    return np.array([f"{code:05.0f}" for code in distinct] + [None], dtype=object)[codes]


def _years(table: Table, notes: list[str]) -> np.ndarray | None:
    """The year of each estimate for 1 July. NaN for the census and the base, which are of 1 April."""
    codes = table.numbers_among_text("YEAR")[0]
    if not np.isin(codes, range(1, 15)).all():
        return None
    vintage = re.search(r"est(20[12]\d)", table.name.casefold())
    if not vintage and codes.max() < _ONLY_IN_THE_2010S:
        notes.append(
            f"YEAR in {table.name} holds codes, whose years depend on the series. To have them read, keep "
            "the Census Bureau's name for the file, such as cc-est2024-agesex-33.csv."
        )
        return None
    first_code, first_year = (2, 2020) if vintage and int(vintage[1]) > 2020 else (3, 2010)
    # With a code 14, one of the last two is of 1 April 2020, so neither is used.
    known = (codes >= first_code) & (codes <= (12 if codes.max() == 14 else 13))
    notes.append(
        f"Read YEAR in {table.name} as the Census Bureau's codes from {first_year}, in which {first_code} is "
        f"1 July {first_year}, into the column {YEAR!r}."
    )
    if not vintage:
        warn(f"{notes[-1]} The file's name does not give the series, so check that against its layout.")
    return np.where(known, codes - first_code + first_year, np.nan)
