"""Add strata up to cells, and say which cells have no data."""

from collections.abc import Sequence

import numpy as np

from sanova.counts.absent import doubt_gaps
from sanova.counts.expected.strata import Stratified
from sanova.counts.records import Mask, Notes, Values
from sanova.counts.request import CountRequest
from sanova.errors import counted, listing


def count_bounds(table: Stratified) -> tuple[Values, Values]:
    """Each cell's bounds: the sums of its strata's, narrowed by any published total of those strata."""
    records = table.records
    low, high = (table.total(bound, records.has_count) for bound in (records.low, records.high))
    for sums in records.sums:
        member = sums.group >= 0
        first, last = np.full(len(sums.low), low.size), np.full(len(sums.low), -1)
        np.minimum.at(first, sums.group[member], table.cell[member])
        np.maximum.at(last, sums.group[member], table.cell[member])
        inside = first == last
        rest = records.has_count & ~(member & inside[sums.group])
        least, most = (
            np.nan_to_num(table.total(own, rest), posinf=np.inf)
            + np.bincount(first[inside], summed[inside], low.size).reshape(low.shape)
            for own, summed in ((records.low, sums.low), (records.high, sums.high))
        )
        agrees = (least <= high) & (low <= most)
        low, high = (
            np.where(agrees, np.maximum(low, least), low),
            np.where(agrees, np.minimum(high, most), high),
        )
    return low, high


def denominator_grid(table: Stratified, values: Values) -> Values:
    """Sum over the strata that have a count, so that it matches the cases; over all, if none has."""
    beside_counts = table.total(values, table.records.has_count)
    return np.where(np.isnan(beside_counts), table.total(values, np.ones(len(values), bool)), beside_counts)


def describe_strata(table: Stratified, low: Values, high: Values, notes: Notes) -> None:
    """Notes on cells that are made of suppressed, missing or absent strata."""
    if len(table.strata) == 1:
        return
    ones = np.ones(len(table.cell))
    with_count = table.total(ones, table.records.has_count)
    if hidden := int((low < high).sum()):
        notes.append(
            f"Suppressed strata leave the total of {counted(hidden, 'cell')} known only within bounds."
        )
    if partial := int((with_count < table.total(ones, ones > 0)).sum()):
        notes.warn(
            f"Some strata have a missing count in {counted(partial, 'cell')}. The observed and expected "
            "counts there cover the other strata only."
        )
    # A disease of one sex has no rows for the other in any area, which is no gap.
    pairs = np.unique(table.disease * len(table.strata) + table.stratum)
    usual = np.bincount(pairs // len(table.strata), minlength=len(table.diseases))
    if (short := table.total(ones, ones > 0) < usual).any():
        notes.warn(
            f"Rows for some strata are absent from {counted(int(short.sum()), 'cell')}, in "
            f"{_areas(table.records.area.labels, short)}. If those strata have people but no cases, give "
            "absent=0 (--absent 0) and their populations, or the expected counts will be too low."
        )


def describe_gaps(
    table: Stratified, low: Values, expected: Values, request: CountRequest, notes: Notes
) -> None:
    """Notes on the cells that are predicted, not observed."""
    ids = table.records.area.labels
    listed = (table.records.row >= 0) | table.records.has_count
    has_row = np.bincount(table.cell[listed], minlength=low.size).reshape(low.shape) > 0
    absent = np.broadcast_to(~has_row.any(axis=(1, 2), keepdims=True), low.shape)
    if absent.any():
        notes.append(f"Kept on the map and predicted, with no row in the data: {_areas(ids, absent)}.")
    if (gaps := np.isnan(low) & ~absent).any():
        notes.append(
            f"Predicted, because the value is missing (not zero): {counted(int(gaps.sum()), 'cell')} "
            f"in {_areas(ids, gaps)}."
        )
    if (empty := (expected == 0) & ~np.isnan(low)).any():
        notes.append(
            f"Predicted, because no case is expected and so the count says nothing of the risk: "
            f"{counted(int(empty.sum()), 'cell')} in {_areas(ids, empty)}."
        )
    if not has_row.all() and request.family != "normal":
        doubt_gaps(table.records, request, notes)


def _areas(ids: Sequence[object], cells: Mask) -> str:
    chosen = np.flatnonzero(cells.any(axis=(1, 2))).tolist()
    return f"{counted(len(chosen), 'area')} ({listing(ids[position] for position in chosen)})"
