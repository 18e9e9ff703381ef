"""Set the totals of a table aside, and say which they were."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sanova.counts.records import Dimension, Mask, Notes, Records, combine
from sanova.counts.request import CountRequest
from sanova.counts.rows import unlabelled
from sanova.counts.totals import NO_PARTS, Total, find_totals, holds, named_totals
from sanova.errors import counted, listing
from sanova.tables.totals import says_all, says_total

_OVERRIDE = 'If they are data, give totals="keep" (--totals keep).'


@dataclass(frozen=True)
class Margins:
    """The totals of each dimension, and the records that are left out as such."""

    totals: tuple[tuple[Total, ...], ...]
    left_out: Mask


def find_margins(records: Records, request: CountRequest, on_map: int, notes: Notes) -> Margins:
    """`on_map` is the number of the map's areas, or 0 without one."""
    left_out, totals = np.zeros(len(records.row), dtype=bool), []
    if request.totals == "keep":
        return Margins(((),) * len(records.dims), left_out)
    for place, dim in enumerate(records.dims):
        known = on_map if dim.role == "area" else 0
        if request.family == "normal":
            found = _by_label(dim, known)
        else:
            rest = records.take(~left_out)
            found = find_totals(rest, rest.dims[place], known, request.absent_bounds)
        for certain in (True, False):
            if chosen := [total for total in found if total.certain == certain]:
                left_out |= _leave_out(records, dim, chosen, ~left_out, notes)
        totals.append(tuple(found))
    named = np.array([named_totals(dim)[dim.codes] & (dim.header is not None) for dim in records.dims])
    left_out |= _corners(records, named, ~left_out, notes)
    if request.family != "normal":
        # Absent rows that are known within bounds take up their totals' cases.
        if not (request.absent_bounds or (0, 0))[1]:
            _doubt_lone_totals(records, totals, named, left_out, notes)
        _doubt_labels(records.take(~left_out), on_map, notes)
    return Margins(tuple(totals), left_out)


def _corners(records: Records, named: Mask, live: Mask, notes: Notes) -> Mask:
    """Totals over several columns at once, which have no parts along any one of them.

    `named` is (dimension, record): where a label is empty or suggests a total.
    """
    blank = live & np.any([unlabelled(dim) for dim in records.dims], axis=0)
    cells = records.table.frame.iloc[records.row[blank]]
    says = [column.isin([x for x in column.unique() if says_total(x)]) for _, column in cells.items()]
    worded = blank.copy()
    worded[blank] = np.any(says, axis=0)
    if worded.any():
        notes.append(
            f"Left out the totals in {records.table.rows(records.rows(worded))}, which have no label."
        )
    has_parts = np.isin(records.disease.codes, np.unique(records.disease.codes[live & ~named.any(axis=0)]))
    several = live & ~blank & has_parts & (named.sum(axis=0) > 1)
    if several.any():
        notes.warn(f"Left out {records.where(several)}, which say total in several columns. {_OVERRIDE}")
    return worded | several


def _by_label(dim: Dimension, on_map: int) -> list[Total]:
    """Measurements do not add up, so the label is all that there is."""
    named = named_totals(dim) & np.array([label != "" for label in dim.labels])
    named[:on_map] = False
    levels = [] if named.all() or dim.header is None else np.flatnonzero(named).tolist()
    return [Total(level, NO_PARTS, exact=False, certain=on_map > 0) for level in levels]


def _leave_out(records: Records, dim: Dimension, totals: list[Total], live: Mask, notes: Notes) -> Mask:
    is_total = np.isin(dim.codes, [total.level for total in totals])
    chosen, parts = is_total & live, ~is_total & live
    if dim.role in ("by", "stratum", "age"):
        # One disease may be given for both sexes together, and another by sex.
        chosen &= np.isin(records.disease.codes, np.unique(records.disease.codes[parts]))
    if not chosen.any():
        return chosen
    labels = _labels(dim, (total.level for total in totals))
    message = (
        f"Left out the column of cases {labels}."
        if dim.header is None
        else f"Left out {counted(int(chosen.sum()), 'total row')}, where {dim.header!r} is {labels}."
    )
    message += "".join(_arithmetic(dim, total) for total in totals[-3:] if len(total.parts))
    if totals[0].certain:
        notes.append(message)
    else:
        notes.warn(f"{message} {_OVERRIDE}")
    if beside := totals[-1].beside:
        notes.warn(
            f"{_labels(dim, [totals[-1].level])} adds up without {_labels(dim, beside)} of column "
            f"{dim.header!r}, so those may overlap the others, and their cases count twice. If so, keep one "
            "set of groups with read_table(where=) (--where)."
        )
    return chosen


def _doubt_lone_totals(
    records: Records, totals: list[tuple[Total, ...]], named: Mask, left_out: Mask, notes: Notes
) -> None:
    """Warn of totals over one column that have no rows for their parts, since their cases are lost."""
    marked = named | [
        np.isin(d.codes, [t.level for t in ts]) for d, ts in zip(records.dims, totals, strict=True)
    ]
    for dim, own in zip(records.dims[1:], marked[1:], strict=True):
        if not (chosen := left_out & own & (marked.sum(axis=0) == 1) & (records.low > 0)).any():
            continue
        group, size = combine(records.without(dim))
        if (alone := chosen & (np.bincount(group[~left_out], minlength=size) == 0)[group]).any():
            notes.warn(
                f"The totals in {records.where(alone)} have no rows for their parts, so their "
                f"{records.contents(alone)} are not in the table. Give their bounds as absent= (--absent) if "
                "the export left those rows out, or keep only the totals with read_table(where=) (--where)."
            )


def _arithmetic(dim: Dimension, total: Total) -> str:
    relation = "is the sum of" if total.exact else "holds, though it is not exactly the sum of,"
    whole = "It" if dim.labels[total.level] == "" else _labels(dim, [total.level])
    return f" {whole} {relation} {_labels(dim, total.parts)}."


def _doubt_labels(kept: Records, on_map: int, notes: Notes) -> None:
    """Warn of the levels that stay although their label says total."""
    for dim in kept.dims[bool(on_map) :]:
        doubtful = named_totals(dim) & dim.used & np.array([label != "" for label in dim.labels])
        if doubtful.any() and (dim.used & ~doubtful).any() and dim.header is not None and dim.role != "age":
            notes.warn(
                f"Kept the rows where {dim.header!r} is {_labels(dim, np.flatnonzero(doubtful))}, because "
                'they are not the sum of the others. If they are data, totals="keep" (--totals keep) ends '
                "this warning; if not, keep the other levels with read_table(where=) (--where)."
            )
    # People map "All sites" beside a few of them, so it stays, although it shares their cases.
    dim, diseases = kept.disease, np.flatnonzero(kept.disease.used)
    for level in diseases.tolist():
        others = diseases[diseases != level]
        if len(others) and says_all(dim.labels[level]) and holds(kept, dim, level, others):
            notes.warn(
                f"{dim.labels[level]!r} seems to hold the cases of {_labels(dim, others)} and more, so those "
                "count twice, and intervals are too narrow. Fit it alone, with read_table(where=) (--where)."
            )


def _labels(dim: Dimension, levels: Iterable[int]) -> str:
    return listing(sorted(repr(dim.labels[at]) if dim.labels[at] != "" else "empty" for at in levels), most=6)
