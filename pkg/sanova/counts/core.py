"""The arithmetic of totals: whether one level of a dimension is the sum of others.

Evidence is in bits: the log odds of the counts if the level is that sum, against their being independent
Poisson counts that only happen to be as large.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
Codes = NDArray[np.intp]

# A true total is allowed to fail in one group out of twenty, as complementary suppression makes it.
_AGREES = 0.95
_MOST_FOR_EVERY_SUBSET = 10
_MOST_FOR_EVERY_RUN = 60
_POPULATION_ROUNDING = 0.02


@dataclass(frozen=True)
class Levels:
    """(level, group), where a group is one combination of the other dimensions. NaN where unknown.

    `listed` is False for a count without a row, which may stand for a part and never for a total.
    """

    low: Values
    high: Values
    population: Values
    listed: NDArray[np.bool_]

    def largest_groups(self, most: int) -> "Levels":
        if self.low.shape[1] <= most:
            return self
        chosen = np.argsort(-np.nansum(self.low, axis=0), kind="stable")[:most]
        low, high, population = (grid[:, chosen] for grid in (self.low, self.high, self.population))
        return Levels(low, high, population, self.listed[:, chosen])

    def joining(self, wholes: Codes, parts: Codes) -> "Levels":
        """The parts, and after them one level that adds up `wholes`."""
        grids = (self.low, self.high, self.population)
        low, high, population = (np.vstack([grid[parts], grid[wholes].sum(axis=0)]) for grid in grids)
        return Levels(low, high, population, np.vstack([self.listed[parts], self.listed[wholes].all(axis=0)]))

    def within(self, whole: int, others: Codes) -> Codes:
        """Those of `others` that hardly ever have more cases than `whole`."""
        exceeds = ((self.low[others] > self.high[whole]) & self.listed[whole]).sum(axis=1)
        return others[exceeds <= 0.1 * np.count_nonzero(self.listed[whole])]


@dataclass(frozen=True)
class Evidence:
    """How far a level is the sum of some others.

    Attributes:
        exact: It equals their sum wherever all are shown, and the rest of the table bears that out.
        covers: It is at least their sum, nearly everywhere.
        allowed: Their bounds allow it to be their sum everywhere, though they may be too wide to show it.
    """

    bits: float
    exact: bool
    covers: bool
    allowed: bool = False


def weigh(levels: Levels, whole: int, parts: Codes) -> Evidence:
    """The evidence that `whole` is the sum of `parts`."""
    unknown = np.isnan(levels.low[parts])
    seen = levels.listed[whole] & ~unknown.all(axis=0)
    if not seen.any():
        return Evidence(-np.inf, exact=False, covers=False)
    low, high, incomplete = levels.low[whole, seen], levels.high[whole, seen], unknown[:, seen].any(axis=0)
    least, most = (np.nansum(bound[parts], axis=0)[seen] for bound in (levels.low, levels.high))
    if (hidden := least < most).any():
        # A spreadsheet's sum skips the suppressed cells.
        shown = np.where(levels.low[parts] == levels.high[parts], levels.low[parts], 0).sum(axis=0)[seen]
        if (high == shown)[hidden].all():
            least = most = shown
    gap = np.maximum(np.maximum(least - high, low - most), 0)
    width, spread = (most - least) + (high - low), np.sqrt(2 * np.pi * np.maximum(low + least, 0.1))
    agrees, excused = gap < 0.5, incomplete & (low - most >= 0.5)
    # Parts without a row are evidence only if they always turn out to be zeros.
    telling = ~excused & (~incomplete | ~agrees | (excused.sum() <= 0.05 * incomplete.sum()))
    chance = np.minimum((width + 1) / spread, _AGREES)
    bits = np.log2(np.where(agrees, _AGREES / chance, (1 - _AGREES) / (1 - chance)))[telling].sum()
    plausible, population_bits = _weigh_populations(levels.population[whole], levels.population[parts])
    covers = bool((least <= 1.02 * high).mean() >= 0.9)
    if (agrees | excused | (width > 0)).all():
        if np.count_nonzero(np.nansum(levels.high[parts], axis=1)) < 2 and not population_bits:
            bits = min(bits, 1.0)
        bits += population_bits * (agrees | excused).mean() ** 4
        return Evidence(float(bits), exact=bool(bits > 0), covers=covers, allowed=bool(agrees.all()))
    # Rounding, or a few cases of unknown sex, leave a total far nearer to its parts than chance would.
    usable = ~incomplete & (chance < _AGREES)
    closeness = _fisher_bits(np.minimum((2 * gap + width + 1) / spread, 1)[usable])
    several = np.count_nonzero(np.nansum(levels.low[parts], axis=1) > 0.05 * low.sum()) > 1 or len(parts) > 9
    return Evidence(float(max(bits, closeness)) if plausible and several else -np.inf, False, covers)


def likely_parts(levels: Levels, whole: int, candidates: Codes) -> Iterator[tuple[Codes, float]]:
    """The subsets that come nearest to adding up to `whole`, each with the bits spent on looking."""
    seen = levels.listed[whole]
    low, high = levels.low[whole, seen], np.minimum(levels.high[whole, seen], 1e15)
    least, most = (np.nan_to_num(x[candidates][:, seen], posinf=1e15) for x in (levels.low, levels.high))
    if len(candidates) < 3 or not seen.any() or most.sum() < 0.9 * low.sum():
        return
    if len(candidates) <= _MOST_FOR_EVERY_RUN:
        subsets = _subsets(len(candidates))
        gaps = np.maximum(np.maximum(subsets @ least - high, low - subsets @ most), 0)
        yield candidates[subsets[np.log1p(gaps).sum(axis=1).argmin()] > 0], np.log2(len(subsets))
    if len(candidates) > _MOST_FOR_EVERY_SUBSET:
        middle = np.minimum((least + most) / 2, least + 5)
        people = np.nan_to_num(levels.population[[whole, *candidates]][:, seen])
        for target, design in ((low, middle), (people[0], people[1:])):
            chosen = np.linalg.lstsq(design.T, target)[0] > 0.5
            if chosen.sum() > 1:
                yield candidates[chosen], len(candidates)


def tiers(sizes: Values) -> list[Codes]:
    """The levels from largest to smallest, cut into sets of equal sum: a nation, regions, districts.

    Empty if there is no such cut, with each set at most half as long as the next.
    """
    order = np.argsort(-sizes, kind="stable")
    running = np.cumsum(sizes[order])
    for number in (2, 3, 4, 5):
        targets = running[-1] * np.arange(1, number) / number
        cuts = np.searchsorted(running, targets - 0.5)
        lengths = np.diff([-1, *cuts, len(order) - 1])
        if (np.abs(running[cuts] - targets) <= 0.5).all() and (2 * lengths[:-1] <= lengths[1:]).all():
            return np.split(order, cuts + 1) if lengths.all() else []
    return []


@cache
def _subsets(size: int) -> Values:
    """Rows of 0 and 1, the fullest first: every subset of a few levels, or every run of many."""
    at = np.arange(size)
    if size <= _MOST_FOR_EVERY_SUBSET:
        rows = np.arange(2**size)[:, None] >> at & 1
    else:
        first, last = np.triu_indices(size)
        rows = ((first[:, None] <= at) & (at <= last[:, None])).astype(int)
    rows = rows[rows.sum(axis=1) > 1]
    return np.asarray(rows[np.argsort(-rows.sum(axis=1), kind="stable")], dtype=float)


def _weigh_populations(whole: Values, parts: Values) -> tuple[bool, float]:
    """Whether the populations allow a total, and the evidence that their adding up exactly gives."""
    parts = parts[~np.isnan(parts).all(axis=1)]
    seen = (whole > 0) & ~np.isnan(parts).any(axis=0)
    if not len(parts) or not seen.any():
        return True, 0.0
    whole, parts = whole[seen], parts[:, seen]
    gap = np.abs(parts.sum(axis=0) - whole)
    # Diseases share one population, where ages or sexes divide it.
    nearest = np.minimum(gap, np.abs(parts.max(axis=0) - whole))
    plausible = bool((nearest <= _POPULATION_ROUNDING * whole).mean() >= 0.9)
    if len(parts) < 2 or (gap > len(parts) / 2).any():
        return plausible, 0.0
    # Round numbers, and shares that are the same everywhere, add up too easily.
    distinct = np.unique(np.round(parts[0] / whole, 2), return_index=True)[1]
    unit = np.gcd.reduce(np.minimum(parts[:, distinct], 1e15).round().astype(np.int64), axis=0)
    return plausible, float(np.log2(np.clip(whole[distinct] / np.maximum(unit, 1), 1, 1024)).sum())


def _fisher_bits(chances: Values) -> float:
    """Chernoff's bound on the tail of Fisher's combination of p-values."""
    surprise, number = -np.log(chances).sum(), len(chances)
    if surprise <= number:
        return -np.inf
    return float((surprise - number - number * np.log(surprise / number)) / np.log(2))
