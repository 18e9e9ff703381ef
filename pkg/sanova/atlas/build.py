"""The atlas of any measure. Its views are the answers that the tables hold, from one pass over the draws."""

import math
from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from sanova.answers.base import RAW, Answer, answer_together
from sanova.answers.estimates import Estimates
from sanova.answers.excess import Excess
from sanova.answers.high_areas import HighAreas
from sanova.answers.outlines import has_outlines, outlines_of
from sanova.answers.ranks import Ranks
from sanova.answers.summaries import LIMITS
from sanova.answers.summary import Reliability
from sanova.answers.surprises.listing import Surprises
from sanova.answers.trend import Trend, counted_periods
from sanova.answers.unit_draws import read_together
from sanova.atlas.content import Atlas, Remark
from sanova.atlas.menus import Menus, View
from sanova.atlas.time import time_answers, time_fields
from sanova.counts.table import Grid
from sanova.rates.selection import Selection

# Beyond this many values, about this many draws are used.
_MOST_VALUES, _FEWER_DRAWS = 2**28, 1000
# Ranks need every area's draws at once. The views share this many bytes, and a small one has all it needs.
_ROOM, _SMALL_VIEW = 2**28, 2**25
_RANKS = {"median": "rank", "lower": "rank_lower", "upper": "rank_upper", "p_top_tenth": "p_top_tenth"}


