"""Join the rows of a table to the areas of a map by id."""

import shlex
from collections.abc import Hashable, Sequence
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sanova.counts.records import Codes, Dimension, Mask, Notes, Records
from sanova.counts.request import CountRequest
from sanova.counts.rows import read_levels
from sanova.errors import InputError, counted, listing
from sanova.geography.merging import combined_labels
from sanova.tables.ids import id_text, match_ids, near_misses
from sanova.tables.table import Table
from sanova.tables.totals import says_total

_MOST_IDS = 50


class HasIds(Protocol):
    """All that a map must have."""

    @property
    def ids(self) -> Sequence[object]: ...


def sorted_ids(areas: HasIds) -> list[object]:
    """The order of the records' areas, so that no sum depends on the map's own."""
    return sorted(areas.ids, key=lambda item: (isinstance(item, str), item))


def map_order(records: Records, areas: HasIds | None) -> Codes:
    """Where each of the map's areas lies among those of the records."""
    position = {item: place for place, item in enumerate(records.area.labels)}
    return np.array([position[item] for item in (position if areas is None else areas.ids)])


def read_areas(table: Table, header: Hashable | None, areas: HasIds | None, notes: Notes) -> Dimension:
    """Each row's area. The map's ids come first, and then those that it lacks."""
    if header is None:
        if areas is not None:
            raise InputError(f"area= must name the column of {table.name} that holds the map's ids.")
        return Dimension("area", None, ("all",), np.zeros(len(table.frame), dtype=np.intp))
    if areas is None:
        return read_levels(table, "area", header, notes)
    ids = sorted_ids(areas)
    match = match_ids(table.frame[header], ids)
    notes.extend(match.notes)
    codes, stray = match.positions.copy(), match.positions < 0
    if stray.all():
        names = getattr(areas, "names", None)
        raise InputError(_nothing_matches(table, header, match.unmatched, ids, names))
    texts = _texts(table.frame[header][stray])
    nameless = table.frame[stray][texts == ""].to_numpy()
    texts[texts == ""] = ["Total" if any(map(says_total, row)) else "" for row in nameless]
    stray_codes, strays = pd.factorize(texts, sort=True)
    codes[stray] = len(ids) + stray_codes
    return Dimension("area", header, (*ids, *strays), codes)


def refuse_nested(records: Records, areas: HasIds | None, request: CountRequest) -> None:
    """Refuse counts both for a polygon and for others that lie inside it."""
    nested = getattr(areas, "nested", ())
    if not nested or request.totals == "keep":
        return
    with_count = {records.area.labels[at] for at in np.unique(records.area.codes[records.has_count])}
    if not (pairs := [pair for pair in nested if with_count.issuperset(pair)]):
        return
    parents = {parent for parent, _ in pairs}
    is_parent = np.array([label in parents for label in records.area.labels])[records.area.codes]
    if where := _telling_value(records.table, records.rows(~is_parent), records.area.header):
        command = f"give --where {shlex.quote(where)} --crop"
    else:
        command = "delete their rows and give --crop"
    raise InputError(
        f"The map's polygons contain one another ({pairs[0][0]} holds {pairs[0][1]}), and "
        f"{records.table.name} has counts for both, so cases would count more than once. Keep one level. "
        f"For the smallest, leave out {listing(sorted(parents, key=str))}: use the map "
        "areas.subset(set(areas.ids) - {parent for parent, _ in areas.nested}), or on the command line "
        f'{command}. If the counts do not overlap, give totals="keep" (--totals keep).'
    )


def _telling_value(table: Table, rows: Mask, area: Hashable) -> str | None:
    """A "column=value" that just these rows have, if there is one."""
    for header, column in table.frame.items():
        texts = _texts(column)
        if header != area and ((texts == texts[rows.argmax()]) == rows).all():
            return f"{header}={texts[rows.argmax()]}"
    return None


def report_strays(records: Records, stray: Mask, ids: Sequence[object], request: CountRequest) -> str:
    """Refuse the records whose id the map lacks, or say what is lost without them."""
    table, area, rows = records.table, records.area.header, records.rows(stray)
    texts = _texts(table.frame[area])
    strays = sorted(set(texts[rows]) - {""})
    nameless = rows & (texts == "")
    faults = []
    if strays:
        names = _names_in_table(table, area, texts, rows & ~nameless)
        described = listing((f"{text} ({names[text]})" if names else text for text in strays), most=_MOST_IDS)
        faults.append(f"The map lacks {counted(len(strays), 'id')} of column {area!r}: {described}.")
    if nameless.any():
        faults.append(f"Column {area!r} is empty in {table.rows(nameless)}.")
    if rowless := [ids[at] for at in np.flatnonzero(~records.area.used[: len(ids)]).tolist()]:
        faults.append(f"The table has no row for the map's {listing(rowless)}.")
    message = " ".join(faults) + near_misses(strays, ids)
    if groups := combined_labels(strays, ids):
        message += f" To map areas that are counted together as one, use the map areas.merge({groups!r})."
    if request.unmatched == "error":
        raise InputError(
            f"{message} Correct the ids, use a map of the same year as the data, or leave these rows out "
            'with unmatched="drop" (--unmatched drop).'
        )
    lost = "" if request.family == "normal" else f", with {records.contents(stray)}"
    return f"{message} Left out {counted(int(rows.sum()), 'row')} for that reason{lost}."


def _texts(column: pd.Series) -> NDArray[np.object_]:
    codes, values = pd.factorize(column.astype(object))
    return np.array([*map(id_text, values), ""], dtype=object)[codes]


def _names_in_table(table: Table, area: Hashable, texts: NDArray[np.object_], rows: Mask) -> dict[str, str]:
    """The names of the areas in `rows`, from a column of text that goes with the ids, if there is one."""
    n_ids = len(set(texts))
    for position, header in enumerate(table.frame.columns):
        column = table.frame.iloc[:, position]
        if header == area or not all(isinstance(name, str) and name[:1].isalpha() for name in column[rows]):
            continue
        pairs = pd.DataFrame({"id": texts, "name": column.astype(str).to_numpy()}).drop_duplicates()
        if len(pairs) == n_ids and pairs["name"].nunique() > n_ids / 2:
            return dict(zip(pairs["id"], pairs["name"], strict=True))
    return {}


def _nothing_matches(
    table: Table, area: Hashable, strays: Sequence[str], ids: Sequence[object], names: Sequence[object] | None
) -> str:
    message = (
        f"No id in column {area!r} of {table.name} is on the map. The table has "
        f"{listing(strays, most=5) or 'none'}; the map has {listing(ids, most=5)}."
    )
    known = {id_text(item).lstrip("0") for item in ids}
    for position, header in enumerate(table.frame.columns):
        sample = {id_text(value).lstrip("0") for value in table.frame.iloc[:1000, position]}
        if len(sample & known) > max(len(sample) / 2, 1):
            return f"{message} Column {header!r} seems to hold the map's ids: give it as area=."
    if names and {text.casefold() for text in strays} & {id_text(name).casefold() for name in names}:
        return f"{message} These are the names of its areas: build the map with its column of names as id=."
    return (
        f"{message} Choose area= and the map's id= so that they hold the same ids.{near_misses(strays, ids)}"
    )
