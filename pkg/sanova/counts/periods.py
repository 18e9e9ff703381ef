"""Put the labels of periods in order of time, and find where each lies."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from sanova.counts.ages import says_unknown_age
from sanova.counts.dates import is_number, read_dates, read_numbered, widened, without_months, year_range
from sanova.counts.records import Mask, Notes, Values
from sanova.errors import InputError, listing

Periods = tuple[str, ...] | tuple[int, ...] | tuple[float, ...]

_MIDNIGHT = re.compile(r"[ T]00:00(:00)?$")
_YEAR_HEADER = re.compile(r"year|\byr\b|\bfy\b|a[nñ]n?o|ann[eé]e|jahr|jaar|år", re.IGNORECASE)
_NO_YEAR = re.compile(r"9{2,3}|9999.*|9998|8888|7777|0+|-\d+")


@dataclass(frozen=True)
class Timeline:
    """Periods from first to last.

    Attributes:
        order: The position of each among the labels that were given.
        spans: (period, 2): where each starts and ends, in years if `in_years` and otherwise in steps.
        edges: The same, but a date stands for its week or month where the dates lie that far apart.
    """

    order: list[int]
    labels: Periods
    spans: Values
    in_years: bool
    edges: Values


def year_spans(labels: Sequence[object], header: Hashable) -> list[tuple[float, float] | None]:
    """For each year or range of years, its first year and the first after it. Yearly dates are years."""
    texts = [_MIDNIGHT.sub("", str(label)).casefold() for label in labels]
    spans = [year_range(text) for text in without_months(texts)]
    if not any(spans) and (edges := period_edges(labels, header)) is not None:
        return [(first, after) if after - first == 1 else None for first, after in edges.tolist()]
    return spans


def period_edges(labels: Sequence[object], header: Hashable) -> Values | None:
    """(label, 2): where each period starts and ends, in years. None if the labels are no dates."""
    texts = [_MIDNIGHT.sub("", str(label)).casefold() for label in labels]
    if not texts or len(texts) > 100_000:
        return None
    spans = read_dates(texts, str(header))
    return _two_digit_years(texts, header) if spans is None else widened(spans, str(header))


def unknown_periods(labels: Sequence[str], header: Hashable) -> Mask:
    """The labels that stand for no period, in a column whose others are years or dates."""
    unknown = np.array([bool(_NO_YEAR.fullmatch(label)) or says_unknown_age(label) for label in labels])
    known = [label for label, lacking in zip(labels, unknown, strict=True) if not lacking]
    years = [label for label in known if re.fullmatch(r"(1[89]|2[01])\d\d", label)]
    odd = [label for label in known if is_number(label) and not 1000 <= float(label) < 3000]
    if odd and len(years) > len(odd) and len(years) + len(odd) == len(known):
        raise InputError(
            f"Column {header!r} holds years, and {listing(odd)} cannot be one. Correct those rows, or leave "
            "them out with read_table(where=) (--where)."
        )
    if not unknown.any() or not known:
        return np.zeros(len(labels), dtype=bool)
    if read_dates([_MIDNIGHT.sub("", label).casefold() for label in known], str(header)) is not None:
        return unknown
    # Among steps, or years of two digits, 0 and 99 are periods like any other.
    is_short = all(len(label) < 3 for label in known)
    return unknown & np.array([not is_number(label) or (is_short and len(label) > 3) for label in labels])


def _two_digit_years(texts: Sequence[str], header: Hashable) -> Values | None:
    """Years such as 98, 99, 00, 01, which run on through the turn of the century."""
    steps = read_numbered(texts)
    if steps is None or len(steps) < 2:
        return None
    numbers = steps.mean(axis=1)
    gaps = np.diff(ordered := np.sort(numbers))
    if (numbers % 1).any() or ordered[0] < 0 or ordered[-1] > 99 or gaps.max() < 30:
        return None
    across, others = 100 + ordered[0] - ordered[-1], np.delete(gaps, gaps.argmax())
    runs_on = across <= 10 and across <= others.min(initial=1)
    if not runs_on and not (_YEAR_HEADER.search(str(header)) and across < gaps.max()):
        return None
    return np.add.outer(numbers + np.where(numbers > ordered[gaps.argmax()], 1900, 2000), [0.0, 1.0])


def period_spans(labels: Sequence[str], header: Hashable) -> list[tuple[float, float] | None]:
    """Where each label lies in years, in a column that may hold totals too; None for one that is no date."""
    texts = [_MIDNIGHT.sub("", label).casefold() for label in labels]
    dated = [text for text in texts if re.search(r"\d", text)]
    if dated and (spans := read_dates(dated, str(header))) is not None:
        found = dict(zip(dated, map(tuple, spans.tolist()), strict=True))
        return [found.get(text) for text in texts]
    alone = [read_dates([text], str(header)) for text in texts]
    return [None if span is None else (span[0, 0], span[0, 1]) for span in alone]


def order_periods(labels: Sequence[str], column: pd.Series, notes: Notes) -> Timeline:
    """Read the labels of a column of periods. An ordered Categorical's are in its order, and keep it."""
    labels = [_MIDNIGHT.sub("", label) for label in labels]
    texts = [label.casefold() for label in labels]
    dated = read_dates(texts, str(column.name))
    is_ordered = isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered
    if dated is None and (dated := _two_digit_years(texts, column.name)) is not None:
        first, last = dated[:, 0].argmin(), dated[:, 0].argmax()
        notes.warn(
            f"Read the periods in column {column.name!r} as years of two digits, from {labels[first]} for "
            f"{dated[first, 0]:.0f} to {labels[last]} for {dated[last, 0]:.0f}. Write them in full."
        )
        labels = [f"{year:.0f}" for year in dated[:, 0]] if all(map(is_number, labels)) else labels
    spans = read_numbered(texts) if dated is None else dated
    order = list(range(len(labels)))
    if len(labels) == 1 or is_ordered:
        if spans is None or (np.diff(spans[:, 0]) < 0).any():
            dated, spans = None, np.add.outer(order, [-0.5, 0.5])
    elif spans is None:
        raise InputError(
            f"The order of the periods in column {column.name!r} is not certain: {listing(labels, most=6)}. "
            "Write them as numbers, years, ranges of years (2001-2005), quarters (2001 Q3), weeks (2001-W07) "
            "or dates (2001-07 or 2001-07-31), or make the column an ordered Categorical."
        )
    else:
        order = np.argsort(spans[:, 0], kind="stable").tolist()
    ordered, spans = [labels[position] for position in order], spans[order]
    _check_overlaps(spans if dated is not None else spans[:, [0, 0]], ordered, column.name, notes)
    periods: Periods = tuple(ordered)
    if all(map(is_number, ordered)):
        values = [float(label) for label in ordered]
        periods = tuple(map(int, values)) if all(v.is_integer() for v in values) else tuple(values)
    elif len(ordered) > 1:
        notes.append(f"The periods run in the order {listing(ordered, most=12)}.")
    edges = spans if dated is None else widened(spans, str(column.name))
    return Timeline(order, periods, spans, dated is not None, edges)


def _check_overlaps(spans: Values, labels: list[str], header: Hashable, notes: Notes) -> None:
    pairs = list(pairwise(labels))
    if (same := np.diff(spans[:, 0]) == 0).any():
        first, second = pairs[same.argmax()]
        raise InputError(
            f"The periods {first!r} and {second!r} in column {header!r} start at the same time. Spell each "
            "period one way, and keep only periods that do not overlap, with read_table(where=) (--where)."
        )
    if (shared := spans[1:, 0] < spans[:-1, 1] - 1e-6).any():
        first, second = pairs[shared.argmax()]
        notes.warn(
            f"The periods in column {header!r} overlap, as {first!r} and {second!r} do. A case that is in "
            "several counts more than once, which makes intervals too narrow. Keep periods that share no "
            "year, with read_table(where=) (--where)."
        )
