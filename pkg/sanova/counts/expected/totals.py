"""What published totals say of a map's cells, each of which may be a sum of strata."""

from dataclasses import replace

import numpy as np

from sanova.counts.expected.strata import Stratified
from sanova.counts.hidden import hidden_totals
from sanova.counts.records import Codes, Mask, Records, Values
from sanova.counts.table import HiddenTotal


def cell_totals(table: Stratified, low: Values, high: Values, order: Codes) -> tuple[HiddenTotal, ...]:
    """The exact sums of suppressed cells, by their flat positions once the areas are put in `order`.

    Totals of strata that meet in a cell are added together. Their sum is of use only if it holds every
    suppressed stratum of its cells. `low` is NaN in the cells that say nothing.
    """
    size, low, high = low.size, low.ravel(), high.ravel()
    records = _without_known_cells(_settled(table.records), table.cell, low, low == high)
    if not (totals := hidden_totals(records, np.arange(len(table.cell)))):
        return ()
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    members = np.concatenate([total.cells for total in totals])
    owners = size + np.repeat(np.arange(len(totals)), [len(total.cells) for total in totals])
    links = sparse.coo_array(
        (np.ones(len(members)), (table.cell[members], owners)), shape=(size + len(totals),) * 2
    )
    count, group = connected_components(links, directed=False)
    outside = records.has_count.copy()
    outside[members] = False
    of_record, of_cell, hidden = group[table.cell], group[:size], low < high

    def over_cells(values: Values | Mask) -> Values:
        return np.asarray(np.bincount(of_cell, values, count), dtype=float)

    sums: Values = np.bincount(group[size:], [total.total for total in totals], count).astype(float)
    sums = sums + np.bincount(of_record[outside], records.low[outside], count)
    usable = (over_cells(hidden) > 1) & (over_cells(low) <= sums) & (sums <= over_cells(high))
    usable[of_record[outside & (records.low < records.high)]] = False
    sums = sums - over_cells(np.where(hidden, 0, low))
    chosen = np.flatnonzero(hidden & usable[of_cell])
    chosen = chosen[np.argsort(of_cell[chosen], kind="stable")]
    groups, starts = np.unique(of_cell[chosen], return_index=True)
    area, column = np.divmod(chosen, size // len(order))
    places = np.argsort(order)[area] * (size // len(order)) + column
    return tuple(map(HiddenTotal, np.split(places.astype(np.int64), starts[1:]), sums[groups].tolist()))


def with_totals_merged(records: Records, group: Codes) -> tuple[Values, Values, Values]:
    """The bounds and populations, with the suppressed parts of a total as one exact count.

    Where the parts have one rate, how the total is shared among them says nothing of that rate.
    """
    assert records.population is not None
    low, high, people = records.low.copy(), records.high.copy(), records.population.copy()
    for total in hidden_totals(_settled(records), np.arange(len(group))):
        parts, first = total.cells, total.cells[0]
        if (group[parts] == group[first]).all():
            low[parts] = high[parts] = people[parts] = 0
            low[first] = high[first] = total.total
            people[first] = records.population[parts].sum()
    return low, high, people


def _settled(records: Records) -> Records:
    """Where nobody is at risk there is no case, whatever the registry hides."""
    size = records.population if records.expected is None else records.expected
    return replace(records, high=np.where(size == 0, records.low, records.high))


def _without_known_cells(records: Records, cell: Codes, counts: Values, known: Mask) -> Records:
    """Fix the suppressed strata of the cells whose own count is known, so that wider totals are free for use.

    Any way of sharing a cell's count will do for a total that holds all of the cell. The others are given up.
    """
    fixed = np.flatnonzero((records.low < records.high) & known[cell])
    cells, first, which = np.unique(cell[fixed], return_index=True, return_inverse=True)
    low, high = records.low.copy(), records.high.copy()
    low[fixed[first]] += (counts - np.bincount(cell, np.nan_to_num(low), len(counts)))[cells]
    high[fixed] = low[fixed]
    layers = []
    for sums in records.sums:
        group = sums.group[fixed]
        split = np.isin(which, which[group != group[first][which]])
        splits_a_cell = np.isin(np.arange(len(sums.high)), group[split])
        layers.append(replace(sums, high=np.where(splits_a_cell, np.inf, sums.high)))
    return replace(records, low=low, high=high, sums=tuple(layers))
