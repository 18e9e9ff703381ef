"""Find the levels that are sums of other levels. Arithmetic decides, and a label only says where to look."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sanova.counts.ages import age_span
from sanova.counts.core import Levels, likely_parts, tiers, weigh
from sanova.counts.periods import period_spans
from sanova.counts.records import Codes, Dimension, Mask, Records, combine
from sanova.counts.request import Bounds
from sanova.memory import require_memory
from sanova.tables.ids import id_text
from sanova.tables.totals import says_everything, says_total

# Bits of evidence: chance gives these about once in a million tables, and once in four thousand.
CERTAIN, PROBABLE = 20, 12
# An id that the map lacks, and that matches the sum of its areas, is seldom a coincidence.
_OFF_THE_MAP = 16
_FAR_LIKELIER = 5
_MOST_SEARCHED = 200
NO_PARTS: Codes = np.zeros(0, dtype=np.intp)


@dataclass(frozen=True)
class Total:
    """A level that is the sum of others.

    Attributes:
        parts: The levels that it adds up, none of them a total; empty if they are not known.
        exact: It can stand in for its hidden parts.
        certain: It cannot be data of its own.
        beside: Levels that seem to lie within it as well, and so to overlap its parts.
    """

    level: int
    parts: Codes
    exact: bool
    certain: bool
    beside: tuple[int, ...] = ()


def named_totals(dim: Dimension) -> Mask:
    """The levels whose label suggests a total. "All sites" is a disease that people map, so it is not one."""
    says = says_total if dim.role == "disease" else says_everything
    return np.array([label == "" or says(label) for label in dim.labels])


def find_totals(records: Records, dim: Dimension, on_map: int, absent: Bounds | None) -> list[Total]:
    """The totals among a dimension's levels, of which the first `on_map` are the areas of a map."""
    if dim.used.sum() < 2:
        return []
    search = _Search(_levels(records, dim, absent), dim, on_map)
    found: dict[int, Total] = {}
    # The smallest go first, so that the parts of a subtotal are known before the total that holds it.
    for level in search.suspects():
        if total := search.judge(level):
            found[level] = total
            search.is_part[level] = False
    if dim.role == "area":
        found |= {total.level: total for total in search.upper_tiers()}
    if on_map:
        found |= {total.level: total for total in search.wholes_off_the_map()}
    return list(found.values())


def holds(records: Records, dim: Dimension, level: int, others: Codes) -> bool:
    """Whether a level has at least the cases of the others together, nearly everywhere."""
    return weigh(_levels(records, dim), level, others).covers


def _levels(records: Records, dim: Dimension, absent: Bounds | None = None) -> Levels:
    group, size = combine(records.without(dim))
    require_memory(32.0 * size * dim.size, f"The table by {dim.name}", "Use fewer columns, or wider groups.")
    usable = (records.low >= 0) & (records.low < 1e15)
    people = np.nan * records.low if records.population is None else records.population
    cell, grids = dim.codes * size + group, []
    for values, known in ((records.low, usable), (records.high, usable), (people, people >= 0)):
        sums, number = (np.bincount(cell[known], x, dim.size * size) for x in (values[known], None))
        grids.append(np.where(number > 0, sums, np.nan).reshape(dim.size, size))
    low, high, population = grids
    listed = ~np.isnan(low)
    if absent is not None:
        rowless = (np.bincount(cell, minlength=low.size) == 0).reshape(low.shape)
        low[rowless], high[rowless] = 0, absent[1]
    return Levels(low, high, population, listed)


