"""Hide small counts before anything is made of them, and keep the sums that leave each of them in doubt."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sanova.counts.at_risk import is_sex
from sanova.counts.hidden import hidden_totals
from sanova.counts.records import Codes, Dimension, HiddenSums, Mask, Notes, Records, Values, combine
from sanova.counts.request import Bounds, CountRequest
from sanova.counts.totals import find_totals
from sanova.errors import InputError, counted

# Hidden counts are added over the first of these, and those that are left over the next as well.
_ADDED_OVER = (("age", "stratum"), ("period",), ("by",))


def fewest_values(bounds: Bounds) -> int:
    """The number of values that each hidden count can still have, whichever sums are kept."""
    return max(2, int(bounds[1] - bounds[0] + 1) // 2)


def refuse_kept_totals(records: Records, on_map: int) -> None:
    """A total that stays in the table as data gives its hidden part away."""
    for dim in records.dims:
        totals = find_totals(records, dim, on_map if dim.role == "area" else 0, None)
        if exact := [total for total in totals if total.exact and total.certain]:
            raise InputError(
                f"{dim.labels[exact[0].level]!r} is the sum of other levels of {dim.name}, so a hidden count "
                'would follow by subtraction. With protect= (--protect), leave out totals="keep" (--totals).'
            )


def protect(records: Records, request: CountRequest, notes: Notes) -> Records:
    """Replace each count within `request.protect` by those bounds. The sums that remain share no record."""
    assert request.protect is not None
    bounds = smallest, largest = request.protect
    sizes = np.asarray(records.population if records.expected is None else records.expected)
    small = (records.low <= largest) & (records.high >= smallest) & (sizes > 0)
    small &= ~_not_at_risk(records, request)
    low = np.where(small, np.minimum(records.low, smallest), records.low)
    high = np.where(small, np.maximum(records.high, largest), records.high)
    summable = small & (records.low == records.high)
    if request.family == "binomial":
        # The number of trials is a bound too. Where it leaves no doubt, even a count of 0 is hidden.
        few = records.has_count & (sizes > 0) & (sizes < smallest + fewest_values(bounds) - 1)
        low, high = np.where(few, 0, low), np.where(few, sizes, np.minimum(high, sizes))
        small, summable = small | few, summable & ~few

    group, totals = np.full(len(low), -1), list[float]()
    kept = (_safe_published(records, low, high, bounds), _safe_sums(records, summable, low, high, bounds))
    for members, which, sums in (found for each in kept for found in each):
        group[members] = len(totals) + which
        totals += sums.tolist()
    notes.append(
        f"To protect them, {counted(int(small.sum()), 'count')} of {smallest:.0f} to {largest:.0f} "
        f"{'was' if small.sum() == 1 else 'were'} replaced by those bounds."
        + f" Of these, {(group >= 0).sum():,} are in {counted(len(totals), 'known sum')}."
        * bool(totals)
    )
    known = np.array(totals)
    return replace(records, low=low, high=high, sums=(HiddenSums(group, known, known),) * bool(totals))


def _not_at_risk(records: Records, request: CountRequest) -> Mask:
    """The zeros of a group that cannot have a disease are no secret, and it is known by them."""
    found = np.zeros(len(records.row), dtype=bool)
    for dim in records.having("by"):
        if is_sex(dim) or request.gives("not_at_risk"):
            group, size = combine([dim, records.disease])
            found |= (np.bincount(group, records.high > 0, size) == 0)[group]
    return found


def _safe_range(least: Values, most: Values, bounds: Bounds) -> tuple[Values, Values]:
    """The sums that are not small themselves, and are far enough from the least and the most they can be."""
    room = fewest_values(bounds)
    return np.maximum(least + room, bounds[1] + 1), most - room


def _safe_published(
    records: Records, low: Values, high: Values, bounds: Bounds
) -> Iterator[tuple[Codes, Codes, Values]]:
    """The table's own totals of counts that came suppressed, where they pass the same test."""
    for total in hidden_totals(records, np.arange(len(low))):
        first, last = _safe_range(low[total.cells].sum(), high[total.cells].sum(), bounds)
        if len(total.cells) > 1 and first <= total.total <= last:
            yield total.cells, np.zeros(len(total.cells), np.intp), np.array([total.total])


def _safe_sums(
    records: Records, hidden: Mask, low: Values, high: Values, bounds: Bounds
) -> Iterator[tuple[Codes, Codes, Values]]:
    """For each wider way of adding: the records whose sum is kept, the sum that each is in, and the sums.

    To refuse a sum is to say that it is very small or very large. So its records go on as one block with
    those narrower limits, and a wider sum must leave doubt to someone who knows them.
    """
    left = np.flatnonzero(hidden)
    block, least, most = np.arange(len(left)), low[left], high[left]
    for apart in _kept_apart(records):
        if not len(left):
            return
        line = np.unique(combine(apart)[0][left], return_inverse=True)[1]
        line_of_block = np.zeros(len(least), np.intp)
        line_of_block[block] = line
        least, most = (np.bincount(line_of_block, each).astype(float) for each in (least, most))
        sums = np.bincount(line, records.low[left]).astype(float)
        first, last = _safe_range(least, most, bounds)
        tried = (np.bincount(line_of_block) > 1) & (first <= last)
        safe = tried & (first <= sums) & (sums <= last)
        yield left[safe[line]], (safe.cumsum() - 1)[line[safe[line]]], sums[safe]
        least = np.where(tried & (sums > last), last + 1, least)[~safe]
        most = np.where(tried & (sums < first), first - 1, most)[~safe]
        left, block = left[~safe[line]], ((~safe).cumsum() - 1)[line[~safe[line]]]


def _kept_apart(records: Records) -> Iterator[list[Dimension]]:
    """The dimensions that each way of adding leaves. Areas are added only if nothing else can be."""
    apart = list(records.dims)
    ways = [roles for roles in _ADDED_OVER if any(dim.role in roles and dim.used.sum() > 1 for dim in apart)]
    for roles in ways or [("area",)]:
        apart = [dim for dim in apart if dim.role not in roles]
        yield apart
