"""Read a column of counts, in which zero, missing and suppressed are three things."""

import re
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from sanova.counts.records import Notes, Records, Values
from sanova.counts.request import Bounds, CountRequest
from sanova.errors import InputError, counted, listing
from sanova.tables.ids import fold_label
from sanova.tables.numbers import DASHES
from sanova.tables.table import Table

# Far above any real count, and far below where floats stop holding whole numbers.
LARGEST_COUNT = 1e12
# Registries hide counts below some limit up to about this one.
_HIGHEST_LIMIT = 25

_MARKER = re.compile(r"\*+|[\^~†‡]|[\[(]?(suppressed|supp?r?\.?|censored|masked|redacted|[scdx])[\])]?\*?")
_RANGE = re.compile(r"(?:between )?(\d+) ?(?:-|–|—|to|and|\.\.) ?(\d+)")
# Each pattern with the shift from its number to the bound.
_UPPER_BOUNDS = (
    (re.compile(r"(?:<|less than|fewer than|under|below) ?(\d+)"), -1),
    (re.compile(r"(?:<=|=<|≤|at most|up to) ?(\d+)"), 0),
    (re.compile(r"(\d+) or (?:fewer|less|under)"), 0),
)
_LOWER_BOUNDS = (
    (re.compile(r"(?:>|more than|over|above) ?(\d+)"), 1),
    (re.compile(r"(?:>=|≥|at least) ?(\d+)"), 0),
    (re.compile(r"(\d+) ?(?:\+|or more|or over)"), 0),
)
_DATE = re.compile(
    r"\d{4}-\d\d-\d\d.*|(\d+[- ./]+)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*([- ./]+\d+)?"
)


def own_bounds(text: str) -> Bounds | None:
    """The smallest and largest count that text such as "1-9", "<5" or "3 or fewer" allows."""
    text = fold_label(text)
    if (match := _RANGE.fullmatch(text)) and float(match[1]) <= float(match[2]):
        return float(match[1]), float(match[2])
    for pattern, shift in _UPPER_BOUNDS:
        if (match := pattern.fullmatch(text)) and float(match[1]) + shift >= 0:
            return 0.0, float(match[1]) + shift
    for pattern, shift in _LOWER_BOUNDS:
        if match := pattern.fullmatch(text):
            return float(match[1]) + shift, np.inf
    return None


def read_cases(table: Table, header: Hashable, request: CountRequest) -> Values:
    """(2, row): the lower and upper bound of each count. NaN where it is missing, or cannot be read."""
    values, is_text = table.numbers_among_text(header)
    bounds = np.array([values, values])
    if is_text.any() and request.family != "normal":
        codes, texts = pd.factorize(table.frame[header][is_text].astype(str).str.strip())
        readings = [_bounds_of(text, table, request) or (np.nan, np.nan) for text in texts]
        bounds[:, is_text] = np.array(readings, dtype=float)[codes].T
    return bounds


def check_cases(records: Records, header: Hashable, request: CountRequest, notes: Notes) -> None:
    """Refuse what is no count among one column's records, and say how suppressed counts were read."""
    table = records.table
    is_text = table.numbers_among_text(header)[1][records.row]
    if is_text.any():
        cells = table.frame[header].iloc[records.row[is_text]]
        codes, texts = pd.factorize(cells.astype(str).str.strip(), sort=True)
        shown, readings = _shown_counts(records), []
        for code, text in enumerate(texts):
            reading = _bounds_of(text, table, request)
            if reading is None:
                chosen = is_text.copy()
                chosen[is_text] = codes == code
                raise InputError(
                    f"Column {header!r} has {text[:60]!r} in {records.where(chosen)}. {_advice(text, shown)}"
                )
            source = ", as the file's footer states" if not (request.suppressed or own_bounds(text)) else ""
            readings.append(f"{text!r} as {span(reading)}{source}")
            if doubt := _contradiction(reading, shown, stated=own_bounds(text) is None):
                notes.warn(f"{text!r} in column {header!r} was read as {span(reading)}, but {doubt}")
        notes.append(
            f"Column {header!r} has {counted(int(is_text.sum()), 'suppressed count')}, known only "
            f"within bounds. Read {listing(readings, most=6)}."
        )
    elif request.suppressed is not None:
        notes.append(f"Bounds for suppressed counts were given, but column {header!r} has no such cell.")
    require_counts(
        records,
        header,
        np.round(records.low) if request.fractional == "round" else records.low,
        "Give whole numbers of cases, not rates or yearly averages. If cases were apportioned between "
        'areas, give fractional="round" (--fractional round).',
    )


