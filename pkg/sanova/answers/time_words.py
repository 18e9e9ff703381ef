"""Sentences about time, which the printout and the atlas share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sanova.answers.baseline import AboveBaseline, later_windows
from sanova.answers.estimates import Estimates
from sanova.answers.summaries import LIMITS
from sanova.answers.trend import Joinpoints, Trend, counted_periods, shows_seasons
from sanova.counts.table import CountTable
from sanova.measures.base import Measure
from sanova.rates.history import history_within, projected_periods
from sanova.rates.labels import groups_of
from sanova.rates.selection import Selection
from sanova.rates.windows import window_label

_MOST_DISEASES = 4


class Segment(NamedTuple):
    """A run of periods, and its change in percent."""

    start: object
    end: object
    median: float
    lower: float
    upper: float


def course_sentence(subject: str, segments: Sequence[Segment], selection: Selection, measure: Measure) -> str:
    """Such as "It rose by 0.8% a year (0.5% to 1.1%) from 1975 to 1985, and then fell by ..."."""
    # Life expectancy changes by tenths of a percent.
    parts, form = [], ".1f" if measure.is_ratio else ".2f"
    unit = "year" if selection.table.times_are_years else "period"
    for start, end, median, lower, upper in segments:
        least, most = sorted([abs(lower), abs(upper)])
        if lower > 0 or upper < 0:
            verb = "rose" if lower > 0 else "fell"
            change = f"{verb} by {abs(median):{form}}% a {unit} ({least:{form}}% to {most:{form}}%)"
        else:
            change = f"showed no clear trend (between {lower:+z{form}}% and {upper:+z{form}}% a {unit})"
        parts.append(f"{change} from {start} to {end}")
    if not parts or np.isnan([each.lower for each in segments]).any():
        return ""
    doubt = " In so few years, a season can pass for a trend." * shows_seasons(selection)
    return f"{subject} {'; and then '.join(filter(None, ['; '.join(parts[:-1]), parts[-1]]))}.{doubt}"


def baseline_sentence(place: str, span: str, row: Mapping[str, float], level: float) -> str:
    """Of a row of `above_baseline()`."""
    if np.isnan(row["expected"]):
        return ""
    interval = f"{100 * level:g}% interval"
    if np.isnan(row["lower"]):
        return (
            f"For {span}, {row['expected']:,.0f} cases are projected{place} "
            f"({interval} {row['expected_lower']:,.0f} to {row['expected_upper']:,.0f})."
        )
    reach = f"{row['lower']:+,.0f} " + (f"to {row['upper']:+,.0f}" if row["upper"] < np.inf else "or more")
    is_clear = row["lower"] > 0 or row["upper"] < 0
    verdict = "" if is_clear else " That is no clear departure from the baseline."
    if np.isnan(row["median"]):
        return (
            f"In {span} the baseline projects {row['expected']:,.0f} cases{place}. Some counts are "
            f"suppressed, and allowing for them the excess is {reach}.{verdict}"
        )
    return (
        f"In {span}, {row['cases']:,.0f} cases were counted{place}, against {row['expected']:,.0f} projected "
        f"from the baseline: {abs(row['median']):,.0f} {'more' if row['median'] >= 0 else 'fewer'} "
        f"({interval} {reach}), or {row['percent']:+.1f}%.{verdict}"
    )


def projection_sentence(table: CountTable) -> str:
    """Which periods are projected, if any are."""
    projected = projected_periods(table)
    if not projected.any():
        return ""
    edges = np.flatnonzero(np.diff(projected, prepend=False, append=False)).reshape(-1, 2)
    runs = ", ".join(str(window_label((first, after - 1), table.labels["period"])) for first, after in edges)
    history = history_within(table, (0, len(projected) - 1))
    origin = f" from those of {window_label(history, table.labels['period'])}" if history else ""
    return f"The estimates for {runs} are projected{origin}, and are left out of ranks and trends."


def opening_sentences(asked: Estimates, most: int | None, *, public: bool) -> list[str]:
    """Of the whole map with its groups together, for each of the first diseases."""
    own, table = asked.selection, asked.selection.table
    if not own.windows or not asked.measure.has_cases:
        return []
    pooled, (first, last) = (*groups_of(table.dims), *{"disease"} & set(own.pooled)), own.asked_span
    periods = tuple((at, at) for at in range(first, last + 1))
    whole = asked.of(replace(own.of_whole_map(), windows=periods, pooled=pooled, by_age=False))
    diseases = whole.selection.columns.get("disease", ())
    names = [f" for {each}" for each in diseases] if len(diseases) > 1 else [""]
    place, found = " across the whole map" if table.has_areas else " overall", []
    if len(counted_periods(whole.selection)) > 1:
        subject = f"The {asked.measure.noun}"
        found += [
            course_sentence(f"{subject}{name}{place}", segments, whole.selection, asked.measure)
            for name, segments in zip(names[:_MOST_DISEASES], whole_courses(whole, most), strict=False)
        ]
    if asked.draws:
        found.append(projection_sentence(table))
    if asked.draws and not public and later_windows(whole.selection):
        above = AboveBaseline(whole, asked.level, total=True)
        for at, name in enumerate(names[:_MOST_DISEASES]):
            row = {key: float(values[0, at]) for key, values in above.columns.items()}
            found.append(baseline_sentence(name + place, above.span, row, asked.level))
    return list(filter(None, found))


def whole_courses(whole: Estimates, most: int | None) -> list[list[Segment]]:
    """The segments of each level of the other dimensions. One that never turns has its plain trend."""
    broken, straight = Joinpoints(whole, whole.level, most), Trend(whole, whole.level)
    courses = []
    for level, spans in enumerate(broken.spans[0]):
        spans = spans[spans[:, 0] >= 0]
        columns = broken.columns if len(spans) > 1 else straight.columns
        figures = np.column_stack([columns[name][0, level] for name in LIMITS])
        courses.append(
            [
                Segment(broken.periods[first], broken.periods[last], *figures[at])
                for at, (first, last) in enumerate(spans)
            ]
        )
    return courses
