"""The plain sentences that an atlas opens with. They are about the view that it opens on."""

import numpy as np
import xarray as xr

from sanova.answers.summaries import LIMITS
from sanova.atlas.content import Atlas, Choice
from sanova.atlas.digits import estimate_decimals
from sanova.atlas.time import TimeFindings
from sanova.errors import counted

MOST_DISEASES, MOST_SURPRISES = 4, 3
_MOST_NAMED = 3


def findings(atlas: Atlas) -> list[tuple[str, list[str]]]:
    """A heading, and sentences under it, for each of the first diseases."""
    start = {choice.dim: choice.start for choice in atlas.choices[1:] if choice.dim in atlas.data.dims}
    setting = [
        c.levels[c.start] for c in atlas.choices[1:] if c.dim in ("ages", "period") or len(c.levels) == 1
    ]
    decimals, found = estimate_decimals(atlas), []
    for at, disease in enumerate(atlas.choices[0].levels[:MOST_DISEASES]):
        where = start | {"disease": at}
        places = int(decimals.isel(where, missing_dims="ignore"))
        view = _View(atlas, atlas.data.isel(where), places)
        sentences = [view.whole(), view.whole_trend()]
        sentences += view.time.baseline()
        if not view.is_projected:
            sentences += [_groups(atlas, choice, where, places) for choice in atlas.choices[1:-2]]
        if len(atlas.ids) > 1 and not view.is_projected:
            sentences += [view.spread(), view.high(), view.area_trends(), view.doubts()]
        sentences += _surprises(atlas, at)
        found.append((", ".join(filter(None, [disease, *setting])), list(filter(None, sentences))))
    return found


def _surprises(atlas: Atlas, disease: int) -> list[str]:
    texts = [one.text for one in atlas.surprises if one.disease == disease]
    more = len(texts) - MOST_SURPRISES
    rest = [f"{counted(more, 'more surprise is', 'more surprises are')} listed below the atlas."] * (more > 0)
    return [*(f"A surprise in {text}" for text in texts[:MOST_SURPRISES]), *rest]


def _and(names: list[str]) -> str:
    between, last = ("; ", "; and ") if any(", " in name for name in names) else (", ", " and ")
    return last.join(filter(None, [between.join(names[:-1]), names[-1]]))


def _groups(atlas: Atlas, choice: Choice, where: dict[str, int], decimals: int) -> str:
    """The first level of a choice of groups is all of them together."""
    rates = atlas.data["whole_median"].isel(where | {choice.dim: slice(1, None)}).to_numpy()
    at_risk = [level for level, rate in zip(choice.levels[1:], rates, strict=True) if not np.isnan(rate)]
    if (
        "whole_withheld" in atlas.data
        and atlas.data["whole_withheld"].isel(where | {choice.dim: slice(1, None)}).any()
    ):
        return ""
    if len(at_risk) < 2:
        only = len(at_risk) == 1
        return (
            f"These are {atlas.measure.plural} among those at risk: {choice.name} {at_risk[0]}."
            if only
            else ""
        )
    high, low = (
        f"{choice.levels[1 + at]} ({rates[at]:,.{decimals}f})"
        for at in (np.nanargmax(rates), np.nanargmin(rates))
    )
    return f"By {choice.name}, the {atlas.measure.noun} is highest for {high} and lowest for {low}."


