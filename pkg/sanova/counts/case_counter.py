"""Count records into cells, a file at a time, and report those that fit none."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sanova.counts import case_fields
from sanova.counts.at_risk import NOT_BY_CHANCE
from sanova.counts.case_cells import Cells, Field
from sanova.counts.periods import period_edges
from sanova.counts.population_levels import holds_ages
from sanova.counts.records import Codes, Mask, Notes
from sanova.counts.rows import MOST_LEVELS
from sanova.errors import InputError, counted, listing, warn
from sanova.memory import require_memory
from sanova.tables.ids import code_labels, fold_label, id_text, match_ids
from sanova.tables.streamed import LongFile
from sanova.tables.table import Table

CASES = "cases"
_MOST_LINES = 50


@dataclass(frozen=True)
class Tabulated:
    """The counts, and the arguments of `smooth_rates` that name their columns.

    Attributes:
        unplaced: For each reason why records fit no cell, their lines or index labels.
    """

    table: Table
    columns: dict[str, Any]
    unplaced: dict[str, list[Any]]


class CaseCounter:
    """Counts by the row of the populations, and by the periods and diseases that they are not divided by."""

    def __init__(self, cells: Cells, event: Hashable | None) -> None:
        self.cells, self.event, self.rows_read = cells, event, 0
        self.unplaced: dict[str, list[Any]] = defaultdict(list)
        self.lost: dict[str, int] = defaultdict(int)
        self.free: dict[Hashable, dict[str, tuple[int, str]]] = {
            f.header: {} for f in cells.fields if f.key is None
        }
        self.counted: list[np.ndarray] = []
        self.index = pd.Index(self._key([dim.codes for dim in cells.dims.values()], len(cells.table.frame)))

    def add(self, table: Table) -> None:
        table = (
            table.subset(table.frame.notna().any(axis=1).to_numpy()) if table.frame.shape[1] > 1 else table
        )
        fits, keyed, free = np.ones(len(table.frame), dtype=bool), list[Any](), list[Any]()
        self.rows_read += len(fits)
        for field in self.cells.fields:
            codes = self._place(table, field).astype(np.int32)
            if len(codes) and (codes < 0).all():
                raise InputError(f"No record fits: {self._mismatch(table, field, codes < 0)}")
            reason = f"{field.header!r} is empty" + " or is not in the populations" * (field.key is not None)
            if (lost := fits & (codes < 0)).any():
                self._leave_out(table, lost, reason, self._mismatch(table, field, lost))
            fits &= codes >= 0
            (free if field.key is None else keyed).append(codes)
        row = self.index.get_indexer(self._key(keyed, len(fits)))
        if (lost := fits & (row < 0)).any():
            self._leave_out(table, lost, "the populations have no row for that combination of labels", "")
        fits &= row >= 0
        shape = (len(self.index), *(max(len(levels), 1) for levels in self.free.values()))
        require_memory(
            200.0 * np.prod(shape, dtype=float), "The table of counts", "Use fewer diseases or periods."
        )
        counts = np.bincount(
            np.ravel_multi_index([codes[fits] for codes in (row, *free)], shape), None, np.prod(shape)
        )
        self.counted.append(counts.reshape(shape))

    def add_misshapen(self, source: LongFile) -> None:
        """Lines that are no rows of the table, such as a footer's."""
        if source.misshapen:
            reason, name = "the line has too few or too many values", source.file.name
            self.lost[reason] += len(source.misshapen)
            self.unplaced[f"{name}: {reason}"] += source.misshapen
            warn(f"Left out lines {listing(source.misshapen, _MOST_LINES)} of {name}, because {reason}.")

    def result(self, notes: Notes) -> Tabulated:
        people, fields = self.cells.table, self.cells.fields
        for field in fields:
            if field.key is None and field.role == "period":
                self._fill_years(field)
        shape = (len(self.index), *map(len, self.free.values()))
        counts = np.zeros(shape, dtype=np.int64)
        for part in self.counted:
            counts[tuple(map(slice, part.shape))] += part
        if not counts.any():
            raise InputError(f"No record fits a row of {people.name}.")
        places = np.indices(shape).reshape(len(shape), -1)
        frame = people.frame.iloc[places[0]].reset_index(drop=True)
        for (header, levels), codes in zip(self.free.items(), places[1:], strict=True):
            labels = np.array([label for _, label in levels.values()], dtype=object)
            frame[header] = (labels.astype(int) if all(map(_is_year, labels)) else labels)[codes]
        frame[CASES] = counts.ravel()
        keys = [field.header if field.key is None else field.key for field in fields]
        if self.free:
            frame = frame.iloc[
                np.lexsort([*(pd.factorize(frame[h], sort=True)[0] for h in self.free), places[0]])
            ]
        notes.append(f"Counted {counted(int(counts.sum()), 'record')}, each as one case, into {people.name}.")
        notes += [
            f"Left out {counted(number, 'record')}, because {reason}." for reason, number in self.lost.items()
        ]
        for field, key in zip(fields, keys, strict=True):
            if field.role in ("area", "period"):
                frame = _doubt_empty(frame, key, field.role, self.cells.header, notes)
        columns: dict[str, Any] = {"cases": CASES, "population": self.cells.header}
        for field, key in zip(fields, keys, strict=True):
            role = "time" if field.role == "period" else field.role
            columns[role] = [*columns.get(role, []), key] if role == "by" else key
        table = Table(frame.reset_index(drop=True), "the counted records", tuple(notes), codes=people.codes)
        return Tabulated(table, columns, dict(self.unplaced))

    def _key(self, codes: list[Codes], size: int) -> Codes:
        key = np.zeros(size, dtype=np.int64)
        for own, dim in zip(codes, self.cells.dims.values(), strict=True):
            key *= dim.size
            key += own
        return key

    def _place(self, table: Table, field: Field) -> Codes:
        """Each record's level, or -1."""
        levels = () if field.key is None else self.cells.dims[field.key].labels
        is_age = holds_ages("stratum" if field.role == "by" else field.role, levels)
        if field.role == "age" and self.event is not None:
            return self._place_by_dates(table, field, levels)
        if is_age and table.column(field.header).dtype.kind in "iuf":
            column = table.column(field.header)
        else:
            column = table.labels(field.header, like=levels or None)
        codes, values = case_fields.distinct(column, whole=is_age)
        if field.key is None:
            return self._own_levels(field, values)[codes]
        if is_age:
            return case_fields.place_ages(values, levels)[codes]
        if field.role == "period":
            return case_fields.place_times(values, levels, field.key)[codes]
        noun = "id" if field.role == "area" else "label"
        return match_ids(values, levels, noun=noun, target="the populations").positions[codes]

    def _place_by_dates(self, table: Table, field: Field, groups: Sequence[str]) -> Codes:
        (born, births), (met, events) = (
            case_fields.distinct(table.column(h)) for h in (field.header, self.event)
        )
        readings = [
            list(map(case_fields.calendar_numbers, case_fields.read_days(x))) for x in (births, events)
        ]
        by_year = case_fields.place_years_of_age(np.arange(-1.0, 1000), groups).astype(np.int16)
        placed: list[Any] = []
        for birth in readings[0]:
            for event in readings[1]:
                years = np.nan_to_num((event[met] - birth[born]) // 10_000, nan=-1, copy=False)
                placed.append(by_year[np.clip(years, -1, 999).astype(np.int16) + 1])
        return case_fields.agreed(placed, field.header)

    def _own_levels(self, field: Field, values: pd.Series) -> Codes:
        """Number the years or diseases as they are met, across files."""
        if field.role == "period" and case_fields.are_dates(values):
            years = case_fields.calendar_numbers(case_fields.read_days(values)[0]) // 10_000
            values = pd.Series(np.where(years < 3000, years, np.nan), name=values.name)
        codes, labels, _ = code_labels(values)
        levels = self.free[field.header]
        places = [levels.setdefault(fold_label(label), (len(levels), label))[0] for label in labels]
        if len(levels) > MOST_LEVELS[field.role]:
            raise InputError(
                f"Column {field.header!r} has {len(levels):,} different values, and a table takes at most "
                f"{MOST_LEVELS[field.role]:,} {field.role}s. Group them first."
            )
        return np.array([*places, -1])[codes]

    def _fill_years(self, field: Field) -> None:
        """A year without cases, between two that have some, had its people all the same."""
        levels = self.free[field.header]
        if levels and all(map(_is_year, levels)):
            for year in map(str, range(int(min(levels)), int(max(levels)))):
                levels.setdefault(year, (len(levels), year))

    def _mismatch(self, table: Table, field: Field, lost: Mask) -> str:
        if field.role == "age" and self.event is not None:
            return f"Check the dates in {field.header!r} and {self.event!r}."
        values = table.column(field.header)[lost].dropna().unique()[:10]
        ours = f"{field.header!r} has {listing(repr(id_text(value)[:40]) for value in values) or 'no value'}"
        if field.key is None:
            return f"Column {ours}."
        theirs = listing(map(repr, self.cells.dims[field.key].labels), most=6)
        return f"Column {ours}, where {field.key!r} of {self.cells.table.name} has {theirs}."

    def _leave_out(self, table: Table, lost: Mask, reason: str, detail: str) -> None:
        places = (table.frame.index if table.lines is None else table.lines)[lost].tolist()
        self.lost[reason] += len(places)
        self.unplaced[f"{table.name}: {reason}"] += places
        warn(
            f"Left out {counted(len(places), 'record')}, because {reason}: {table.line_word}"
            f"{'s' * (len(places) > 1)} {listing(places, _MOST_LINES)} of {table.name}. {detail}".strip()
        )


def _is_year(label: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d", label))


def _doubt_empty(
    frame: pd.DataFrame, key: Hashable, role: str, header: Hashable, notes: Notes
) -> pd.DataFrame:
    """Areas or periods with no record, where there should be many, may lie outside the registry's reach."""
    codes, labels, _ = code_labels(frame[key])
    people = np.nan_to_num(Table(frame, "the populations").numbers_among_text(header)[0])
    cases, sizes = (np.bincount(codes, x, len(labels)) for x in (frame[CASES].to_numpy(float), people))
    expected = sizes * cases.sum() / max(sizes[cases > 0].sum(), 1)
    advice = "keep the right ones of the populations, with read_table(where=) (--population-where)"
    if role == "period" and (edges := period_edges(labels, key)) is not None:
        starts = edges[:, 0]
        outer = (starts < starts[cases > 0].min()) | (starts > starts[cases > 0].max())
        named = listing(labels[at] for at in np.argsort(starts) if outer[at])
        if (expected[outer] >= NOT_BY_CHANCE).all() and outer.any():
            notes.warn(
                f"Left out the periods {named}: the records do not reach them, and they "
                "cannot by chance have had no case."
            )
            return frame[~outer[codes]]
        if outer.any():
            notes.warn(
                f"No record is of {named}, which were taken to have no cases. If the records do not "
                f"cover them, {advice}."
            )
            return frame
    if (empty := (cases == 0) & (expected >= NOT_BY_CHANCE + np.log(len(labels)))).any():
        notes.warn(
            f"No record has {key!r} {listing(labels[at] for at in np.flatnonzero(empty))}, where many were "
            "to be expected. They were taken to have no cases. If the records do not cover them, "
            f"{advice}."
        )
    return frame
