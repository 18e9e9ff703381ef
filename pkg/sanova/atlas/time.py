"""The atlas's views of time: the segments between joinpoints, and the cases above a baseline.

`segment0_` is the latest segment, `segment1_` the one before, and so on. `above_` is the excess in percent,
`extra_` in cases, and `foreseen_` the projected cases; after `total_`, each is over all later periods.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sanova.answers.base import Answer
from sanova.answers.baseline import AboveBaseline, later_windows
from sanova.answers.estimates import Estimates
from sanova.answers.summaries import LIMITS
from sanova.answers.time_words import Segment, baseline_sentence, course_sentence, projection_sentence
from sanova.answers.trend import Joinpoints, counted_periods, point_labels
from sanova.atlas.content import Atlas
from sanova.counts.table import Grid
from sanova.errors import counted
from sanova.rates.history import history_within, projected_periods
from sanova.rates.joins import MOST_SEGMENTS
from sanova.rates.windows import window_label

SEGMENTS = tuple(
    f"segment{back}_{name}" for back in range(MOST_SEGMENTS) for name in (*LIMITS, "direction", "start")
)
# A page of more areas than this has room for only their latest segment.
_MOST_AREAS = 1500
_OF_BASELINE = {
    "above": ("percent", "percent_lower", "percent_upper"),
    "extra": LIMITS,
    "foreseen": ("expected", "expected_lower", "expected_upper"),
}


def time_answers(views: list[Estimates], most: int | None) -> list[dict[str, Answer]]:
    """For each view. If any of them turns, all get their segments."""
    found: list[dict[str, Answer]] = [{} for _ in views]
    apart = [(each, own) for each, own in zip(views, found, strict=True) if each.measure.has_cases]
    courses = [
        (each, own, Joinpoints(each.whole, each.level, most))
        for each, own in apart
        if len(counted_periods(each.selection)) > 1
    ]
    for each, own, whole in courses if any(whole.has_turns for *_, whole in courses) else ():
        own["whole_segment"] = whole
        if each.selection.shape[0] > 1:
            own["segment"] = Joinpoints(each, each.level, most, own_joins=False)
    for each, own in apart:
        has_later = each.draws and "period" in each.selection.columns and later_windows(each.selection)
        for prefix, estimates in {"": each, "whole_": each.whole}.items():
            if has_later and each.measure.counts_cases_alike:
                own[f"{prefix}baseline"] = AboveBaseline(estimates, each.level)
                own[f"{prefix}total_baseline"] = AboveBaseline(estimates, each.level, total=True)
    return found


def time_fields(
    estimates: Estimates, answers: Mapping[str, Answer]
) -> Iterator[tuple[str, bool, dict[str, Grid]]]:
    """The prefix of some arrays, whether they are by period, and the arrays."""
    selection = estimates.selection
    for name, answer in answers.items():
        if isinstance(answer, Joinpoints):
            found = {key: answer.columns[key] for key in LIMITS}
            # Taken before the limits are rounded, which could put one on 0.
            found["direction"] = (found["lower"] > 0).astype(int) - (found["upper"] < 0)
            found |= {"start": answer.spans[..., 0]} if name == "whole_segment" else {}
            count = (answer.spans[..., :1] >= 0).sum(axis=2)
            for back in range(min(count.max(), MOST_SEGMENTS) if len(count) <= _MOST_AREAS else 1):
                at = count - 1 - back
                own = {key: np.take_along_axis(each, at.clip(0), 2) for key, each in found.items()}
                yield (
                    f"{name}{back}_",
                    False,
                    {key: np.where(at < 0, np.nan, each) for key, each in own.items()},
                )
        elif isinstance(answer, AboveBaseline):
            prefix = name.removesuffix("baseline")
            found = {
                f"{kind}_{limit}": answer.columns[column]
                for kind, columns in _OF_BASELINE.items()
                for limit, column in zip(LIMITS, columns, strict=True)
            }
            if "total_" in name:
                yield prefix, False, found
                continue
            columns = selection.along(np.arange(selection.shape[1])[None], "period")[0]
            later = np.sort(columns[:, -len(answer.estimates.selection.windows) :], axis=None)
            spread = {key: np.full((len(each), selection.shape[1]), np.nan) for key, each in found.items()}
            for key, each in spread.items():
                each[:, later] = found[key]
            yield prefix, True, spread


def time_decimals(atlas: Atlas, of_trend: int) -> dict[str, int]:
    patterns = {r"segment\d+_(median|lower|upper)": of_trend, r"above_\w+": 1}
    return {
        str(name): places
        for pattern, places in patterns.items()
        for name in atlas.data
        if re.fullmatch(f"(whole_)?(total_)?{pattern}", str(name))
    }


def time_layers(atlas: Atlas) -> Iterator[tuple[str, str, str, str]]:
    """The key, title, field and label of each layer that is centred on 0."""
    data, label = atlas.data, "Cases above the baseline, in percent"
    if "segment0_median" in data:
        yield "latest", "Latest trend", "segment0_median", f"Change in percent a {atlas.trend_unit}"
    if "above_median" in data and data["above_median"].notnull().any():
        yield "baseline", "Above the baseline", "total_above_median", label
        if len(later_windows(atlas.selection)) > 1:
            yield "baseline-period", "Above the baseline, by period", "above_median", label


def time_data(atlas: Atlas) -> dict[str, Any]:
    """What the page's scripts need to name the periods of each view."""
    selection = atlas.selection
    if not selection.windows:
        return {"projected": [], "history": "", "points": [], "last": None, "later": ""}
    table, periods = selection.table, selection.table.labels["period"]
    later = later_windows(selection.pooling_periods())
    return {
        "projected": projected_periods(table)[np.array(selection.windows)].any(axis=1).tolist(),
        "history": str(window_label(history_within(table, selection.span) or selection.span, periods)),
        "points": list(map(str, point_labels(table, counted_periods(selection)))),
        "last": atlas.last,
        "later": str(window_label(later[0], periods)) if later else "",
    }


