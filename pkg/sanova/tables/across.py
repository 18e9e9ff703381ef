"""Stack a table whose years, or ages, run across its columns."""

import calendar
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from sanova.errors import InputError, counted, listing
from sanova.tables import limits
from sanova.tables.exports import census
from sanova.tables.table import Table

VALUE = "value"
_YEAR = r"(?:1[89]|20)\d\d"
# A year, a span of years, or a year with its quarter, month, week or day.
_PART_OF_YEAR = rf"\b(?i:{'|'.join([*calendar.month_name[1:], *calendar.month_abbr[1:]])}|Q[1-4])"
_PERIOD = re.compile(
    rf"(?:{_PART_OF_YEAR}[- ]|(?<!\d)){_YEAR}(?:\s?[-–/_]\s?{_YEAR}|[-–/_ ]?[QMWS]?\d\d?(?:-\d\d)?)?(?!\d)"
)
_AGES = re.compile(r"(?:[<>≤≥]=?\s*)?\d+(?:\s*(?:[-–_]|[^\W\d]{1,3})\s*\d+|\s*\+|_?plus)?")
_CODE = re.compile(r"[^\W\d_]{2,}\d+")
_JOINERS = " _:.,-–()[]"

# For each measure, the header that holds it at each level.
Plan = dict[str, dict[str, str]]


def stack(table: Table, name: str) -> Table:
    """One row for each row and level, with the level in a column `name`.

    Headers such as "2019" give one column, "value". "deaths_2019" and "pop_2019" give "deaths" and "pop".
    """
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"across is a name for what the headers hold, such as 'year', not {name!r}.")
    if (stacked_ages := census.stack_ages(table, name)) is not None:
        return stacked_ages
    plan = find_levels(table)
    if not plan:
        raise InputError(
            f"No years or ages run across the columns of {table.name}, which are "
            f"{listing(map(repr, table.frame.columns))}. Leave out across= (--across)."
        )
    frame, stacked = table.frame, [header for headers in plan.values() for header in headers.values()]
    others = frame.drop(columns=stacked)
    if clashes := [new for new in (name, *plan) if new in others or (new == name and new in plan)]:
        raise InputError(
            f"Stacking {table.name} makes a column {clashes[0]!r}, and it has one already. "
            "Give across= (--across) another name, or rename that column."
        )
    levels = list(dict.fromkeys(level for headers in plan.values() for level in headers))
    limits.check_shape(
        table.name, len(frame) * len(levels), others.shape[1] + len(plan) + 1, bytes_per_cell=30
    )
    rows = np.tile(np.arange(len(frame)), len(levels))
    long = others.iloc[rows].reset_index(drop=True)
    as_numbers = all(re.fullmatch(r"0|[1-9]\d{0,8}", level) for level in levels)
    long[name] = np.repeat([int(level) for level in levels] if as_numbers else levels, len(frame))
    gap = pd.Series(np.nan, index=frame.index)
    for measure, headers in plan.items():
        pieces = [frame[headers[level]] if level in headers else gap for level in levels]
        long[measure] = pd.concat(pieces, ignore_index=True)
    note = (
        f"Stacked {counted(len(stacked), 'column')} of {table.name} ({listing(stacked, most=30)}) into "
        f"{listing(map(repr, plan))} by {name!r}. Repeated {listing(others.columns) or 'none'}."
    )
    lines = None if table.lines is None else table.lines[rows]
    codes, doubts = dict(table.codes), dict(table.doubts)
    for measure, header in (
        (measure, header) for measure, found in plan.items() for header in found.values()
    ):
        if header in codes:
            codes[measure] = {**codes.get(measure, {}), **codes.pop(header)}
        if header in doubts:
            doubts[measure] = doubts.pop(header)
    return replace(table, frame=long, lines=lines, codes=codes, doubts=doubts, notes=(*table.notes, note))


def find_levels(table: Table) -> Plan:
    """The columns of numbers whose headers are periods or, failing that, ages. Empty if there are none."""
    headers = [
        header for header in table.frame.columns if re.search(r"\d", header) and _is_measured(table, header)
    ]
    periods = _by_measure(headers, _PERIOD)
    # A lone "population 2020" beside the years is a column like any other.
    if series := {measure: found for measure, found in periods.items() if len(found) > 1 or not measure}:
        return _named(series)
    ages = _by_measure([header for header in headers if not _PERIOD.search(header)], _AGES)
    series = {measure: found for measure, found in ages.items() if len(found) > 1}
    if len(series) > 1 and len({tuple(found) for found in series.values()}) == 1:
        return _named(_with_open_ends(series, ages))
    # "Under 1" and "85 and over" are worded unlike the groups between them, and "GEOID10" is no age.
    alike = {header for found in series.values() for header in found.values()}
    members = {header for found in ages.values() for header in found.values()}
    groups = [
        header for header in headers if header in alike or (header in members and not _CODE.fullmatch(header))
    ]
    return {VALUE: {header: header for header in groups}} if len(groups) > 1 else {}


def _is_measured(table: Table, header: str) -> bool:
    if header in table.doubts:
        return True
    values, is_text = table.numbers_among_text(header)
    return bool(np.isfinite(values).any()) or table.frame[header][is_text].nunique() <= 2


def _by_measure(headers: list[str], level: re.Pattern[str]) -> Plan:
    plan: Plan = defaultdict(dict)
    for header in headers:
        if found := level.search(header):
            measure = (
                f"{header[: found.start()].strip(_JOINERS)} {header[found.end() :].strip(_JOINERS)}".strip()
            )
            if found[0] in plan[measure]:
                raise InputError(
                    f"The columns {plan[measure][found[0]]!r} and {header!r} are alike. Rename one."
                )
            plan[measure][found[0]] = header
    return dict(plan)


def _with_open_ends(series: Plan, ages: Plan) -> Plan:
    """Add "male under 1" and "male 85 and over" to "male"."""
    plan = {measure: dict(found) for measure, found in series.items()}
    for header in (header for measure in ages.keys() - series for header in ages[measure].values()):
        for measure in sorted(series, key=len, reverse=True):
            stem = measure.split(" ")[0]
            if stem and header.startswith(stem):
                plan[measure][header.removeprefix(stem).strip(_JOINERS)] = header
                break
    return {
        measure: dict(sorted(found.items(), key=lambda item: _first_age(item[0])))
        for measure, found in plan.items()
    }


def _first_age(level: str) -> int:
    return int(re.findall(r"\d{1,9}", level)[0]) if re.search(r"\d", level) else 0


def _named(plan: Plan) -> Plan:
    # R puts an X before a header that starts with a digit.
    return {
        VALUE if len(measure) < 2 and len(plan) == 1 else measure or VALUE: found
        for measure, found in plan.items()
    }
