"""Periods that are counted only in part: those that say so, and a last one that looks it."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from sanova.counts.dates import months_in_label
from sanova.counts.periods import Timeline
from sanova.counts.records import Dimension, Notes, Records, Values, combine
from sanova.counts.request import CountRequest
from sanova.errors import listing
from sanova.tables.exports.wonder_footer import Footer, PartYear, months_of

_SAYS_PARTIAL = re.compile(r"\b(partial|incomplete|part[- ]year|ytd|to date|so far)\b", re.IGNORECASE)
_KEEP = 'If the population allows for that already, give partial="keep" (--partial keep).'
# A last period is doubted if its rate is this share of what the earlier ones lead one to expect, or less.
_LOW, _LOW_AFTER_ONE = 0.88, 0.75
# And if it is this many standard deviations below it.
_UNUSUAL = 3.0


def settle_partial(
    records: Records, timeline: Timeline | None, request: CountRequest, notes: Notes
) -> tuple[Records, Timeline | None]:
    """Scale the person-time of a period whose months are known, and leave out one whose share is not."""
    if request.partial == "keep":
        return records, timeline
    footers = [Footer(text) for text in records.table.footers]
    parts = {year: part for footer in footers for year, part in footer.part_years.items()}
    if request.family == "binomial":
        worded = [label for dim in records.having("period") for label in _wordings(records, dim)]
        if said := [*parts, *(x for x in worded if _SAYS_PARTIAL.search(x) or months_in_label(x))]:
            notes.warn(f"Some periods are partial ({listing(said)}). Check that their trials are too.")
        return records, timeline
    if timeline is None:
        return _scale_pooled_years(records, footers, parts, notes), None
    (dim,) = records.having("period")
    shares, edges, spans = np.ones(dim.size), timeline.edges.copy(), timeline.spans.copy()
    for at, wording in enumerate(_wordings(records, dim)):
        year = int(edges[at, 0])
        is_a_year = timeline.in_years and edges[at].tolist() == [year, year + 1]
        months = months_in_label(wording)
        part = (months_of(year, months) if months else parts.get(year)) if is_a_year else None
        if part and records.expected is None and (part.settled or dim.size == 1):
            shares[at], edges[at] = part.share, (year + part.start, year + part.end)
            spans[at] = edges[at]
            notes.warn(
                f"{dim.labels[at]} is a partial year: it holds only {part.words}, so its population was "
                f"multiplied by {part.share:.3f}. That makes no allowance for the seasons or for late "
                f"reports. {_KEEP}"
            )
        elif part or _SAYS_PARTIAL.search(wording):
            shares[at] = np.nan if dim.size > 1 else 1
            reason = f"holds only {part.words}" if part else f"is labelled {wording!r}"
            reason += ", whose last weeks are not fully reported" if part and not part.settled else ""
            done = "It was left out, since its rates would be" if dim.size > 1 else "Its rates are"
            notes.warn(f"{dim.labels[at]} is a partial period: it {reason}. {done} too low. {_KEEP}")
    if (shares == 1).all():
        return records, timeline
    kept = np.flatnonzero(~np.isnan(shares))
    if not len(kept):
        notes.warn("Every period is partial, so all were kept after all.")
        return records, timeline
    if records.population is not None:
        records = replace(records, population=records.population * shares[dim.codes])
    labels: Any = tuple(timeline.labels[at] for at in kept)
    timeline = Timeline(list(range(len(kept))), labels, spans[kept], timeline.in_years, edges[kept])
    return records.keeping(dim, kept), timeline


def _wordings(records: Records, dim: Dimension) -> list[str]:
    """Each period's label. WONDER's codes lose the words that the column beside them has."""
    wordings, name = list(map(str, dim.labels)), str(dim.header)
    if name.endswith(" Code") and (header := name.removesuffix(" Code")) in records.table.frame:
        rows = np.full(dim.size, -1)
        np.maximum.at(rows, dim.codes, records.row)
        column = records.table.frame[header]
        wordings = [
            str(column.iloc[row]) if row >= 0 else own for row, own in zip(rows, wordings, strict=True)
        ]
    return wordings


def _scale_pooled_years(
    records: Records, footers: list[Footer], parts: dict[int, PartYear], notes: Notes
) -> Records:
    """WONDER adds up a whole population for each year of a query, the partial one too."""
    frame = records.table.frame
    if "Year Code" in frame:
        years = {int(year) for year in records.table.numbers_among_text("Year Code")[0] if year > 0}
    else:
        years = {year for footer in footers for year in footer.years}
    partial = {year: part for year, part in parts.items() if year in years}
    if not partial:
        return records
    held = listing(f"{year} holds only {part.words}" for year, part in partial.items())
    if records.population is None or records.expected is not None:
        notes.warn(f"The query has a partial year: {held}. Check that the expected counts allow for it.")
        return records
    share = 1 - sum(1 - part.share for part in partial.values()) / len(years)
    notes.warn(
        f"The query has a partial year: {held}. The population was multiplied by {share:.3f}, which makes no "
        f"allowance for the seasons or for late reports. {_KEEP}"
    )
    return replace(records, population=records.population * share)


def doubt_last_period(records: Records, timeline: Timeline, notes: Notes) -> None:
    """Warn if the last period with counts has far fewer cases than those before it lead one to expect."""
    (dim,) = records.having("period")
    sizes = records.population if records.expected is None else records.expected
    if sizes is None or dim.size < 2:
        return
    # Each record is expected to have the rate of its own area and group, so gaps in the table do not count.
    known = np.isfinite(records.high) & (sizes > 0)
    cases, sizes = (np.where(known, x, 0) for x in ((records.low + records.high) / 2, sizes))
    group, size = combine(records.without(dim))
    exposure = np.bincount(group, sizes, size)
    rates = np.divide(np.bincount(group, cases, size), exposure, np.zeros(size), where=exposure > 0)
    observed, expected = np.array(
        [np.bincount(dim.codes, x, dim.size) for x in (cases, sizes * rates[group])]
    )
    counted = np.flatnonzero(expected > 0)
    if len(counted) < 2:
        return
    edges = timeline.edges[counted]
    # Between periods that lie far apart, any change may be real.
    if edges[-1, 0] - edges[-2, 1] > (edges[-1, 1] - edges[-1, 0]) / 2:
        return
    in_a_year = round(1 / np.median(np.diff(edges))) if timeline.in_years else 1
    if share := shortfall(observed[counted], expected[counted], max(in_a_year, 1)):
        notes.warn(
            f"The last period, {dim.labels[counted[-1]]}, may be incomplete: its rate is {share:.0%} of what "
            "the periods before it lead one to expect. If it is partial, or reports are still arriving, "
            "trends will seem to fall: leave it out with read_table(where=) (--where)."
        )


def shortfall(observed: Values, expected: Values, in_a_year: int = 1) -> float | None:
    """The last rate as a share of the least that would be usual, if it is too low to be chance or trend."""
    logs = np.log((observed + 0.5) / expected)
    steps = np.diff(logs[:-1])[-max(10, 2 * in_a_year) :]
    # A return from a shock year is no shortfall, nor is a steady fall, nor a season's usual trough.
    drift = float(np.median(steps)) if len(steps) else 0.0
    usual = min(*logs[-4:-1], logs[-2] + drift)
    if 1 < in_a_year < len(logs) - 1:
        usual = min(usual, logs[-2] + logs[-1 - in_a_year] - logs[-2 - in_a_year])
    chance = 1 / (expected[-1] * np.exp(usual)) + 1 / (observed[-2] + 0.5)
    scatter = (1.4826 * np.median(np.abs(steps - drift))) ** 2 if len(steps) else 0.0
    share = float(np.exp(logs[-1] - usual))
    # On the scale of square roots, small counts have nearly normal errors.
    unusual = 2 * (1 - np.sqrt(share)) > _UNUSUAL * np.sqrt(max(chance, scatter))
    return share if unusual and share < (_LOW if len(steps) > 1 else _LOW_AFTER_ONE) else None
