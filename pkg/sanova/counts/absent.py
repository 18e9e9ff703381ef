"""Records for the rows that an export left out."""

from dataclasses import replace

import numpy as np

from sanova.counts.at_risk import is_sex
from sanova.counts.cases import span
from sanova.counts.records import Codes, Dimension, Mask, Notes, Records, Values, combine
from sanova.counts.request import Bounds, CountRequest
from sanova.errors import InputError, counted, listing
from sanova.memory import require_memory

_MANY_CELLS, _LEAST_FILLED = 1e7, 0.001
_ADVICE = "Give the populations in a table of their own: population=<table or path> (--population-file)."


def require_room(records: Records, *, filled: bool) -> None:
    """Refuse a table that is too large, before it is built. With `filled`, its absent rows are data."""
    dims = [dim for dim in records.dims if dim.size > 1]
    cells = np.prod([dim.size for dim in dims], dtype=float)
    sizes = " × ".join(f"{dim.size:,} {dim.header or dim.name}" for dim in dims)
    what, advice = f"A table of {cells:,.0f} cells ({sizes})", "Use fewer columns, or wider groups."
    if not filled and cells > max(_MANY_CELLS, len(records.row) / _LEAST_FILLED):
        raise InputError(
            f"{what} has only {counted(len(records.row), 'count')}. Check that each of these columns divides "
            f"the people, and is no id or measurement. {advice}"
        )
    require_memory(8 * cells * (12 + 2 * len(records.dims)), what, advice)


def add_absent(records: Records, levels: list[Codes], bounds: Bounds | None, *, any_stratum: bool) -> Records:
    """Add a record for each combination of these levels that lacks one, with these bounds or a missing count.

    A disease that has no row at all for some sex gets none. Nor does a combination of strata that has
    none, unless `any_stratum` says that a table of populations will tell whether it has people.
    """
    shape = tuple(map(len, levels))
    if np.prod(shape) == len(records.row):
        return records
    lacking = np.ones(shape, dtype=bool)
    lacking[tuple(np.searchsorted(x, dim.codes) for x, dim in zip(levels, records.dims, strict=True))] = False
    codes = [x[at] for x, at in zip(levels, np.nonzero(lacking), strict=True)]
    dims = [replace(dim, codes=np.r_[dim.codes, new]) for dim, new in zip(records.dims, codes, strict=True)]
    low, high = bounds or (np.nan, np.nan)

    def extended(values: Values, fill: float) -> Values:
        return np.concatenate([values, np.full(len(codes[0]), fill)])

    added = Records(
        table=records.table,
        dims=tuple(dims),
        row=np.r_[records.row, np.full(len(codes[0]), -1)],
        low=extended(records.low, low),
        high=extended(records.high, high),
        expected=None if records.expected is None else extended(records.expected, np.nan),
        population=None if records.population is None else extended(records.population, np.nan),
    )
    possible = _occurs(added, [] if any_stratum else added.having("stratum"))
    for dim in filter(is_sex, added.having("by", "stratum")):
        possible &= _occurs(added, [dim, added.disease])
    return added.take(possible)


def share_populations(records: Records) -> Records:
    """Give a record without a row the population that other diseases have in its place, if they agree."""
    added = records.row < 0
    if records.population is None or records.disease.size == 1 or not added.any():
        return records
    group, size = combine(records.dims[:-1])
    known = ~np.isnan(records.population) & ~added
    least, most = np.full(size, np.inf), np.full(size, -np.inf)
    np.minimum.at(least, group[known], records.population[known])
    np.maximum.at(most, group[known], records.population[known])
    # A disease whose denominator is ever smaller than another's, as with births, has its own.
    differs = known & (records.population < most[group])
    own = np.bincount(records.disease.codes[differs], minlength=records.disease.size) > 0
    shared = added & np.isfinite(most)[group] & ~own[records.disease.codes]
    shared &= (least == most)[group] | differs.any()
    return replace(records, population=np.where(shared, most[group], records.population))


def settle_absent(records: Records, bounds: Bounds | None, notes: Notes) -> Records:
    """Keep the added records that have a denominator, and say what they were taken to be."""
    added = records.row < 0
    sizes = records.population if records.expected is None else records.expected
    unsized = added if sizes is None else added & np.isnan(sizes)
    if sizes is not None:
        # A group such as "not stated" has no people anywhere, and lacks no rows.
        for dim in records.having("by", "stratum", "period", "disease"):
            has_people = np.bincount(dim.codes, ~np.isnan(sizes), dim.size) > 0
            if (needless := added & ~has_people[dim.codes]).any():
                return settle_absent(records.take(~needless), bounds, notes)
    if bounds is not None:
        if added.any() and not (added & ~unsized).any():
            advice = _ADVICE if records.expected is None else f"Leave out expected=. {_ADVICE}"
            raise InputError(
                f"absent= needs the denominators of the rows that {records.table.name} lacks, and it has "
                f"none for {records.where(unsized)}. {advice}"
            )
        filled = int((added & ~unsized).sum())
        notes.append(f"Took {counted(filled, 'absent row')} to hold {span(bounds)} cases each.")
        if unsized.any():
            areas = listing(records.area.labels[at] for at in np.unique(records.area.codes[unsized]))
            notes.warn(
                f"No population is known for {counted(int(unsized.sum()), 'absent row')} (in {areas}), so "
                f"they count as missing, which biases rates upward. {_ADVICE}"
            )
    return records.take(~unsized)


def doubt_gaps(records: Records, request: CountRequest, notes: Notes) -> None:
    """Warn where the cells that have no row seem to be those with the fewest cases."""
    low = records.low
    if request.absent is not None:
        return
    if request.suppressed and not (low < records.high).any():
        least, most = (f"{bound:.0f}" for bound in request.suppressed)
        notes.warn(
            "suppressed= applies to cells that are marked, and the table has none. Its cells without a row "
            f"count as missing. If they are the suppressed ones, give absent=({least}, {most}) "
            f"(--absent {least} {most}), or the risks will be too high."
        )
    elif not (low == 0).any() and (low == 1).any():
        notes.warn(
            "The table has counts of 1 but none of 0, and some cells have no row. If the registry leaves out "
            "rows with no cases, give absent=0 (--absent 0), or the risks will be too high."
        )


def _occurs(records: Records, dims: list[Dimension]) -> Mask:
    """The records whose combination of these dimensions has a row somewhere."""
    if not dims:
        return np.ones(len(records.row), dtype=bool)
    group, size = combine(dims)
    return (np.bincount(group[records.row >= 0], minlength=size) > 0)[group]
