"""One class is all that a measure needs, even if it is no weighted sum and its low values are bad."""

import numpy as np
import pytest

from sanova import InputError
from sanova.answers.estimates import Estimates
from sanova.answers.result import Rates
from sanova.answers.source import Source
from sanova.measures.base import Measure
from sanova.models.base import report_on
from sanova.rates.direct import NormalDirect
from sanova.rates.selection import select
from tests.atlas.pages import embedded
from tests.rates.planted import planted

YEARS_IN_BAND = np.array([45.0, 20, 20, 0])


class Survival(Measure):
    """The percentage of people who reach 85."""

    noun, bad, by_band = "survival", "low", True

    def prepare(self, selection):
        if selection.ages or selection.by_age:
            raise InputError("Survival needs every age.")
        return selection

    def weights(self, selection):
        return np.ones(4)

    def from_bands(self, selection, sums):
        return 100 * np.exp(-np.einsum("ucbd,b->ucd", sums, YEARS_IN_BAND))

    def from_counts(self, selection, counts, interval):
        value = 100 * np.exp(-(counts.low / counts.people) @ YEARS_IN_BAND)
        variance = value**2 * ((counts.low / counts.people**2) @ YEARS_IN_BAND**2)
        return NormalDirect(value, value, variance, value, variance, variance / value)


@pytest.mark.parametrize("smoothed", [True, False])
def test_every_answer_and_the_atlas_work_with_it(smoothed, tmp_path):
    effect = np.where(np.arange(12) == 5, 1.8, 1).reshape(-1, 1, 1, 1)
    fit, truth = planted(12, effect=effect, prior_cases=5000)
    source = Source(fit.table, None, fit.cells if smoothed else None)
    estimates = Estimates(source, Survival(), select(fit.table, fit.standard))
    by_year, overall = (
        Rates(estimates),
        Rates(estimates.of(select(fit.table, fit.standard, pool=["sex", "period"]))),
    )
    true = 100 * np.exp(-np.einsum("abst,b->ast", truth, YEARS_IN_BAND)).ravel()
    summary = by_year.summary()
    assert ((summary["lower"] < true) & (true < summary["upper"])).mean() > 0.95 - 4 * np.sqrt(0.05 / 96)
    assert overall.high_areas(fdr=0.01)["area"].tolist() == ["a005"]
    assert overall.ranks()["median"][5] == 1
    assert overall.ratio(area=("a005", "a000"))["upper"][0] < 1
    assert (by_year.trend()["direction"] == "stable").mean() > 0.8
    path = report_on(fit, estimates, tmp_path / "a.html", None, 0.01, public=False, withhold=False)
    assert "clearly below the whole map&#39;s survival" in path.read_text("utf-8")
    assert embedded(path)["median"].shape == (12, 1, 3, 1, 5)
