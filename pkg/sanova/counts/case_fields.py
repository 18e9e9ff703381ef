"""Read the ages and dates of single cases, and find the group or period that holds each."""

import re
from collections.abc import Hashable, Sequence
from datetime import date

import numpy as np
import pandas as pd

from sanova.counts.ages import OLDEST, age_span, age_spans
from sanova.counts.dates import first_days
from sanova.counts.periods import period_edges, period_spans
from sanova.counts.records import Codes, Values
from sanova.errors import InputError
from sanova.tables.ids import fold_label, id_text, match_ids

# The first group is all that matters: the day, and the whole years.
WITH_HOUR = r"\s*(\S+\d)[T ]\d\d?:\d\d.*"
WITH_FRACTION = r"\s*(\d{1,3})[.,]\d+\s*"
_EPOCH = date(1970, 1, 1).toordinal()
_ORDERS = ("%Y-%m-%d", "%Y%m%d", "%d-%b-%Y", "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y", "%d%b%Y")
_YEARS_IN = {
    "month": 12,
    "mo": 12,
    "week": 52.18,
    "wk": 52.18,
    "day": 365.25,
    "hour": 8766,
    "minute": 525_960,
}
_INFANT = re.compile(rf"(\d+) ?({'|'.join(_YEARS_IN)})s?")


def distinct(column: pd.Series, *, whole: bool = False) -> tuple[Codes, pd.Series]:
    """Each row's code, and the value of each. The last value is the empty one, whose code is -1."""
    if column.dtype.kind == "M":
        column = column.dt.tz_localize(None).dt.normalize()
    elif whole and column.dtype.kind == "f":
        column = np.floor(column)
    codes, values = pd.factorize(column)
    return codes, pd.Series([*values, None], dtype=object, name=column.name)


def read_days(values: pd.Series) -> list[Values]:
    """Each value's day as an ordinal, or NaN. There are two readings if day and month could be swapped."""
    texts = values.map(id_text, na_action="ignore").fillna("").astype(str)
    texts = texts.str.replace(f"^{WITH_HOUR}$", r"\1", regex=True).str.replace(r"[/., ]+", "-", regex=True)
    texts = texts.where(texts.str.contains(r"\d{4}") & (texts.str.len() > 7), "")

    def parsed(order: str) -> Values:
        days = pd.to_datetime(texts, format=order, errors="coerce").to_numpy().astype("datetime64[D]")
        return np.where(np.isnat(days), np.nan, days.astype(float) + _EPOCH)

    certain = np.fmax.reduce([parsed(order) for order in _ORDERS])
    readings = [np.fmax(certain, parsed(order)) for order in ("%d-%m-%Y", "%m-%d-%Y")]
    known = [np.isfinite(days).sum() for days in readings]
    if known[0] == known[1] and not np.array_equal(readings[0], readings[1], equal_nan=True):
        return readings
    return [readings[int(known[1] > known[0])]]


def are_dates(column: pd.Series) -> bool:
    """Whether most of the first values are days."""
    values = distinct(column.iloc[:1000])[1]
    return bool(np.isfinite(read_days(values)[0]).sum() > (len(values) - 1) / 2)


def agreed(readings: Sequence[Codes], header: Hashable) -> Codes:
    """The one result of all readings of some dates."""
    if any(not np.array_equal(readings[0], other) for other in readings[1:]):
        raise InputError(
            f"The dates in column {header!r} could have the day or the month first, and that changes the "
            "counts. Write them as 2020-01-31."
        )
    return readings[0]


def calendar_numbers(days: Values) -> Values:
    """Days as 20200131, so that a difference of 10,000 is a birthday."""
    dates = pd.DatetimeIndex(
        (np.nan_to_num(days, nan=_EPOCH) - _EPOCH).astype("int64").astype("datetime64[D]")
    )
    return np.where(np.isnan(days), np.nan, 10_000 * dates.year + 100 * dates.month + dates.day)


def holding(spans: Values, first: Values, after: Values) -> Codes:
    """The span that holds each interval, or -1. The spans do not overlap."""
    order = np.argsort(spans[:, 0])
    found = order[np.maximum(np.searchsorted(spans[order, 0], first, side="right") - 1, 0)]
    return np.where((spans[found, 0] <= first) & (after <= spans[found, 1]), found, -1)


def place_years_of_age(years: Values, groups: Sequence[str]) -> Codes:
    """The group of each age in whole years. 999 and the like are in none."""
    return holding(
        np.array(age_spans(groups), dtype=float), np.where(years <= OLDEST, years, np.nan), years + 1
    )


def place_ages(values: pd.Series, groups: Sequence[str]) -> Codes:
    """The group that holds each age, or each narrower group of ages; -1 if none does."""
    spans = np.full((len(values), 2), np.nan)
    for at, value in enumerate(values):
        text = "" if value is None else fold_label(value)
        if found := re.fullmatch(r"(\d{1,3})([.,]\d+)?", text):
            spans[at] = (int(found[1]), int(found[1]) + 1) if int(found[1]) <= OLDEST else np.nan
        elif found := _INFANT.fullmatch(text):
            spans[at] = int(found[1]) // _YEARS_IN[found[2]] + np.array([0, 1])
        elif not re.match(r"-\d", text):
            spans[at] = age_span(text) or np.nan
    placed = holding(np.array(age_spans(groups), dtype=float), spans[:, 0], spans[:, 1])
    by_label = match_ids(values, groups, noun="label", target="the populations").positions
    return np.where(by_label >= 0, by_label, placed)


def place_times(values: pd.Series, periods: Sequence[str], header: Hashable) -> Codes:
    """The period that holds each date, or each shorter period; -1 if none does."""
    by_label = match_ids(values, periods, noun="label", target="the populations").positions
    if (edges := period_edges(periods, header)) is None:
        return by_label
    days = first_days(edges)
    placed = agreed([holding(days, each, each + 1) for each in read_days(values)], values.name)
    others = np.flatnonzero((placed < 0) & (by_label < 0) & values.notna().to_numpy())
    spans = period_spans([id_text(values.iloc[at]) for at in others], values.name) if len(others) else []
    for at, span in zip(others, spans, strict=True):
        if span and 1 < span[0] < 9000:
            first, after = first_days(np.array(span))
            # A week that straddles the new year belongs to the year of its middle.
            first, after = (first + 3, first + 4) if after - first == 7 else (first, after)
            placed[at] = holding(days, np.array([first]), np.array([after]))[0]
    return np.where(by_label >= 0, by_label, placed)
