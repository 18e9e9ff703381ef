"""Set the totals of a table aside, and say which they were."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sanova.counts.records import Dimension, Mask, Notes, Records, combine
from sanova.counts.request import CountRequest
from sanova.counts.totals import NO_PARTS, Total, find_totals, holds, named_totals
from sanova.errors import counted, listing
from sanova.tables.totals import says_all

_OVERRIDE = 'If they are data, give totals="keep" (--totals keep).'


@dataclass(frozen=True)
class Margins:
    """The totals of each dimension, and the records that are left out as such."""

    totals: tuple[tuple[Total, ...], ...]
    left_out: Mask


def find_margins(records: Records, request: CountRequest, on_map: int, notes: Notes) -> Margins:
    """`on_map` is the number of the map's areas, or 0 without one."""
    left_out, totals = np.zeros(len(records.row), dtype=bool), []
    for place, dim in enumerate(records.dims):
        known = on_map if dim.role == "area" else 0
        found = []
        if request.totals == "drop" and request.family == "normal":
            found = _by_label(dim, known)
        elif request.totals == "drop":
            rest = records.take(~left_out)
            found = find_totals(rest, rest.dims[place], known, request.absent_bounds)
            if not known:
                _doubt_labels(rest.dims[place], found, notes)
            if dim.role == "disease":
                _doubt_widest_disease(rest, found, notes)
        for certain in (True, False):
            if chosen := [total for total in found if total.certain == certain]:
                gone = _leave_out(records, dim, chosen, ~left_out, notes)
                left_out |= gone
                # Absent rows that are known within bounds take up their totals' cases.
                if (
                    dim.role != "area"
                    and request.family != "normal"
                    and not (request.absent_bounds or (0, 0))[1]
                ):
                    _doubt_lone_totals(records, dim, gone, ~left_out, notes)
        totals.append(tuple(found))
    return Margins(tuple(totals), left_out)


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


def _doubt_lone_totals(records: Records, dim: Dimension, chosen: Mask, parts: Mask, notes: Notes) -> None:
    group, size = combine(records.without(dim))
    alone = chosen & (np.bincount(group[parts], minlength=size) == 0)[group] & (records.low > 0)
    if alone.any():
        notes.warn(
            f"The totals in {records.where(alone)} have no rows for their parts, so their "
            f"{records.contents(alone)} are not in the table. Give their bounds as absent= (--absent) if the "
            "export left those rows out, or keep only the totals with read_table(where=) (--where)."
        )


def _arithmetic(dim: Dimension, total: Total) -> str:
    relation = "is the sum of" if total.exact else "holds, though it is not exactly the sum of,"
    return f" {_labels(dim, [total.level])} {relation} {_labels(dim, total.parts)}."


def _doubt_labels(dim: Dimension, found: list[Total], notes: Notes) -> None:
    """Warn of a level that is kept although its label says total."""
    doubtful = named_totals(dim) & dim.used & np.array([label != "" for label in dim.labels])
    doubtful[[total.level for total in found]] = False
    if doubtful.any() and (dim.used & ~doubtful).any() and dim.header is not None and dim.role != "age":
        notes.warn(
            f"Kept the rows where {dim.header!r} is {_labels(dim, np.flatnonzero(doubtful))}, because they "
            'are not the sum of the others. If they are data, totals="keep" (--totals keep) ends this '
            "warning; if not, keep the other levels with read_table(where=) (--where)."
        )


def _doubt_widest_disease(records: Records, found: list[Total], notes: Notes) -> None:
    """People map "All sites" beside a few of them, so it stays, although it shares their cases."""
    dim = records.disease
    kept = np.setdiff1d(np.flatnonzero(dim.used), [total.level for total in found])
    for level in kept:
        others = kept[kept != level]
        if len(others) and says_all(dim.labels[level]) and holds(records, dim, level, others):
            notes.warn(
                f"{dim.labels[level]!r} seems to hold the cases of {_labels(dim, others)} and more, so those "
                "count twice, and intervals are too narrow. Fit it alone, with read_table(where=) (--where)."
            )


def _labels(dim: Dimension, levels: Iterable[int]) -> str:
    return listing(sorted(repr(dim.labels[at]) if dim.labels[at] != "" else "empty" for at in levels), most=6)