class _View:
    def __init__(self, atlas: Atlas, data: xr.Dataset, decimals: int) -> None:
        self._atlas, self._decimals = atlas, decimals
        self._data = {str(name): variable.to_numpy() for name, variable in data.items()}
        self._seen = (self._data["no_data"] == 0) & ~np.isnan(self._data["median"])
        self.time, self.is_projected = TimeFindings(atlas, self._data), bool(self._data.get("projected", 0))

    def _number(self, value: float | np.ndarray) -> str:
        return f"{value:,.{self._decimals}f}"

    def whole(self) -> str:
        if not self._atlas.against_whole or np.isnan(self._data["whole_median"]):
            return ""
        median, lower, upper = (self._number(self._data[f"whole_{name}"]) for name in LIMITS)
        place = "across the whole map" if self._atlas.ids else "overall"
        measure, coverage = self._atlas.measure, self._atlas.coverage
        value = f"{median} {measure.unit(self._atlas.selection.table)}".strip()
        verb = "is projected to be" if self.is_projected else "is"
        return f"The {measure.noun} {place} {verb} {value} ({coverage} interval {lower} to {upper})."

    def whole_trend(self) -> str:
        return self.time.course("It" if self.whole() else f"The whole map's {self._atlas.measure.noun}")

    def spread(self) -> str:
        # The extremes of direct estimates would be those of the smallest areas.
        seen = self._seen if self._atlas.is_smoothed else self._seen & (self._data["unreliable"] == 0)
        if seen.sum() < 2:
            return ""
        values = np.where(seen, self._data["median"], np.nan)
        low, high = (
            f"{self._number(values[at])} in {self._atlas.name(int(at))}"
            for at in (np.nanargmin(values), np.nanargmax(values))
        )
        kind = "smoothed" if self._atlas.is_smoothed else "reliable"
        return f"The {kind} {self._atlas.measure.plural} run from {low} to {high}."

    def high(self) -> str:
        atlas, measure, high = self._atlas, self._atlas.measure, np.flatnonzero(self._data["high"])
        beyond = f"{measure.worse} {atlas.bar}, {atlas.at_fdr}"
        if not len(high):
            shown = " that is shown" * bool(np.any(self._data.get("withheld", False)))
            return f"No {atlas.unit_noun}{shown} is clearly {beyond}."
        order = np.argsort(self._data["median"][high] * (-1 if measure.bad == "high" else 1), kind="stable")
        names = _and([atlas.name(at) for at in high[order][:_MOST_NAMED]])
        verb, holding = "is" if len(high) == 1 else "are", self._holding_bar(high)
        surely = "probably" if holding == len(high) else "clearly or probably" if holding else "clearly"
        text = f"{len(high):,} of the {len(atlas.ids):,} {atlas.unit_noun}s {verb} {surely} {beyond}"
        text += f": {names}." if len(high) <= _MOST_NAMED else f". The {measure.bad}est are {names}."
        return text + self._within_intervals(len(high), holding) + self._excess(high)

    def _holding_bar(self, high: np.ndarray) -> int:
        """How many of these areas have an interval that, as it is shown, holds what they are set against."""
        atlas, data = self._atlas, self._data
        bar = np.round(data["centre"], self._decimals) if atlas.threshold is None else atlas.threshold
        lower, upper = (np.round(data[name][high], self._decimals) for name in ("lower", "upper"))
        return int(((lower <= bar) & (bar <= upper)).sum())

    def _within_intervals(self, listed: int, holding: int) -> str:
        """The list asks less of each area than its interval does, which a reader would take for a mistake."""
        if not holding:
            return ""
        atlas = self._atlas
        which = "It is" if listed == 1 else f"Of those listed, {holding:,} {'is' if holding == 1 else 'are'}"
        reason = f"the {atlas.coverage} interval still holds {atlas.bar}"
        return f" {which} only probably {atlas.measure.bad}: {reason}."

    def _excess(self, high: np.ndarray) -> str:
        """It says whether the cases were counted or estimated. A sum with a suppressed count is unknown."""
        estimate, raw = (
            self._data[name][high].sum() if name in self._data else np.nan
            for name in ("excess_median", "excess_raw")
        )
        if not estimate >= 1:
            return ""
        had = "It had" if len(high) == 1 else f"Together, the {len(high):,} had"
        if not self._atlas.is_smoothed:
            return f" {had} {estimate:,.0f} more cases than expected, as counted."
        as_counted = f"; as counted, {raw:,.0f} more" if raw >= 0 else ""
        return f" {had} an estimated {float(f'{estimate:.2g}'):,.0f} more cases than expected{as_counted}."

    def area_trends(self) -> str:
        if (trends := self.time.area_trends()) is None:
            return ""
        start, lower, upper = trends
        known, rising, falling = (int(each.sum()) for each in (~np.isnan(lower), lower > 0, upper < 0))
        if not rising + falling:
            return f"{start} trend is clear in no {self._atlas.unit_noun}." if known else ""
        parts = [(rising, "rising"), (falling, "falling"), (known - rising - falling, "not clear")]
        words = [f"{word} in {counted(number, self._atlas.unit_noun)}" for number, word in parts if number]
        return f"{start} trend is {_and(words)}.{self.time.own_trends()}"

    def doubts(self) -> str:
        no_data = self._data["no_data"] > 0
        unreliable = int((np.equal(self._data.get("unreliable", 0), 1) & ~no_data).sum())
        fate = (
            "withheld"
            if "withheld" in self._data
            else "dotted on the map"
            if self._atlas.has_outlines
            else "marked"
        )
        others = int(np.greater(self._data.get("withheld", 0), self._data.get("unreliable", 0)).sum())
        sentences = [
            f"The estimate is unreliable, and {fate}, in {counted(unreliable, self._atlas.unit_noun)}."
            * bool(unreliable),
            f"In {counted(others, self._atlas.unit_noun)} a reliable estimate is withheld, since an "
            "unreliable one would follow from it." * bool(others),
            f"There are no data for {counted(int(no_data.sum()), self._atlas.unit_noun)}."
            * bool(no_data.any()),
        ]
        return " ".join(filter(None, sentences))
