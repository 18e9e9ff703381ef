"""The answers of a `MapFit`."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sanova import InputError
from tests.models.risks.cases import fit, lattice

AREAS = lattice(5, 6)


def deaths(seed, risk=1.0, years=(2000, 2005, 2010)):
    generator = np.random.default_rng(seed)
    rows = pd.MultiIndex.from_product([AREAS.ids, years], names=["area", "year"]).to_frame(index=False)
    rows["people"] = generator.integers(5_000, 50_000, len(rows))
    return rows.assign(cases=generator.poisson(rows["people"] * risk / 1000), disease="all causes")


@pytest.fixture(scope="module")
def rising():
    """The first area doubles over the ten years."""
    risk = np.ones((len(AREAS), 3))
    risk[0] = [2, 2**1.5, 4]
    rows = deaths(0, risk.ravel())
    return rows, fit(rows, AREAS, expected=None, population="people", time="year", model="bym2")


def test_rates_are_the_risks_at_the_whole_maps_rate(rising):
    rows, fitted = rising
    table = fitted.rates().summary()
    np.testing.assert_allclose(table["population"], rows["people"])
    np.testing.assert_allclose(table["raw"], 1e5 * rows["cases"] / rows["people"])
    np.testing.assert_allclose(table["mean"], fitted.summary()["rate"], rtol=1e-5)
    assert "not adjusted for age" in repr(fitted.rates())
    halves = fitted.rates(regions={area: area < "a015" for area in AREAS.ids}, pool="period").summary()
    assert halves["cases"].tolist() == [rows["cases"][45:].sum(), rows["cases"][:45].sum()]
    with pytest.raises(InputError, match="smooth_rates"):
        fitted.rates(standard="us2000")


def test_answers_come_from_the_draws(rising):
    _, fitted = rising
    risks = fitted.posterior["relative_risk"].to_numpy().reshape(-1, len(AREAS), 3)
    ranks = stats.rankdata(-risks, axis=1)
    np.testing.assert_allclose(fitted.ranks()["p_top_tenth"], (ranks <= 3).mean(axis=0).ravel())
    excess = (risks - 1) * fitted.summary()["expected"].to_numpy().reshape(-1, 3)
    np.testing.assert_allclose(
        fitted.excess()["upper"], np.quantile(excess, 0.975, axis=0).ravel(), atol=1e-3
    )
    ratio = risks[..., 2] / risks[..., 0]
    np.testing.assert_allclose(
        fitted.ratio(period=(2010, 2000))["median"], np.median(ratio, axis=0), rtol=1e-5
    )
    yearly = np.median(100 * (ratio**0.1 - 1), axis=0)
    np.testing.assert_allclose(fitted.area_trends()["median"], yearly, atol=1e-4)
    worth = 1 / np.log(risks).var(axis=0, ddof=1).ravel()
    share = np.minimum(fitted.summary()["observed"] / worth, 1)
    np.testing.assert_allclose(fitted.reliability()["own_share"], share, rtol=1e-4)
    assert fitted.high_areas().query("period == 2010")["area"].iloc[0] == AREAS.ids[0]


def test_a_flat_map_raises_few_false_alarms():
    maps = 20
    options = {"expected": None, "population": "people", "model": "bym2", "draws": 200}
    alarms = sum(
        len(fit(deaths(seed, years=[2000]), AREAS, **options).high_areas()) > 0 for seed in range(maps)
    )
    # On a flat map every listed area is wrong, so the false discovery rate is the chance of any list.
    assert alarms <= stats.binom.ppf(0.999, maps, 0.05)


def test_rates_need_populations():
    with pytest.raises(InputError, match="population="):
        fit(deaths(0, years=[2000]).eval("expected = people / 1000"), AREAS, model="bym2").rates()