class TimeFindings:
    """The sentences about time, from the arrays of one view."""

    def __init__(self, atlas: Atlas, data: Mapping[str, Any]) -> None:
        self._atlas, self._data, self._time = atlas, data, time_data(atlas)
        points = self._time["points"]
        starts = [data.get(f"whole_segment{back}_start", np.nan) for back in range(MOST_SEGMENTS)]
        self._ends = [*points[-1:], *(points[int(start)] for start in starts if not np.isnan(start))]
        self._turns = len(self._ends) > 2

    def course(self, subject: str) -> str:
        """Never one line through a turn."""
        data, points = self._data, self._time["points"]
        if self._turns:
            segments = [
                Segment(self._ends[back + 1], self._ends[back], *self._limits(f"whole_segment{back}_"))
                for back in reversed(range(len(self._ends) - 1))
            ]
        elif "whole_trend_median" in data:
            segments = [Segment(points[-(self._atlas.last or 0)], points[-1], *self._limits("whole_trend_"))]
        else:
            return ""
        return course_sentence(subject, segments, self._atlas.selection, self._atlas.measure)

    def area_trends(self) -> tuple[str, Grid, Grid] | None:
        """The start of a sentence, and the limits of the areas' trends."""
        prefix = "segment0_" if self._turns else "trend_"
        if f"{prefix}median" not in self._data:
            return None
        start = f"From {self._ends[1]} to {self._ends[0]}, the" if self._turns else "The"
        return start, self._data[f"{prefix}lower"], self._data[f"{prefix}upper"]

    def own_trends(self) -> str:
        """A small area takes its trend from the rest of the map, and so is called rising when they are."""
        data = self._data
        if self._turns or "trend_raw_lower" not in data:
            return ""
        rising, falling = data["trend_lower"] > 0, data["trend_upper"] < 0
        shown = int(
            ((rising & (data["trend_raw_lower"] > 0)) | (falling & (data["trend_raw_upper"] < 0))).sum()
        )
        if shown == (rising | falling).sum():
            return ""
        return (
            f" Their own counts alone show it in {shown or 'none'}; "
            "elsewhere it comes partly from the rest of the map."
        )

    def baseline(self) -> list[str]:
        atlas, data = self._atlas, self._data
        found = [projection_sentence(atlas.selection.table)] * atlas.is_smoothed
        if "whole_total_extra_median" not in data:
            return found
        row = {
            column: float(data[f"whole_total_{kind}_{limit}"])
            for kind, columns in _OF_BASELINE.items()
            for limit, column in zip(LIMITS, columns, strict=True)
        }
        place, row["cases"] = " across the whole map" * bool(atlas.ids), row["expected"] + row["median"]
        found.append(baseline_sentence(place, self._time["later"], row, atlas.level))
        above = np.flatnonzero(data["total_above_lower"] > 0)
        if len(atlas.ids) > 1 and len(above):
            first = int(above[data["total_above_lower"][above].argmax()])
            lower, upper = (data[f"total_above_{name}"][first] for name in ("lower", "upper"))
            found.append(
                f"The count is above its {atlas.coverage} range in {len(above):,} of "
                f"{counted(len(atlas.ids), atlas.unit_noun)}, and most clearly in {atlas.name(first)} "
                f"({lower:+,.0f}% to {upper:+,.0f}%)."
            )
        return found

    def _limits(self, prefix: str) -> list[float]:
        return [float(self._data[prefix + name]) for name in LIMITS]
