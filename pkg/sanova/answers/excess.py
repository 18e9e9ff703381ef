"""The cases above those expected: as the model estimates them, and as they were counted."""

import numpy as np

from sanova.answers import summaries
from sanova.answers.base import RAW, Columns, Finding
from sanova.answers.estimates import Estimates, case_sums
from sanova.answers.unit_draws import UnitDraws
from sanova.counts.table import Grid
from sanova.rates.direct import weighted_sum
from sanova.rates.draws import Draws


class Excess(Finding):
    # It is a number of cases.
    is_public = False

    def __init__(self, estimates: Estimates, level: float) -> None:
        estimates.require_cases("excess")
        estimates.require_units("excess")
        super().__init__(estimates, level)

    @property
    def draws(self) -> list[UnitDraws | None]:
        return [self.estimates.draws, self.estimates.case_draws]

    def _columns(self) -> Columns:
        counts, draws = self.estimates.counts, self.estimates.case_draws
        expected = np.where(counts.has_data, counts.expected.sum(axis=-1), np.nan)
        cases = weighted_sum(counts, np.ones(counts.low.shape))
        counted = [each - expected for each in (cases.value, *cases.limits(self.level))]
        if draws is None:
            return {"expected": expected, **dict(zip(summaries.LIMITS, counted, strict=True))}
        cells, sums = draws.cells, case_sums(draws.selection, draws.cells.people)
        is_relative = cells.table.expected is not None
        usual = np.ones((cells.table.low[0].size, 1), cells.dtype) if is_relative else cells.whole

        def measure(units: slice, fitted: Draws) -> dict[str, Grid]:
            at_usual = sums.at(units, usual)
            found = summaries.against(fitted - at_usual, 0, self.level)
            return {"expected": summaries.quantiles(at_usual, 0.5)[0], **found}

        return draws.get(("excess", self.level), measure) | dict(zip(RAW, counted, strict=True))
