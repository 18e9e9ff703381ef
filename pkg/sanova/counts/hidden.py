"""What published totals say of the suppressed counts among their parts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from sanova.counts.records import Codes, Dimension, HiddenSums, Mask, Notes, Records, Values, combine
from sanova.counts.table import HiddenTotal
from sanova.counts.totals import Total
from sanova.errors import counted

_MOST_PASSES = 20
# Stands for an infinite bound in sums from which a term is later taken.
_VAST = 1e13


@dataclass(frozen=True)
class _Cover:
    """Totals with no part in common.

    Attributes:
        whole: Each record's total, or -1.
        size: The number of each total's parts.
        thinned: `where=` may have left out some of their parts.
    """

    whole: Codes
    size: Values
    thinned: bool


def use_totals(
    kept: Records, dropped: Records, wholes: Records, totals: Sequence[Sequence[Total]], notes: Notes
) -> Records:
    """Narrow the bounds of suppressed counts by their totals, and keep the sums that remain.

    The totals also hold the `dropped` records, which nothing has checked.
    """
    if not (kept.low < kept.high).any() or not len(wholes.row):
        return kept
    parts = kept.followed_by(dropped.take(dropped.low >= 0))
    hidden, is_kept = parts.low < parts.high, np.arange(len(parts.row)) < len(kept.row)
    # Subtotals of a column that the call does not name, such as the state, share their labels.
    key = combine(wholes.dims)[0]
    wholes = wholes.take(np.bincount(key)[key] == 1)
    low, high = parts.low.copy(), parts.high.copy()
    sums = [
        found
        for cover in _covers(parts, wholes, totals)
        if (found := _remainders(replace(parts, low=low, high=high), wholes, cover, hidden, notes))
    ]
    for _ in range(_MOST_PASSES):
        if not sum(_narrow(low, high, each) for each in sums):
            break
    if sums and (changed := hidden & is_kept & ((low != parts.low) | (high != parts.high))).any():
        exact = int((changed & (low == high)).sum())
        notes.append(
            f"Published totals change the bounds of {counted(int(changed.sum()), 'suppressed count')}"
            + (f", and give {exact:,} of them exactly." if exact else ".")
        )
    if any((~is_kept & (low < high) & (each.group >= 0)).any() for each in sums):
        notes.append(
            "A total that holds a suppressed count which was left out gives only bounds, and no sum."
        )
    return replace(parts, low=low, high=high, sums=tuple(sums)).take(is_kept)


def hidden_totals(records: Records, cell: Codes) -> tuple[HiddenTotal, ...]:
    """The exact sums of two or more suppressed cells, the finest first, with no cell in two."""
    hidden, taken, found = records.low < records.high, np.zeros(len(cell), dtype=bool), []
    for sums in records.sums:
        member, size = sums.group >= 0, len(sums.low)
        known, open_ = member & ~hidden, member & hidden
        rest = sums.low - np.bincount(sums.group[known], records.low[known], size)
        least, most = (np.bincount(sums.group[open_], x[open_], size) for x in (records.low, records.high))
        usable = (sums.low == sums.high) & (least <= rest) & (rest <= most)
        usable &= np.bincount(sums.group[open_ & taken], minlength=size) == 0
        chosen = np.flatnonzero(open_ & usable[sums.group])
        chosen = chosen[np.lexsort((cell[chosen], sums.group[chosen]))]
        taken[chosen] = True
        groups, starts = np.unique(sums.group[chosen], return_index=True)
        layer = map(HiddenTotal, np.split(cell[chosen].astype(np.int64), starts[1:]), rest[groups].tolist())
        found += sorted(layer, key=lambda total: total.cells[0])
    return tuple(found)


def _layers(dim: Dimension, totals: Sequence[Total]) -> list[Codes]:
    """Maps from each level to a total that holds it, or -1. The first maps each level to itself."""
    layers = [np.arange(dim.size)]
    for total in totals:
        if total.exact:
            free = next((layer for layer in layers if (layer[total.parts] < 0).all()), None)
            if free is None:
                layers.append(free := np.full(dim.size, -1))
            free[total.parts] = total.level
    return layers


def _covers(parts: Records, wholes: Records, totals: Sequence[Sequence[Total]]) -> Iterator[_Cover]:
    choices = list(product(*map(_layers, parts.dims, totals)))[1:]
    # The totals with the fewest parts go first.
    for layers in sorted(choices, key=lambda each: np.prod([np.bincount(x[x >= 0]).max() for x in each])):
        mapped = [layer[dim.codes] for layer, dim in zip(layers, parts.dims, strict=True)]
        inside = np.all([codes >= 0 for codes in mapped], axis=0)
        both = zip(wholes.dims, mapped, strict=True)
        key, size = combine([replace(dim, codes=np.r_[dim.codes, codes[inside]]) for dim, codes in both])
        lookup, whole = np.full(size, -1), np.full(len(inside), -1)
        lookup[key[: len(wholes.row)]] = np.arange(len(wholes.row))
        whole[inside] = lookup[key[len(wholes.row) :]]
        sizes = [
            np.bincount(layer[layer >= 0], minlength=dim.size)[dim.codes]
            for layer, dim in zip(layers, wholes.dims, strict=True)
        ]
        shared = [
            dim.header
            for layer, dim in zip(layers, parts.dims, strict=True)
            if np.array_equal(layer, np.arange(dim.size))
        ]
        thinned = any(header not in shared for header in parts.table.thinned)
        yield _Cover(whole, np.prod(sizes, axis=0, dtype=float), thinned)


def _remainders(
    parts: Records, wholes: Records, cover: _Cover, hidden: Mask, notes: Notes
) -> HiddenSums | None:
    """What each total leaves for its hidden parts. Bounds that it contradicts give way, in place."""

    def add(chosen: Mask, values: Values) -> Values:
        chosen = chosen & (cover.whole >= 0)
        return np.asarray(np.bincount(cover.whole[chosen], values[chosen], len(wholes.row)), dtype=float)

    ones = np.ones(len(hidden))
    shown = add(parts.has_count & ~hidden, parts.low)
    usable = wholes.has_count & (add(hidden, ones) > 0)
    # A part that is missing, or is not in the table at all, may hold any of the remainder.
    complete = add(parts.has_count, ones) == cover.size
    wider = complete & (cover.thinned | _has_more_people(parts, wholes, cover))
    low = np.where(complete & ~wider, np.maximum(wholes.low - shown, 0), 0)
    high = wholes.high - shown
    least, most = add(hidden, parts.low), add(hidden, parts.high)
    if not usable.any():
        return None
    if (high[usable] == 0).all() and ((least[usable] > 0).any() or usable.sum() > 4):
        notes.append(f"The totals in {wholes.where(usable)} add up only the counts that are shown.")
        return None
    if (wider & usable).any():
        notes.append(
            f"The totals in {wholes.where(wider & usable)} may hold rows that are not in the table, so they "
            "give only an upper limit to the suppressed counts."
        )
    exact = wholes.low == wholes.high
    if (impossible := usable & ((high < 0) | (~exact & ((high < least) | (low > most))))).any():
        notes.warn(
            f"The totals in {wholes.where(impossible)} do not agree with their parts, and were not used."
        )
        usable &= ~impossible
    group = np.where(hidden & (cover.whole >= 0) & usable[cover.whole], cover.whole, -1)
    above, below = usable & (low > most), usable & (high < least)
    if (outside := above | below).any():
        first = int(outside.argmax())
        notes.warn(
            f"The totals in {wholes.where(outside)} contradict the bounds of their suppressed parts: the "
            f"first leaves {high[first]:,.0f} cases for parts that allow {least[first]:,.0f} to "
            f"{most[first]:,.0f}. The totals were believed, since registries also hide a larger count to "
            "protect a small one. Check the bounds."
        )
        raised = (group >= 0) & above[group]
        parts.high[raised] = high[group[raised]]
        parts.low[(group >= 0) & below[group]] = 0
    return HiddenSums(group, np.where(usable, low, 0), np.where(usable, high, np.inf))


def _has_more_people(parts: Records, wholes: Records, cover: _Cover) -> Mask:
    """The totals whose population is above that of their parts by more than rounding explains."""
    if parts.population is None or wholes.population is None:
        return np.zeros(len(wholes.row), dtype=bool)
    inside = cover.whole >= 0
    people = parts.population[inside]
    unit = max(1, np.gcd.reduce(people[people < _VAST].round().astype(np.int64)))
    gap = wholes.population - np.bincount(cover.whole[inside], people, len(wholes.row))
    return np.asarray(gap > unit * (cover.size + 1) / 2)


def _narrow(low: Values, high: Values, sums: HiddenSums) -> bool:
    """Bound each part, in place, by its total less the other parts. Returns whether a bound moved."""
    at = np.flatnonzero(sums.group >= 0)
    group, own_low, own_high = sums.group[at], low[at], np.minimum(high[at], _VAST)
    least, most = (np.bincount(group, x, len(sums.low))[group] for x in (own_low, own_high))
    feasible = (least <= sums.high[group]) & (sums.low[group] <= most)
    new_low = np.where(feasible, np.maximum(own_low, sums.low[group] - (most - own_high)), own_low)
    new_high = np.where(feasible, np.minimum(high[at], sums.high[group] - (least - own_low)), high[at])
    moved = bool((new_low != own_low).any() or (new_high != high[at]).any())
    low[at], high[at] = new_low, new_high
    return moved