def require_counts(records: Records, header: Hashable, values: Values, if_fractional: str) -> None:
    """Refuse values that no count can have."""
    faults = (
        (
            values < 0,
            "negative counts",
            "If that is a code for a missing count, say so with read_table(missing=) (--missing).",
        ),
        (values % 1 > 0, "fractional counts", if_fractional),
        (values > LARGEST_COUNT, f"counts above {LARGEST_COUNT:,.0f}", "Check that it is the right column."),
    )
    for chosen, fault, advice in faults:
        if chosen.any():
            raise InputError(
                f"Column {header!r} has {fault} ({records.table.values(header, records.rows(chosen))}) in "
                f"{records.where(chosen)}. {advice}"
            )


def round_cases(records: Records, notes: Notes) -> Records:
    """Round each count to the nearest whole number, and a half to the even one."""
    fractional = records.low % 1 > 0
    if not fractional.any():
        return records
    low, high = np.round(records.low), np.round(records.high)
    before, after = (np.sort(x[records.low == records.high]).sum() for x in (records.low, low))
    report = notes.warn if abs(after - before) > 0.05 * before else notes.append
    report(
        f"Rounded {counted(int(fractional.sum()), 'fractional count')}, which takes the total from "
        f"{before:,.1f} to {after:,.0f} cases."
    )
    return replace(records, low=low, high=high)


def span(bounds: Bounds) -> str:
    """Bounds in words."""
    if bounds[0] == bounds[1]:
        return f"{bounds[0]:.0f}"
    return f"{bounds[0]:.0f} or more" if np.isinf(bounds[1]) else f"{bounds[0]:.0f} to {bounds[1]:.0f}"


def _bounds_of(text: str, table: Table, request: CountRequest) -> Bounds | None:
    if _MARKER.fullmatch(fold_label(text)):
        return request.suppressed or table.suppressed
    own, given = own_bounds(text), request.suppressed
    # "<5" does not say whether zeros are hidden too, and suppressed=(1, 4) does.
    return given if own and given and own == (0, given[1]) else own


def _shown_counts(records: Records) -> Values:
    """The exact counts. A zero where nobody lives says nothing of the registry's rule."""
    sizes = records.expected if records.population is None else records.population
    return records.low[(records.low == records.high) & (True if sizes is None else sizes > 0)]


def _option(low: float, high: float) -> str:
    return f"suppressed=({low:.0f}, {high:.0f}) (--suppressed {low:.0f} {high:.0f})"


def _contradiction(bounds: Bounds, shown: Values, *, stated: bool) -> str | None:
    """What the counts that are shown say against the bounds of those that are hidden."""
    low, high = bounds
    if np.isinf(high):
        return None
    if low == 0 and high > 1 and (shown == 0).any():
        return (
            "the column shows zeros, so it is unlikely to hide any, and that bound lowers the rates of "
            f"the hidden cells. Give {_option(1, high)}."
        )
    smallest = shown[shown > 0].min(initial=np.inf)
    if not stated or smallest > _HIGHEST_LIMIT:
        return None
    inside = (shown >= max(low, 1)) & (shown <= high)
    if inside.any():
        advice = f" The counts suggest {_option(low, smallest - 1)}." if smallest - 1 > low else ""
        return (
            f"the column shows {counted(int(inside.sum()), 'count')} in that range, the smallest "
            f"{shown[inside].min():.0f}. Check the registry's rule.{advice}"
        )
    # Had the counts between been shown, about as many would be there as just above.
    gap = smallest - high - 1
    if gap > 0 and ((shown >= smallest) & (shown < smallest + gap)).sum() >= 8:
        return (
            f"the column shows no count from {high + 1:.0f} to {smallest - 1:.0f} and many just above. "
            f"The counts suggest {_option(low, smallest - 1)}."
        )
    return None


def _advice(text: str, shown: Values) -> str:
    if _MARKER.fullmatch(fold_label(text)):
        low, smallest = int((shown == 0).any()), shown[shown > 0].min(initial=np.inf)
        seen = "shows zeros" if low else "shows no zeros"
        if low + 1 < smallest <= _HIGHEST_LIMIT and (smallest <= 11 or (shown < 2 * smallest).sum() > 4):
            example = f"and no other count below {smallest:.0f}, which suggests {_option(low, smallest - 1)}"
        else:
            example = f"and does not show the limit. If counts below 10 are hidden, give {_option(low, 9)}"
        return f"Say which counts are suppressed. The column {seen} {example}. Check the registry's notes."
    if text in DASHES:
        return (
            f"A dash can mean zero, missing or suppressed. Say which, with read_table(zero=[{text!r}]) "
            f"(--zero={text}) or read_table(missing=[{text!r}]) (--missing={text})."
        )
    if _DATE.fullmatch(fold_label(text)):
        return "A spreadsheet may have turned a range such as 1-9 into a date. Use the original file."
    return (
        'A count is a whole number, an empty cell, "Suppressed", "*", or bounds such as "1-9" and "<5". '
        "Say what another mark means with read_table(zero=, missing=) (--zero, --missing)."
    )