class _Search:
    """The levels of one dimension, with those that are not yet known as totals marked in `is_part`."""

    def __init__(self, levels: Levels, dim: Dimension, on_map: int) -> None:
        self.levels, self.dim, self.on_map = levels, dim, on_map
        self.sample = levels.largest_groups(max(64, 3 * min(dim.size, _MOST_SEARCHED)))
        self.cases = np.nansum(levels.low, axis=1)
        self.is_part = dim.used
        self.named = np.zeros(dim.size, dtype=bool)
        self.named[on_map:] = named_totals(replace(dim, labels=dim.labels[on_map:]))
        self.named &= np.array([label != "" for label in dim.labels]) | (on_map == 0)
        self.starts, self.ends = np.array([span or (np.nan, np.nan) for span in _spans(dim)], dtype=float).T
        self.searched = dim.size <= _MOST_SEARCHED
        self.by_text = sorted((str(label), at) for at, label in enumerate(dim.labels) if dim.role == "area")

    def suspects(self) -> list[int]:
        people = np.nansum(self.levels.population, axis=1)
        order = np.lexsort((people, self.cases, self.named))
        order = order[self.is_part[order]]
        return [int(at) for at in order if at >= self.on_map or at == order[-1]]

    def judge(self, level: int) -> Total | None:
        best: tuple[float, Total] | None = None
        for parts, prior, suggested in self._proposals(level):
            # One year is not the sum of others, whatever its counts.
            outside = (self.ends[parts] <= self.starts[level]) | (self.starts[parts] >= self.ends[level])
            if not len(parts) or (self.dim.role == "period" and outside.any()):
                continue
            if not suggested and weigh(self.sample, level, parts).bits + prior < 0:
                continue
            evidence = weigh(self.levels, level, parts)
            bits = evidence.bits + (CERTAIN if suggested and evidence.exact else prior)
            if evidence.exact and bits >= PROBABLE:
                beside = () if np.isfinite(self.starts[level]) else self._beside(level, parts)
                return Total(level, parts, exact=True, certain=bits >= CERTAIN, beside=beside)
            # Wide bounds are no evidence either way, so a label that says total is taken at its word.
            if suggested and evidence.allowed and self.named[level] and self.dim.labels[level] != "":
                return Total(level, parts, exact=True, certain=level >= self.on_map > 0)
            nearly = evidence.bits + min(prior, 0) >= CERTAIN or (suggested and evidence.covers)
            # An empty label that does not add up may be a gap in the data.
            if nearly and self.dim.labels[level] != "" and (best is None or bits > best[0]):
                best = bits, Total(level, parts, exact=False, certain=level >= self.on_map > 0)
        return best and best[1]

    def wholes_off_the_map(self) -> Iterator[Total]:
        """Ids that the map lacks and that are totals of unknown parts: by name, by code, or all together."""
        strays = np.flatnonzero(self.is_part)
        areas, strays = strays[strays < self.on_map], strays[strays >= self.on_map]
        if not len(strays) or not len(areas):
            return
        codes = _fips_of_wholes(self.dim.labels[: self.on_map])
        coded = np.array(
            [self.dim.labels[at].zfill(5) in codes and self.dim.labels[at] != "" for at in strays]
        )
        known = self.named[strays] | (coded & (self.cases[strays] >= self.cases[areas].max()))
        regions = strays[~known]
        if 1 < len(regions) < len(areas):
            known |= self._bits_together(regions, areas) + _OFF_THE_MAP >= CERTAIN
        yield from (Total(int(at), NO_PARTS, exact=False, certain=True) for at in strays[known])

    def upper_tiers(self) -> Iterator[Total]:
        """The largest areas, where together they hold just what the others do: regions of unknown parts."""
        areas = np.flatnonzero(self.is_part)
        people = np.nansum(self.levels.population[areas], axis=1)
        *upper, lowest = tiers(people if people.any() else self.cases[areas]) or [NO_PARTS]
        for tier in upper:
            off_map = self.on_map > 0 and areas[tier].min() >= self.on_map
            bits = self._bits_together(areas[tier], areas[lowest]) + _OFF_THE_MAP * off_map
            # A map of the regions keeps them, whatever smaller areas the table has too.
            if bits >= (CERTAIN if off_map else PROBABLE) and not areas[lowest].max() >= self.on_map > 0:
                parts = np.sort(areas[lowest]) if len(tier) == 1 else NO_PARTS
                self.is_part[areas[tier]] = False
                yield from (Total(int(at), parts, len(tier) == 1, bits >= CERTAIN) for at in areas[tier])

    def _bits_together(self, wholes: Codes, parts: Codes) -> float:
        evidence = weigh(self.levels.joining(wholes, parts), len(parts), np.arange(len(parts)))
        return evidence.bits if evidence.exact else -np.inf

    def _proposals(self, level: int) -> Iterator[tuple[Codes, float, bool]]:
        """Sets of parts, each with its bits before the counts are seen, and whether the labels suggest it."""
        stray = level >= self.on_map > 0
        if self.dim.role == "area" and level >= self.on_map and len(parts := self._coded_within(level)) > 1:
            yield parts, _OFF_THE_MAP / 2 if stray else -4, False
        if stray and self.cases[level] >= self.cases[: self.on_map].sum():
            yield from ((parts, _OFF_THE_MAP * (len(parts) > 2), False) for parts in self._all_areas(level))
        largest = self.cases[level] >= self.cases.max(where=self.is_part, initial=0)
        is_range = self.ends[level] - self.starts[level] > 1
        if not (self.searched or self.named[level] or largest or is_range):
            return
        others = np.flatnonzero(self.is_part & ~self.named)
        others = others[(others != level) & ((others < self.on_map) | (level >= self.on_map))]
        inside = others[(self.starts[others] >= self.starts[level]) & (self.ends[others] <= self.ends[level])]
        ends = (self.starts[level], self.ends[level])
        if len(inside) > 1 and (self.starts[inside].min(), self.ends[inside].max()) == ends:
            yield inside, 0, True
        if self.named[level] and len(others):
            yield others, 0, True
        elif largest and len(others) > 1:
            yield others, _OFF_THE_MAP if stray and len(others) > 2 else 0, False
        if self.searched and level >= self.on_map:
            candidates = self.sample.within(level, others)
            cost = np.log2(self.dim.size) - CERTAIN / 2 * self.named[level]
            if 1 < len(candidates) < len(others):
                yield candidates, -cost, False
            candidates = candidates[np.argsort(self.starts[candidates], kind="stable")]
            for parts, spent in likely_parts(self.sample, level, candidates):
                yield parts, -cost - spent, False

    def _all_areas(self, level: int) -> list[Codes]:
        """With and without the ids that the map lacks.

        Suppressed counts can hide the difference, so those ids are parts unless the table says otherwise.
        """
        every = np.setdiff1d(np.flatnonzero(self.is_part & ~self.named), level)
        mapped = every[every < self.on_map]
        if len(mapped) == len(every):
            return [mapped]
        with_them, without = (weigh(self.levels, level, parts).bits for parts in (every, mapped))
        return [mapped, every] if without - with_them > _FAR_LIKELIER else [every, mapped]

    def _coded_within(self, level: int) -> Codes:
        """The areas whose code starts as this one does: 01001 in 01000, DE11 in DE1."""
        stem = str(self.dim.labels[level]).rstrip("0")
        first, last = (bisect_left(self.by_text, (text, 0)) for text in (stem, stem + "\U0010ffff"))
        if not stem or last - first < 3:
            return NO_PARTS
        parts = np.array([at for _, at in self.by_text[first:last] if at != level and self.is_part[at]], int)
        return parts if self.cases[level] >= 0.9 * self.cases[parts].sum() else NO_PARTS

    def _beside(self, level: int, parts: Codes) -> tuple[int, ...]:
        rest = np.setdiff1d(np.flatnonzero(self.is_part & ~self.named), [level, *parts])
        overlapping = self.dim.role in ("by", "stratum") or (self.dim.role == "area" and not self.on_map)
        if not overlapping or len(self.sample.within(level, rest)) < len(rest):
            return ()
        return tuple(rest[self.cases[rest] > 0].tolist())


def _spans(dim: Dimension) -> list[tuple[float, float] | None]:
    """The ages or the years that each level covers, where its label says so."""
    if dim.role == "period":
        return period_spans(dim.labels, dim.header)
    return [None if dim.role in ("area", "disease") else age_span(label) for label in dim.labels]


def _fips_of_wholes(ids: tuple[object, ...]) -> set[str]:
    """The codes of the nation and of the map's states, if its ids look like county FIPS codes."""
    codes = [id_text(item) for item in ids]
    if not all(len(code) in (4, 5) and code.isdigit() for code in codes):
        return set()
    return {"00000", *(f"{code.zfill(5)[:2]}000" for code in codes)}
