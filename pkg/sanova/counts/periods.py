"""Put the labels of periods in order of time, and find where each lies."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from sanova.counts.dates import is_number, read_dates, read_numbered, year_range
from sanova.counts.records import Notes, Values
from sanova.errors import InputError, listing

Periods = tuple[str, ...] | tuple[int, ...] | tuple[float, ...]

_MIDNIGHT = re.compile(r"[ T]00:00(:00)?$")


@dataclass(frozen=True)
class Timeline:
    """Periods from first to last.

    Attributes:
        order: The position of each among the labels that were given.
        spans: (period, 2): where each starts and ends, in years if `in_years` and otherwise in steps.
    """

    order: list[int]
    labels: Periods
    spans: Values
    in_years: bool


def year_span(label: object) -> tuple[float, float] | None:
    """The first year of a year or a range of years, and the first year after it."""
    return year_range(str(label).casefold())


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
    spans = read_numbered(texts) if dated is None else dated
    order = list(range(len(labels)))
    if len(labels) == 1 or (isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered):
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
    return Timeline(order, periods, spans, dated is not None)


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
