"""The cases above those that the baseline projects, and the projected cases themselves."""

import zlib
from dataclasses import replace

import numpy as np
import pandas as pd

from sanova.answers import summaries
from sanova.answers.base import Answer, Columns
from sanova.answers.estimates import Estimates
from sanova.answers.unit_draws import UnitDraws
from sanova.counts.table import Grid
from sanova.errors import InputError, counted, require_probability, warn
from sanova.rates.draws import Draws, Sums
from sanova.rates.selection import Selection
from sanova.rates.windows import Window, window_label

# A far tail of the draws must not leave the range of the generator.
_MOST_CASES = 1e15


def later_windows(selection: Selection) -> tuple[Window, ...]:
    """Those of a selection that lie wholly after its history. A pool is cut down to such periods."""
    if not (after := selection.table.fitted_periods):
        return ()
    if "period" in selection.columns:
        return tuple(window for window in selection.windows if window[0] >= after)
    # An excess is over the periods that have counts, if any has.
    first, last = max(selection.asked_span[0], after), selection.asked_span[1]
    seen = first + np.flatnonzero(np.asarray(selection.table.period_has_counts)[first : last + 1])
    return () if first > last else ((int(seen[0]), int(seen[-1])) if len(seen) else (first, last),)


class AboveBaseline(Answer):
    """Each draw of the projected rates gives a simulated count, so a sum's interval is that of the sum."""

    # It is a number of cases.
    is_public = False

    def __init__(self, estimates: Estimates, level: float, *, total: bool = False) -> None:
        """`total` adds up the periods."""
        estimates.require_cases("above_baseline")
        selection, cells, self._is_total = estimates.selection, estimates.source.cells, total
        if total and selection.windows:
            selection = selection.pooling_periods()
        if cells is None or not (windows := later_windows(selection)):
            raise InputError(
                "above_baseline() is for the periods after a baseline, and these estimates have none. Fit "
                "smooth_rates with baseline=(first, last), and let periods= reach past it."
            )
        require_probability("level", level)
        self._asked = selection
        selection = replace(selection, windows=windows)
        self.estimates, self.level = estimates.of(selection, room=0), level
        # The whole map is one region here, since its cells need not all be counted in every area.
        whole = selection.regions.dim is None
        each = replace(selection, regions=replace(selection.regions, dim="region")) if whole else selection
        self._cases = UnitDraws(cells, each, self._sums, room=0)
        self._counted = self.estimates.counts.fewest, self.estimates.counts.most
        self._trials = self.estimates.selection.total(np.nan_to_num(selection.table.population)).sum(axis=-1)
        self._cases.ask("predicted", self._of_draws)

    @property
    def draws(self) -> list[UnitDraws | None]:
        return [self._cases]

    @property
    def span(self) -> str:
        selection = self.estimates.selection
        return str(window_label(selection.span, selection.table.labels["period"]))

    def table(self) -> pd.DataFrame:
        counts, asked = self.estimates.counts, self._asked
        is_cut = (
            asked.choices.get("periods") is not None and asked.asked_span != self.estimates.selection.span
        )
        if is_cut and "period" in asked.pooled and not self._is_total:
            warn(
                f"Of the periods that were pooled, only {self.span} can be set against the baseline. The "
                "others are part of it, or have no counts."
            )
        if hidden := int((counts.fewest < counts.most).sum()):
            warn(
                f"{counted(hidden, 'row holds', 'rows hold')} suppressed counts, and so no one excess. Their "
                "limits allow for every count within the bounds. An export of wider groups would narrow them."
            )
        if partial := int((counts.partial & counts.has_data).sum()):
            warn(
                f"In {counted(partial, 'row')} some cells have no count. The cases that are counted and "
                "those expected both leave them out."
            )
        return super().table()

    def _sums(self, selection: Selection, people: Grid) -> Sums:
        """The people of the cells that were counted, or in a row with no count of all its cells."""
        table, (cell, column, _, _), counts = selection.table, selection.members, self.estimates.counts
        known = np.nan_to_num(table.population).reshape(table.shape[0], -1)[:, cell]
        is_counted = counts.has_data[selection.units_of(known)[:, None], column]
        known = known * (counts.used.reshape(len(known), -1)[:, cell] | ~is_counted)
        return Sums(selection, known)

    def _of_draws(self, units: slice, means: Draws) -> dict[str, Grid]:
        selection = self.estimates.selection
        simulated = np.empty(means.shape)
        for row, unit in enumerate(range(units.start, units.stop)):
            # A unit's stream follows from its name, and so not from the threads or the order of the rows.
            generator = np.random.default_rng(zlib.crc32(str(selection.regions.labels[unit]).encode()))
            mean = np.minimum(np.nan_to_num(means[row]), _MOST_CASES, dtype=float)
            if selection.table.family == "binomial":
                trials = np.maximum(self._trials[unit], 1)[:, None]
                simulated[row] = generator.binomial(trials.astype(np.int64), np.minimum(mean / trials, 1))
            else:
                simulated[row] = generator.poisson(mean)
        simulated[np.isnan(means)] = np.nan
        fewest, most = summaries.quantiles(simulated, *summaries.tails(self.level))
        cases = self._counted[0][units, :, None]
        below = (
            1 - (summaries.share_above(simulated, cases) + summaries.share_above(simulated, cases - 1)) / 2
        )
        return {"expected": means.mean(axis=-1, dtype=float), "fewest": fewest, "most": most, "below": below}

    def _columns(self) -> Columns:
        counts, found = self.estimates.counts, self._cases.get("predicted", self._of_draws)
        expected = found["expected"]
        fewest, most = (
            np.minimum(found["fewest"].round(), expected),
            np.maximum(found["most"].round(), expected),
        )
        cases, low, high = (
            np.where(counts.has_data, each, np.nan) for each in (counts.cases, *self._counted)
        )
        excess = {"median": cases - expected, "lower": low - most, "upper": high - fewest}
        percent = [100 * each / expected for each in excess.values()]
        return {
            "cases": cases,
            "expected": expected,
            **excess,
            **dict(zip(("percent", "percent_lower", "percent_upper"), percent, strict=True)),
            "p_exceeds": np.where(np.isnan(cases), np.nan, found["below"]),
            "expected_lower": fewest,
            "expected_upper": most,
            **counts.bounds,
        }
