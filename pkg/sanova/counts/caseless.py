"""The areas, ages, groups and periods that only the table of populations has, since they had no cases."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from sanova.counts.ages import age_spans, describe_ages, says_unknown_age
from sanova.counts.at_risk import NOT_BY_CHANCE, is_sex
from sanova.counts.periods import period_spans
from sanova.counts.population import Populations
from sanova.counts.population_levels import holds_ages, link
from sanova.counts.records import Dimension, Mask, Notes, Records, Role, combine
from sanova.counts.request import CountRequest
from sanova.counts.rows import read_levels
from sanova.counts.totals import find_totals, named_totals
from sanova.errors import counted, listing
from sanova.tables.ids import match_ids
from sanova.tables.table import Table

_KEEP = "keep the same ones of the populations, with read_table(where=) (--population-where)"


def caseless_levels(
    records: Records, populations: Populations, request: CountRequest, on_map: bool, notes: Notes
) -> dict[int, list[str]]:
    """The labels to add to each dimension, by its place. A map has its own say in which areas there are.

    Only `absent=` tells that an age or a group without rows had no cases, and was not left out of the query.
    """
    found = {}
    for place, key in populations.keys.items():
        dim = records.dims[place]
        if dim.role == "disease" or (dim.role == "area" and on_map):
            continue
        spare, weights = _spare(records, dim, populations, key)
        if not spare:
            continue
        name, cases = populations.table.name, np.nansum(records.low)
        fact = f"The counts lack {counted(len(spare), 'level')} of {key!r} in {name} ({listing(spare)})"
        if dim.role != "age" and is_sex(dim):
            notes.warn(f"{fact}. That sex is taken not to be at risk. To end this warning, {_KEEP}.")
        elif request.absent is None:
            found[place] = spare * (dim.role == "area")
            outcome = (
                "Their counts are taken for missing" if dim.role == "area" else "The rates leave them out"
            )
            notes.warn(
                f"{fact}. {outcome}. If they had no cases, give absent=0 (--absent 0), or rates will be too "
                f"high. If the counts do not cover them, {_KEEP}."
            )
        else:
            found[place] = spare
            # The young may well have no cases. A large area or group would have had some.
            if holds_ages(dim.role, spare) or cases * weights.max() < NOT_BY_CHANCE:
                notes.append(f"{fact}. Their rows are taken to be absent, and their people are counted.")
            else:
                notes.warn(
                    f"{fact}. Their people are counted, although at the others' rate some would have had "
                    f"{cases * weights.max():,.0f} cases. If the counts do not cover them, {_KEEP}."
                )
    return {place: labels for place, labels in found.items() if labels}


def with_levels(records: Records, added: dict[int, list[str]]) -> Records:
    """The same records, with more levels at the end of some dimensions."""
    dims = (replace(dim, labels=(*dim.labels, *added.get(at, ()))) for at, dim in enumerate(records.dims))
    return replace(records, dims=tuple(dims))


def total_levels(
    people: Table, roles: dict[Hashable, Role], key: Hashable, header: Hashable
) -> tuple[Dimension, Mask]:
    """A column of the populations, and which of its levels are sums of others, by name or by arithmetic."""
    dims = {name: read_levels(people, role, name, Notes(), limited=False) for name, role in roles.items()}
    rows, sizes = np.arange(len(people.frame)), np.round(people.numbers_among_text(header)[0])
    alone = Dimension("disease", None, ("people",), np.zeros(len(rows), dtype=np.intp))
    as_counts = Records(people, (*dims.values(), alone), rows, sizes, sizes, None, None)
    is_total = named_totals(dims[key])
    if combine(as_counts.dims)[1] == len(rows):
        is_total[[total.level for total in find_totals(as_counts, dims[key], 0, None) if total.certain]] = (
            True
        )
    return dims[key], is_total


def _spare(
    records: Records, dim: Dimension, populations: Populations, key: Hashable
) -> tuple[list[str], np.ndarray]:
    """The labels that hold people whom the counts' levels do not, with each one's size against theirs."""
    people, levels = populations.table, [dim.labels[at] for at in np.flatnonzero(dim.used)]
    column = people.frame[key]
    if (link(column.drop_duplicates(), dim.role, levels).row_key >= 0).all() and not holds_ages(
        dim.role, levels
    ):
        return [], np.zeros(0)
    found = link(column, dim.role, levels)
    # Where labels fail to join, the spare ones are their partners, and the join says so.
    unjoined = [label for label, pieces in zip(levels, found.pieces, strict=True) if not pieces]
    if not found.pieces.any() or (dim.role == "by" and not all(map(says_unknown_age, unjoined))):
        return [], np.zeros(0)
    if holds_ages(dim.role, levels):
        labels = spare_ages(levels, read_levels(people, "stratum", key, Notes()).labels)
        return labels, np.zeros(len(labels))
    roles = {header: records.dims[place].role for place, header in populations.keys.items()}
    theirs, is_total = total_levels(people, roles, key, populations.header)
    sizes = np.bincount(
        theirs.codes, np.nan_to_num(people.numbers_among_text(populations.header)[0]), theirs.size
    )
    used = np.bincount(theirs.codes[found.row_key >= 0], minlength=theirs.size) > 0
    # The counts' own totals, which are set aside already, are no new levels either.
    spare = ~used & ~is_total & (sizes > 0) & (match_ids(theirs.labels, dim.labels).positions < 0)
    if dim.role == "period":
        spare &= _between(theirs, used)
    chosen = np.flatnonzero(spare)
    return [theirs.labels[at] for at in chosen], sizes[chosen] / max(sizes[used].sum(), 1)


def _between(periods: Dimension, used: Mask) -> Mask:
    """The periods between the counts' first and last. Populations usually run on beyond those."""
    spans = np.array([span or (np.nan, np.nan) for span in period_spans(periods.labels, periods.header)])
    return np.asarray((spans[:, 0] > spans[used, 0].min()) & (spans[:, 1] < spans[used, 1].max()))


def spare_ages(ours: Sequence[Hashable], theirs: Sequence[str]) -> list[str]:
    """The narrowest groups that share no year with ours, or with one another."""
    spans = age_spans(theirs)
    same = match_ids([label for label in ours if not says_unknown_age(label)], theirs, noun="label").positions
    # Lower bounds such as 0, 5, 10 mean something only as a set, so shared labels are read as theirs are.
    alike = (same >= 0).all()
    taken = [span for span in ([spans[at] for at in same] if alike else age_spans(ours)) if span]
    spare = []
    groups = [(span, label) for span, label in zip(spans, theirs, strict=True) if span]
    for span, label in sorted(groups, key=lambda each: (each[0][1] - each[0][0], -each[0][0])):
        if not any(span[0] < after and first < span[1] for first, after in taken):
            taken.append(span)
            spare.append((span, label if alike else describe_ages(span)))
    return [label for _, label in sorted(spare)]