def build_atlas(
    asked: Estimates,
    fdr: float,
    surprises: Callable[[], Surprises] | None,
    *,
    periods_apart: bool,
    threshold: float | None = None,
    most: int | None = None,
    last: int | None = None,
) -> Atlas:
    """The page opens on the ages that were `asked` for, and keeps to their regions, periods and level.

    The surprises are fetched after the pass over the draws, which tells whether the estimates followed them.
    """
    source, measure, table = asked.source, asked.measure, asked.source.table
    if source.cells and table.low.size * source.cells.count > _MOST_VALUES:
        source = source.thinned(_FEWER_DRAWS)
    menus = Menus(asked.selection, measure, periods_apart, source.cells is not None)
    views, curves = list(menus.views()), list(menus.curves())
    rows, count = (
        [math.prod(view.selection.shape) for view in views],
        source.cells.count if source.cells else 0,
    )
    rooms = [max(_ROOM * each // sum(rows), min(4 * count * each, _SMALL_VIEW)) for each in rows]
    shown = [
        Estimates(source, measure, view.selection, asked.level, room)
        for view, room in zip(views, rooms, strict=True)
    ]
    by_age = [shown[0].of(view.selection, room=0) for view in curves]
    are_held = all(each.draws is None or each.draws.are_held for each in shown)
    for each in shown:
        each.whole_first = not are_held
    answers = [
        _answers(each, fdr, threshold, periods_apart, most, last) | of_time
        for each, of_time in zip(shown, time_answers(shown, most), strict=True)
    ]
    for each in by_age:
        each.plan()
    read_together(
        [
            *(draws for some in answers for one in some.values() for draws in one.draws),
            *(each.draws for each in (*shown, *by_age)),
        ]
    )
    fields = _Fields(menus, threshold)
    for view, each, some in zip(views, shown, answers, strict=True):
        answer_together(some.values())
        fields.add_view(view, each, some)
    for view, each in zip(curves, by_age, strict=True):
        fields.add_curve(view, each)
    opening = shown[0]
    ids, of_areas = opening.selection.regions.labels, opening.selection.regions.dim == "area"
    return Atlas(
        measure=measure,
        selection=menus.selection,
        is_smoothed=source.cells is not None,
        level=asked.level,
        fdr=fdr,
        ids=ids if table.has_areas else (),
        names=source.names if of_areas else None,
        areas=outlines_of(opening) if has_outlines(opening) else None,
        choices=menus.choices,
        data=fields.dataset(),
        surprises=() if surprises is None else _remarks(surprises(), opening.selection, menus),
        threshold=threshold,
        last=last,
        remarks=_sampling_remarks(shown, are_held),
    )


def _answers(
    estimates: Estimates,
    fdr: float,
    threshold: float | None,
    periods_apart: bool,
    most: int | None,
    last: int | None,
) -> dict[str, Answer]:
    selection, level, found = estimates.selection, estimates.level, dict[str, Answer]()
    estimates.plan()
    if compares := selection.shape[0] > 1 and not estimates.projected.all():
        found |= {"ranks": Ranks(estimates, level), "high": HighAreas(estimates, fdr, threshold=threshold)}
    if estimates.measure.has_cases:
        found["reliability"] = Reliability(estimates)
        if len(counted_periods(selection)) > 1:
            found |= {
                "trend": Trend(estimates, level, last, most),
                "whole_trend": Trend(estimates.whole, level, last, most),
            }
        has_excess = compares and estimates.measure.counts_cases_alike
        if has_excess and (periods_apart or len(selection.windows) < 2):
            found["excess"] = Excess(estimates, level)
    return found


class _Fields:
    """The arrays of the atlas, which are filled a view at a time."""

    def __init__(self, menus: Menus, threshold: float | None) -> None:
        self._threshold = threshold
        self._sizes = {choice.dim: len(choice.levels) for choice in menus.choices}
        self._view, self._timeless = tuple(self._sizes), tuple(self._sizes)[:-1]
        self._excess = self._view if menus.periods_apart else self._timeless
        self._sizes["age"] = len(menus.selection.table.labels.get("age", ()))
        self._arrays: dict[str, tuple[tuple[str, ...], Grid]] = {}

    def add_view(self, view: View, estimates: Estimates, answers: Mapping[str, Answer]) -> None:
        counts, measure, limits = estimates.counts, estimates.measure, estimates.limits()
        found = (
            limits | measure.beside(estimates.selection, limits["median"]) | {"no_data": ~estimates.has_basis}
        )
        high = answers.get("high")
        found["high"] = high.listed if isinstance(high, HighAreas) else np.zeros_like(counts.has_data)
        if estimates.draws:
            found |= {
                "p_exceeds": estimates.p_exceeds(threshold=self._threshold),
                "raw": estimates.direct.value,
            }
        if "ranks" in answers:
            found |= {_RANKS[name]: values for name, values in answers["ranks"].columns.items()}
        if measure.has_cases:
            found |= {"cases": counts.cases, measure.denominator: counts.population, **counts.bounds}
            found["unreliable"] = ~estimates.reliable & ~np.isnan(limits["lower"])
            self._put(view, self._view, "whole_", {"unreliable": ~estimates.whole.reliable})
            if estimates.draws:
                found |= {
                    "own_share": answers["reliability"].columns["own_share"],
                    "conflict": estimates.conflict,
                }
        self._put(view, ("area", *self._view), "", found)
        self._put(view, self._view, "whole_", estimates.whole.limits())
        self._put(view, self._view, "", {"centre": estimates.centre, **estimates.whole.marks})
        for prefix, by_period, arrays in time_fields(estimates, answers):
            dims = (
                *["area"] * (not prefix.startswith("whole_")),
                *(self._view if by_period else self._timeless),
            )
            self._put(view, dims, prefix, arrays, along=None if by_period else "period")
        if "excess" in answers:
            excess = answers["excess"].columns
            self._put(
                view,
                ("area", *self._excess),
                "excess_",
                {name: excess[name] for name in (*LIMITS, "raw") if name in excess},
            )
        for name, dims in (("trend", ("area", *self._timeless)), ("whole_trend", self._timeless)):
            if name in answers:
                trend = answers[name].columns
                # Taken before the limits are rounded, which could put one on 0.
                sign = {"direction": (trend["lower"] > 0).astype(int) - (trend["upper"] < 0)}
                kept = {key: trend[key] for key in (*LIMITS, *RAW) if key in trend}
                self._put(view, dims, f"{name}_", kept | sign, along="period")

    def add_curve(self, view: View, estimates: Estimates) -> None:
        dims, limits = (*self._view[:-2], "age"), estimates.limits()
        self._put(view, ("area", *dims), "curve_", limits)
        self._put(view, dims, "whole_curve_", estimates.whole.limits())

    def dataset(self) -> xr.Dataset:
        arrays = {
            name: (dims, flat.reshape([self._sizes.get(dim, len(flat)) for dim in dims]))
            for name, (dims, flat) in self._arrays.items()
        }
        return xr.Dataset(arrays)

    def _put(
        self,
        view: View,
        dims: tuple[str, ...],
        prefix: str,
        found: Mapping[str, np.ndarray],
        along: str | None = None,
    ) -> None:
        """The arrays are (area, the other dimensions in C order), with one row for the whole map."""
        others = [dim for dim in dims if dim != "area"]
        sizes = [self._sizes[dim] for dim in others]
        slots = np.ravel_multi_index([view.levels[dim] for dim in others], sizes)
        slots = slots if along is None else view.selection.along(np.asarray(slots)[None], along)[0, :, 0]
        for name, values in found.items():
            rows = np.reshape(values, (-1, np.size(slots)))
            if prefix + name not in self._arrays:
                self._arrays[prefix + name] = dims, np.full((len(rows), math.prod(sizes)), np.nan)
            self._arrays[prefix + name][1][:, slots] = rows


def _remarks(surprises: Surprises, selection: Selection, menus: Menus) -> tuple[Remark, ...]:
    """Each on its area or region, in the periods that it touches."""
    remarks = []
    for one in surprises.listed:
        first, last = one.periods or (0, math.inf)
        periods = [at for at, (start, end) in enumerate(menus.windows) if start <= last and end >= first]
        if periods or one.periods is None:
            unit = int(selection.regions.unit[one.surprise.area])
            remarks.append(
                Remark(unit, one.surprise.disease, tuple(periods) or (0,), surprises.sentence(one))
            )
    return tuple(remarks)


def _sampling_remarks(shown: list[Estimates], are_held: bool) -> tuple[str, ...]:
    draws = [each.draws for each in shown if each.draws]
    if not draws:
        return ()
    used, available, ranked = (
        draws[0].cells.count,
        draws[0].cells.available,
        min(each.kept.count for each in draws),
    )
    if ranked == available:
        return (
            ()
            if are_held
            else ("This page ranks draws that were rounded, so a rank may differ slightly from the table's.",)
        )
    return (
        f"This page is made from {used:,} evenly spaced draws of the fit's {available:,}, and its ranks "
        f"from {ranked:,} or more. Its figures may differ slightly from those in the tables.",
    )
