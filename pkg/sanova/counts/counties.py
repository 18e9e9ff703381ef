"""Give counties that were renamed or merged the codes of the bundled map."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sanova.counts.cases import read_cases
from sanova.counts.request import CountRequest
from sanova.errors import InputError, listing
from sanova.geography.county_changes import COUNTY_CHANGES
from sanova.tables.ids import id_text
from sanova.tables.table import Table


def fips_codes(table: Table, area: Hashable) -> pd.Series:
    """Each row's code, with the leading zeros that a spreadsheet may have dropped.

    SEER*Stat gives it in brackets, as in "DE: Kent County (10001)".
    """
    found, distinct = pd.factorize(table.labels(area))
    texts = [text.zfill(5) if text.isdecimal() else text for text in map(id_text, distinct)]
    inside = [re.findall(r"(?<![\d.])\d{5}(?![\d.])|(?<=US)\d{5}$", text) for text in texts]
    texts = [codes[0] if len(codes) == 1 else text for text, codes in zip(texts, inside, strict=True)]
    return pd.Series(np.array([*texts, ""], dtype=object)[found], dtype=object)


def _names(*columns: object) -> list[str]:
    lists = [[each] if isinstance(each, str) else each for each in columns]
    return [name for each in lists if isinstance(each, list | tuple) for name in each]


def _has_codes(people: Table, codes: list[str]) -> bool:
    """Whether a column of the populations is of counties, and has some of these."""
    for header in people.frame.columns:
        own = set(fips_codes(people, header)) if people.frame[header].nunique() < 4000 else set()
        if own & set(codes) and np.mean([code[:2] < "79" and len(code) == 5 for code in own]) > 0.95:
            return True
    return False


def merge_counties(table: Table, codes: pd.Series, request: CountRequest) -> Table:
    """The table with today's codes, and one row where merged counties had two."""
    changed = sorted(set(codes) & set(COUNTY_CHANGES))
    if not changed:
        return table
    assert request.area is not None
    people = request.population if isinstance(request.population, Table) else None
    if people is not None and _has_codes(people, changed):
        raise InputError(
            f"The counties {listing(changed)} have other codes on the map, and their populations are in "
            f"{people.name} under those too. Join the two tables first, or correct the codes in both."
        )
    new = codes.replace({old: COUNTY_CHANGES[old][0] for old in changed})
    frame, area = table.frame.reset_index(drop=True), table.column(request.area).name
    frame[area] = new.where(new != "")
    dims = _names(request.age, request.by, request.time, request.disease, request.strata)
    keys = [area, *(table.column(name).name for name in dims)]
    touched = frame[new.isin([COUNTY_CHANGES[old][0] for old in changed])]
    groups = [rows.index for _, rows in touched.groupby(keys, dropna=False, sort=False)]
    # Rows that the file itself repeats are left for the reader to report.
    groups = [rows for rows in groups if len(rows) > 1 and codes[rows].is_unique]
    kept = _merge(frame, table, groups, request)
    changes = "; ".join(f"{old} is {COUNTY_CHANGES[old][0]} ({COUNTY_CHANGES[old][1]})" for old in changed)
    added = " Where a county then had two rows, their cases and people were added up." * bool(groups)
    note = f"Applied the Census Bureau's changes to counties: {changes}.{added}"
    codes_of_others = {header: each for header, each in table.codes.items() if header != area}
    return replace(table, frame=frame, notes=(*table.notes, note), codes=codes_of_others).subset(kept)


def _merge(
    frame: pd.DataFrame, table: Table, groups: Sequence[pd.Index], request: CountRequest
) -> np.ndarray:
    """Add each group up in its largest row, and return which rows are left."""
    kept = np.ones(len(frame), dtype=bool)
    # With a table of populations there are none here, and the largest row is the one with the most cases.
    sizes = _names(request.population, request.trials, request.expected)
    if groups and request.family == "normal":
        raise InputError("Some counties have merged, and only counts can be added up. Correct their rows.")
    bounds: dict[Hashable, np.ndarray] = {}
    for name in (*_names(request.cases), *sizes) if groups else ():
        header = table.column(name).name
        as_people = np.array([table.numbers_among_text(header)[0]] * 2)
        bounds[header] = as_people if name in sizes else read_cases(table, header, request)
        frame[header] = frame[header].astype(object)
    for rows in groups:
        # A county has neither count nor people in the years when it did not exist.
        known = [row for row in rows if not any(np.isnan(each[0, row]) for each in bounds.values())]
        size = bounds[table.column((sizes or _names(request.cases))[0]).name][0]
        if len(known) < len(rows) and (size[rows.difference(known)] > 0).any():
            raise InputError(
                f"The counties in {table.rows(frame.index.isin(rows))} have merged, and one has "
                "people but no count that can be read. Correct it, or give --suppressed."
            )
        target = max(known or rows, key=lambda row: np.nan_to_num(size[row]))
        kept[rows.drop(target)] = False
        for header, each in bounds.items() if len(known) > 1 else ():
            low, high = each[:, known].sum(axis=1)
            hidden = f"{low:.0f} or more" if np.isinf(high) else f"{low:.0f} to {high:.0f}"
            frame.loc[target, header] = low if low == high else hidden
    return kept
