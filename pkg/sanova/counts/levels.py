"""Put each dimension's levels in their order."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from sanova.counts.ages import age_spans, describe_ages, read_ages, says_unknown_age
from sanova.counts.periods import Timeline, order_periods, unknown_periods
from sanova.counts.records import Dimension, Notes, Records, Values
from sanova.errors import listing
from sanova.tables.ids import fold_label

# Registries code their age groups from 0 or 1 up to about this.
_MOST_AGE_CODES = 22


def drop_unused(records: Records, on_map: int) -> Records:
    """Forget the levels that no record has, except for the areas of a map."""
    levels = [np.flatnonzero(dim.used) for dim in records.dims]
    if on_map:
        levels[0] = np.arange(on_map)
    return replace(records, dims=tuple(map(Dimension.with_levels, records.dims, levels)))


def order_by_label(records: Records, places: list[int]) -> Records:
    """Put the levels of these dimensions, which have gained some, in the order of their labels again."""
    for dim in [records.dims[place] for place in places if not _is_ordered(records, records.dims[place])]:
        order = sorted(range(dim.size), key=list(map(fold_label, dim.labels)).__getitem__)
        records = records.replacing(dim, dim.with_levels(order))
    return records


def order_ages(records: Records, notes: Notes) -> tuple[Records, Values | None]:
    """The records of known age, with the youngest group first, and the groups' edges."""
    if not records.having("age"):
        return records, None
    (dim,) = records.having("age")
    people = np.bincount(dim.codes, np.nan_to_num(records.population), dim.size)  # type: ignore[arg-type]
    is_age = np.array([span is not None for span in age_spans(dim.labels)])
    wordless = np.array([not re.search(r"\d", label) or label.isdigit() for label in dim.labels])
    unknown = ~is_age & (np.array(list(map(says_unknown_age, dim.labels))) | (wordless & (people == 0)))
    known = np.flatnonzero(~unknown | unknown.all())
    edges = read_ages([dim.labels[at] for at in known], source=f"column {dim.header!r}")
    if (lost := unknown[dim.codes]).any():
        listed = lost & (records.row >= 0)
        report = notes.warn if (records.high[listed] > 0).any() else notes.append
        labels = listing(repr(dim.labels[at]) for at in np.flatnonzero(unknown))
        report(f"Left out the rows of unknown age ({labels}), with {records.contents(listed)}.")
        records = records.take(~lost)
    (dim,) = records.having("age")
    order = np.argsort(edges[:, 0])
    ages, edges = dim.with_levels(known[order]), edges[order]
    if [str(label) for label in ages.labels] != (read := list(map(describe_ages, edges))):
        notes.append(f"Read the ages in column {dim.header!r} as {listing(read, most=25)}.")
    like_codes = edges[0, 0] <= 1 and edges[-1, 1] == edges[0, 0] + len(edges) <= _MOST_AGE_CODES
    if (
        like_codes
        and len(edges) > 2
        and all(re.fullmatch(r"(?i)(ages?\W*|age_)?\d+", label) for label in ages.labels)
    ):
        notes.warn(
            f"Column {dim.header!r} was read as single years of age, from {read[0]} to {read[-1]}. If these "
            "are codes for age groups, give a column of the groups themselves, such as 0-4 and 85+."
        )
    return records.replacing(dim, ages), edges


def doubt_overlapping_ages(dim: Dimension, notes: Notes) -> None:
    """Warn of strata that are ranges of ages, and share some."""
    spans = age_spans(dim.labels)
    ranges = sorted((span, label) for span, label in zip(spans, dim.labels, strict=True) if span)
    for (young, first), (old, second) in pairwise(ranges):
        if old[0] < young[1] - 1 and min(np.diff(young), np.diff(old)) > 1 and young != old:
            notes.warn(
                f"{first!r} and {second!r} overlap, in column {dim.header!r}, so their cases may count "
                "twice. Keep groups that do not, with read_table(where=) (--where)."
            )
            return


def without_unknown_periods(records: Records, notes: Notes) -> Records:
    """Leave out the rows whose year is "not stated", or a code for that such as 9999."""
    for dim in records.having("period"):
        levels = np.flatnonzero(dim.used)
        unknown = levels[unknown_periods([dim.labels[at] for at in levels], dim.header)]
        if (lost := np.isin(dim.codes, unknown)).any():
            labels = listing(repr(dim.labels[at]) for at in unknown)
            notes.warn(f"Left out the rows of unknown period ({labels}), with {records.contents(lost)}.")
            return records.take(~lost)
    return records


def order_time(records: Records, notes: Notes) -> tuple[Records, Timeline | None]:
    """The periods from first to last."""
    if not records.having("period"):
        return records, None
    (dim,) = records.having("period")
    timeline = order_periods(dim.labels, records.table.frame[dim.header], notes)
    return records.replacing(dim, replace(dim.with_levels(timeline.order), labels=timeline.labels)), timeline


def order_diseases(records: Records) -> Records:
    """The commonest first, unless the column is an ordered Categorical."""
    dim = records.disease
    if _is_ordered(records, dim):
        return records
    totals = np.bincount(dim.codes, np.nan_to_num(records.low), dim.size)
    order = sorted(range(dim.size), key=lambda code: (-totals[code], dim.labels[code]))
    return records.replacing(dim, dim.with_levels(order))


def order_numbered(records: Records, dim: Dimension) -> Records:
    """A column of whole numbers keeps them as its labels, in their order."""
    if dim.header is None or not pd.api.types.is_integer_dtype(records.table.frame[dim.header]):
        return records
    if not all(re.fullmatch(r"-?\d+", str(label)) for label in dim.labels):
        return records
    numbered = replace(dim, labels=tuple(map(int, dim.labels)))
    return records.replacing(dim, numbered.with_levels(np.argsort(numbered.labels)))


def _is_ordered(records: Records, dim: Dimension) -> bool:
    return dim.header is not None and bool(getattr(records.table.frame[dim.header].dtype, "ordered", False))
