"""The atlas of a fit of rates. Every view comes from one pass over the draws."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from sanova.atlas.content import LEVEL, LIMITS, Atlas, with_flags
from sanova.atlas.menus import Menus, View
from sanova.atlas.moran import Residuals
from sanova.counts.table import CountTable, Grid
from sanova.errors import counted
from sanova.geography.areas import Areas
from sanova.mcmc.threads import in_threads
from sanova.rates import answers, measures
from sanova.rates.ages import AgeRange
from sanova.rates.blocks import RateBlocks
from sanova.rates.draws import CellDraws, Draws, Sums
from sanova.rates.raw import raw_rates
from sanova.rates.standards import Standard

Task = tuple[Sums, Callable[[slice, Draws], None]]

# Beyond this many values, about this many draws are used.
_MOST_VALUES, _FEWER_DRAWS = 2**28, 1000
# Ranks need every area's draws at once, so a large atlas keeps them in half precision, and a huge one fewer.
_EXACT_RANK_BYTES, _RANK_BYTES, _FEWEST_RANK_DRAWS = 2**28, 2**29, 200
_ROUNDED_RANKS = "This page ranks draws that were rounded, so a rank may differ slightly from the table's."
_RANKS = {"median": "rank", "lower": "rank_lower", "upper": "rank_upper", "p_top_tenth": "p_top_tenth"}


def rate_atlas(
    source: CellDraws, standard: Standard, areas: Areas | None, ages: AgeRange | None
) -> tuple[Atlas, Residuals | None]:
    table, menus = source.table, Menus(source.table, standard, ages)
    if table.low.size * source.count > _MOST_VALUES:
        source = source.thinned(_FEWER_DRAWS)
    work = _Work(source, menus)
    tasks = [task for view in menus.views() for task in work.view_tasks(view)]
    tasks += [work.curve_task(view) for view in menus.curves()]
    totals = menus.totals()
    cases, every = source.cases(totals), math.ceil(source.count / Residuals.DRAWS)
    fitted = np.empty((*totals.shape, len(range(0, source.count, every))))
    expected, mean = np.empty(totals.shape), np.empty(totals.shape)

    def visit(units: slice, blocks: list[Draws]) -> None:
        for (_, measure), draws in zip(tasks, blocks, strict=False):
            measure(units, draws)
        fitted[units], mean[units] = blocks[-1][..., ::every], blocks[-1].mean(axis=-1)
        expected[units] = source.expected(cases, units).mean(axis=-1)

    source.sweep(np.arange(table.shape[0]), [*(sums for sums, _ in tasks), cases], visit)
    work.rank()
    atlas = Atlas(
        "rate",
        f"{'Crude' if standard.is_crude else 'Age-adjusted'} rate per 100,000",
        table.labels["area"] if table.has_areas else (),
        areas,
        menus.choices,
        with_flags(work.dataset(), are_counts=True),
        times=() if table.times is None else tuple(table.times.tolist()),
        trend_unit="year" if table.times_are_years else "period",
        age_groups=tuple(map(str, table.labels.get("age", ()))),
        lead=(_sizes(table), *([] if standard.is_crude else [f"Adjusted for age to {standard.title}."])),
        is_crude=standard.is_crude,
        has_small_cells=bool(((table.observed >= 1) & (table.observed <= 9)).any()),
        remarks=work.remarks(),
    )
    if areas is None:
        return atlas, None
    raw = raw_rates(totals)
    diseases, observed = menus.choices[0].levels, np.where(raw.partial, np.nan, raw.cases)
    return atlas, Residuals(areas, diseases, observed, mean, expected, mean, fitted)


def _sizes(table: CountTable) -> str:
    nouns = {"area": "area", "age": "age group", "period": "period", "disease": "outcome"}
    sizes = [counted(len(table.labels[dim]), noun) for dim, noun in nouns.items() if dim in table.labels]
    by = [dim for dim in table.dims if dim not in nouns]
    parts = [*sizes[not table.has_areas :], *([f"by {' and '.join(by)}"] if by else [])]
    return f"Smoothed rates per 100,000: {', '.join(parts)}." if parts else "Smoothed rates per 100,000."


class _Work:
    """The arrays of the atlas, which threads fill a run of areas at a time."""

    def __init__(self, source: CellDraws, menus: Menus) -> None:
        self._source, self._units = source, source.table.shape[0]
        self._sizes = {choice.dim: len(choice.levels) for choice in menus.choices}
        self._view, self._timeless = tuple(self._sizes), tuple(self._sizes)[:-1]
        self._curve = (*self._view[:-2], "age")
        views = math.prod(self._sizes.values())
        self._sizes["age"] = len(source.table.labels.get("age", ()))
        self._arrays: dict[str, tuple[tuple[str, ...], Grid]] = {}
        exact = 4 * views * self._units * source.count <= _EXACT_RANK_BYTES
        room = max(_FEWEST_RANK_DRAWS, _RANK_BYTES // (2 * views * self._units))
        kept = source.count if exact else min(source.count, room)
        self._ranked_draws = np.linspace(0, source.count - 1, kept).round().astype(int)
        self._ranked = np.empty((views, self._units, kept), np.float32 if exact else np.float16)

    def view_tasks(self, view: View) -> list[Task]:
        source, selection = self._source, view.selection
        whole, raw, blocks = (
            source.whole_rates(selection),
            raw_rates(selection),
            RateBlocks(source, selection),
        )
        slots, timeless = self._slots(view, self._view), self._slots(view, self._timeless)
        times = source.table.times if len(selection.columns.get("period", ())) > 1 else None
        put = self._writer(self._view, slots, "", *LIMITS, "p_exceeds", "own_share")
        found = measures.interval(whole, LEVEL)
        self._put(self._view, slots, "whole_", found)
        self._put(self._view, slots, "", {"centre": found["median"]})
        counts = {"cases": raw.cases, "population": raw.population, "raw": raw.rate, "no_data": ~raw.has_data}
        counts["cases_low"] = np.where(raw.suppressed, raw.low.sum(axis=-1), np.nan)
        counts["cases_high"] = np.where(raw.suppressed, raw.high.sum(axis=-1), np.nan)
        self._writer(self._view, slots, "", *counts)(slice(None), counts)
        cases = raw.cases
        if times is not None:
            timeless = blocks.along(timeless[None, :, None], "period")[..., 0, 0].ravel()
            put_trend = self._writer(self._timeless, timeless, "trend_", *LIMITS)
            trend = answers.trend_measures(blocks, whole[None], times, LEVEL)
            self._put(self._timeless, timeless, "whole_trend_", {name: trend[name] for name in LIMITS})

        def measure(units: slice, draws: Draws) -> None:
            share = np.minimum(cases[units] / measures.information(draws), 1)
            put(units, measures.against(draws, whole, LEVEL) | {"own_share": share})
            kept = self._ranked_draws
            self._ranked[slots, units] = measures.logs(draws[..., kept] / whole[:, kept]).swapaxes(0, 1)
            if times is not None:
                put_trend(units, answers.trend_measures(blocks, draws, times, LEVEL))

        if times is not None:
            return [(source.rates(selection), measure)]
        sums, put_excess = source.cases(selection), self._writer(self._timeless, timeless, "excess_", *LIMITS)

        def excess(units: slice, draws: Draws) -> None:
            put_excess(units, measures.interval(draws - source.expected(sums, units), LEVEL))

        return [(source.rates(selection), measure), (sums, excess)]

    def curve_task(self, view: View) -> Task:
        slots, whole = self._slots(view, self._curve), self._source.whole_rates(view.selection)
        self._put(self._curve, slots, "whole_curve_", measures.interval(whole, LEVEL))
        put = self._writer(self._curve, slots, "curve_", *LIMITS)
        return self._source.rates(view.selection), lambda units, draws: put(
            units, measures.interval(draws, LEVEL)
        )

    def rank(self) -> None:
        for name in _RANKS.values():
            self._array(name, ("area", *self._view))

        def one(view: int) -> None:
            for name, values in measures.rank_measures(self._ranked[view].astype(np.float32), LEVEL).items():
                self._arrays[_RANKS[name]][1][:, view] = values

        in_threads(one, len(self._ranked))

    def dataset(self) -> xr.Dataset:
        sizes = self._sizes | {"area": self._units}
        return xr.Dataset(
            {
                name: (dims, flat.reshape([sizes[dim] for dim in dims]))
                for name, (dims, flat) in self._arrays.items()
            }
        )

    def remarks(self) -> tuple[str, ...]:
        used, available, ranked = self._source.count, self._source.available, len(self._ranked_draws)
        if ranked == available:
            return (_ROUNDED_RANKS,) if self._ranked.dtype == np.float16 else ()
        return (
            f"This page is made from {used:,} evenly spaced draws of the fit's {available:,}, and its ranks "
            f"from {ranked:,}. Its figures may differ slightly from those in the tables, which use them all.",
        )

    def _slots(self, view: View, dims: tuple[str, ...]) -> np.ndarray:
        return np.asarray(
            np.ravel_multi_index([view.levels[dim] for dim in dims], [self._sizes[dim] for dim in dims])
        )

    def _array(self, name: str, dims: tuple[str, ...]) -> Grid:
        """(area, the other dimensions in C order), with one row for an array of the whole map."""
        if name not in self._arrays:
            width = math.prod(self._sizes[dim] for dim in dims if dim != "area")
            self._arrays[name] = dims, np.full((self._units if "area" in dims else 1, width), np.nan)
        return self._arrays[name][1]

    def _put(self, dims: tuple[str, ...], slots: np.ndarray, prefix: str, found: Mapping[str, Grid]) -> None:
        for name, values in found.items():
            self._array(prefix + name, dims)[0, slots] = values.ravel()

    def _writer(
        self, dims: tuple[str, ...], slots: np.ndarray, prefix: str, *names: str
    ) -> Callable[[slice, Mapping[str, ArrayLike]], None]:
        """The arrays are made here, before any thread can race to make them."""
        return partial(_write, {name: self._array(prefix + name, ("area", *dims)) for name in names}, slots)


def _write(arrays: dict[str, Grid], slots: np.ndarray, units: slice, found: Mapping[str, ArrayLike]) -> None:
    for name, array in arrays.items():
        array[units, slots] = np.reshape(found[name], (-1, len(slots)))
