"""`tabulate`: from a row for each case to a count for each row of a table of populations."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from sanova.counts import case_fields
from sanova.counts.case_cells import Field, find_cells
from sanova.counts.case_counter import CASES, CaseCounter, Tabulated
from sanova.counts.records import Notes
from sanova.counts.request import Names
from sanova.errors import InputError
from sanova.tables.formats import local_files
from sanova.tables.ids import fold_label
from sanova.tables.select import one_or_several
from sanova.tables.source import TableLike, are_paths, as_table
from sanova.tables.streamed import LongFile
from sanova.tables.table import Table

_COUNTS = re.compile(
    r"(n|no|number|num)? ?(of )?(deaths|cases|counts?|events|births|observed|obs|freq)|n|value"
)


def tabulate(
    records: TableLike,
    population: TableLike,
    *,
    area: str | None = None,
    age: str | tuple[str, str] | None = None,
    by: Names = None,
    time: str | None = None,
    disease: str | None = None,
    population_column: str | None = None,
) -> pd.DataFrame:
    """Count a line list, with one row for each case, into the cells of a table of populations.

    Args:
        records: A DataFrame, a file or several. Of a large file, only these columns are read.
        population: A row for each cell. Its columns are found by the records' names, or else by their labels.
        area: The records' column of area ids.
        age: Their column of ages or groups of ages; or of dates of birth, if `time` holds dates; or the
            columns of the dates of birth and of the event, as a pair.
        by: Their columns of groups, such as sex.
        time: Their column of dates or periods. If the populations have no periods, each year gets them all.
        disease: Their column of diseases. Each disease gets all the populations, unless they name it too.
        population_column: The column of people, where `population` has several of numbers.

    Returns:
        The populations without their totals, and a column `cases`, which is 0 where no record falls.
        Records that fit no cell are left out with a warning. `json.loads(attrs["unplaced"])` lists them all,
        by their lines or index labels, under each reason.
    """
    named: dict[str, Any] = {"area": area, "age": age, "by": by, "time": time, "disease": disease}
    found = tabulate_records(records, population, **named, population_column=population_column)
    frame = found.table.frame
    frame.attrs = {"notes": list(found.table.notes), "unplaced": json.dumps(found.unplaced, default=str)}
    return frame


def has_counts(sample: Table) -> bool:
    """Whether a table has a column of counts, by its name, and so is no line list."""
    return any(_COUNTS.fullmatch(re.sub(r"[\W_]+", " ", fold_label(name))) for name in sample.frame.columns)


def tabulate_records(
    records: TableLike,
    population: TableLike,
    *,
    area: str | None = None,
    age: str | Sequence[str] | None = None,
    by: Names = None,
    time: str | None = None,
    disease: str | None = None,
    population_column: str | None = None,
    reading: Mapping[str, Any] | None = None,
) -> Tabulated:
    """As `tabulate`. `reading` holds the options of `read_table` for the files of records.

    The table's notes hold nothing from any one record, since they are saved with a fit.
    """
    sources: list[LongFile] | list[Table]
    if isinstance(records, str | os.PathLike) or are_paths(records):
        sources = [LongFile(file, reading or {}) for file in local_files(records)]  # type: ignore[arg-type]
    else:
        sources = [as_table(records, unnamed="the records")]
    sample = sources[0].sample if isinstance(sources[0], LongFile) else sources[0]
    born, event = _dates_of_age(sample, age, time)
    parts: list[tuple[Any, Any]] = [("area", area), ("age", born or age)]
    parts += [*(("by", name) for name in one_or_several(by)), ("period", time), ("disease", disease)]
    named = [Field(role, sample.column(name).name) for role, name in parts if name is not None]
    notes = Notes()
    people = as_table(population, unnamed="the population table")
    cells = find_cells(sample, people, named, population_column, notes)
    if cells.table.find(CASES) is not None:
        raise InputError(f"{people.name} has a column {CASES!r} already. Rename or remove it.")
    counter = CaseCounter(cells, event)
    for source in sources:
        if isinstance(source, LongFile):
            patterns = {"age": case_fields.WITH_HOUR if born else case_fields.WITH_FRACTION}
            patterns["period"] = case_fields.WITH_HOUR
            wanted = {source.sample.column(f.header).name: patterns.get(f.role) for f in cells.fields}
            wanted |= {source.sample.column(event).name: case_fields.WITH_HOUR} if event else {}
            counter.add(source.read(wanted))
            counter.add_misshapen(source)
        else:
            counter.add(source)
    return counter.result(notes)


def _dates_of_age(sample: Table, age: Names, time: str | None) -> tuple[Any, Any]:
    """The columns of the dates of birth and of the event, if ages are to come from those."""
    if age is not None and not isinstance(age, str):
        if len(age) != 2:
            raise InputError(
                f"age= takes a column, or those of the dates of birth and of the event, not {age!r}."
            )
        return age[0], age[1]
    if age is None or not case_fields.are_dates(sample.column(age)):
        return None, None
    if time is None or not case_fields.are_dates(sample.column(time)):
        raise InputError(
            f"Column {age!r} holds dates. For ages, give the dates of the events too, as time= (--time)."
        )
    return age, time
