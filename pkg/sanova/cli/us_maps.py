"""`--map us-counties` and `--map us-states`: the bundled maps, with the changes to counties' codes."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sanova.cli.map_inputs import crop
from sanova.cli.options import Boundaries
from sanova.counts.cases import read_cases
from sanova.counts.request import CountRequest
from sanova.errors import InputError, listing
from sanova.geography.areas import Areas
from sanova.tables.ids import id_text
from sanova.tables.table import Table

COUNTIES, STATES = "us-counties", "us-states"

# From the Census Bureau's "Substantial Changes to Counties and County Equivalent Entities". Each code has
# the one that holds its land on the map, which is of 2017. A county that was divided before then has none.
_CHANGES = {
    "02063": ("02261", "Chugach, part of Valdez-Cordova until 2019"),
    "02066": ("02261", "Copper River, part of Valdez-Cordova until 2019"),
    "02140": ("02188", "Kobuk, now Northwest Arctic"),
    "02201": ("02198", "Prince of Wales-Outer Ketchikan, now for the most part Prince of Wales-Hyder"),
    "02270": ("02158", "Wade Hampton, renamed Kusilvak"),
    "12025": ("12086", "Dade, renamed Miami-Dade"),
    "29193": ("29186", "Ste. Genevieve, recoded"),
    "32025": ("32510", "Ormsby, merged with Carson City"),
    "46113": ("46102", "Shannon, renamed Oglala Lakota"),
    "46131": ("46071", "Washabaugh, merged into Jackson"),
    "51123": ("51800", "Nansemond, merged into Suffolk"),
    "51515": ("51019", "Bedford city, merged into Bedford County"),
    "51560": ("51005", "Clifton Forge, merged into Alleghany"),
    "51780": ("51083", "South Boston, merged into Halifax"),
}


def bundled_name(map_file: Path | None) -> str | None:
    """A file of the user's that has one of these names comes first."""
    return (
        str(map_file) if map_file and str(map_file) in (COUNTIES, STATES) and not map_file.is_file() else None
    )


def placed(table: Table, boundaries: Boundaries, request: CountRequest) -> tuple[Table, Areas]:
    """The map of any --map or --neighbors, and the table with that map's codes."""
    assert request.area is not None
    name = bundled_name(boundaries.map_file)
    if name is None:
        return table, boundaries.areas(table, request.area)
    if replace(boundaries, map_file=None, crop=False).given:
        raise InputError(
            f"--map {name} has its own ids, names and neighbours. Leave out the flags for those."
        )
    if name == STATES:
        return table, crop(Areas.us_states(), table, request.area)
    codes = _codes(table, request.area)
    states = set(codes[codes.str.fullmatch(r"\d{5}")].str[:2]) & set(Areas.us_states().ids)
    if not states:
        raise InputError(
            f"--map {COUNTIES} needs five-digit FIPS codes, and column {request.area!r} of {table.name} has "
            f"{table.values(request.area, codes != '')}."
        )
    table, areas = _with_changes(table, codes, request), Areas.us_counties(sorted(states))
    return table, crop(areas, table, request.area) if boundaries.crop else areas


def _codes(table: Table, area: str) -> pd.Series:
    found, distinct = pd.factorize(table.labels(area))
    texts = [text.zfill(5) if text.isdecimal() else text for text in map(id_text, distinct)]
    return pd.Series(np.array([*texts, ""], dtype=object)[found], dtype=object)


def _names(*columns: object) -> list[str]:
    lists = [[each] if isinstance(each, str) else each for each in columns]
    return [name for each in lists if isinstance(each, list | tuple) for name in each]


def _with_changes(table: Table, codes: pd.Series, request: CountRequest) -> Table:
    changed = sorted(set(codes) & set(_CHANGES))
    if not changed:
        return table
    assert request.area is not None
    if isinstance(request.population, Table):
        raise InputError(
            f"The counties {listing(changed)} have other codes on the map, and their populations are in "
            f"{request.population.name}. Join the two tables first, or correct the codes in both."
        )
    new = codes.replace({old: _CHANGES[old][0] for old in changed})
    frame, area = table.frame.reset_index(drop=True), table.column(request.area).name
    frame[area] = new.where(new != "")
    dims = _names(request.age, request.by, request.time, request.disease, request.strata)
    keys = [area, *(table.column(name).name for name in dims)]
    touched = frame[new.isin([_CHANGES[old][0] for old in changed])]
    groups = [rows.index for _, rows in touched.groupby(keys, dropna=False, sort=False)]
    # Rows that the file itself repeats are left for the reader to report.
    groups = [rows for rows in groups if len(rows) > 1 and codes[rows].is_unique]
    kept = _merge(frame, table, groups, request)
    changes = "; ".join(f"{old} is {_CHANGES[old][0]} ({_CHANGES[old][1]})" for old in changed)
    added = " Where a county then had two rows, their cases and people were added up." * bool(groups)
    note = f"Applied the Census Bureau's changes to counties: {changes}.{added}"
    codes_of_others = {header: each for header, each in table.codes.items() if header != area}
    return replace(table, frame=frame, notes=(*table.notes, note), codes=codes_of_others).subset(kept)


def _merge(
    frame: pd.DataFrame, table: Table, groups: Sequence[pd.Index], request: CountRequest
) -> np.ndarray:
    """Add each group up in its largest row, and return which rows are left."""
    kept = np.ones(len(frame), dtype=bool)
    sizes = _names(request.population, request.trials, request.expected)
    if groups and (request.family == "normal" or not sizes):
        raise InputError("Some counties have merged, and only counts can be added up. Correct their rows.")
    bounds: dict[Hashable, np.ndarray] = {}
    for name in (*_names(request.cases), *sizes) if groups else ():
        header = table.column(name).name
        bounds[header], frame[header] = read_cases(table, header, request), frame[header].astype(object)
    for rows in groups:
        # A county has neither count nor people in the years when it did not exist.
        known = [row for row in rows if not any(np.isnan(each[0, row]) for each in bounds.values())]
        size = bounds[table.column(sizes[0]).name][0]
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
