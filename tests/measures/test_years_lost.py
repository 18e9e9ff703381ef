import numpy as np
import pandas as pd
import pytest

import sanova
from sanova import InputError, SanovaWarning
from tests.measures.deaths import AGES, COLUMNS, STARTS, deaths, exact_fit

ROWS = deaths([1.5, 1, 0.8]).query("sex == 'f'")
LOST = dict(zip(AGES[:16], 75 - (STARTS[:16] + STARTS[1:17]) / 2, strict=True))
YOUNG = ROWS[ROWS["age"].isin(LOST)].assign(years=lambda rows: rows["deaths"] * rows["age"].map(LOST))


def test_crude_is_the_total_over_the_people_below_the_age():
    found, sums = sanova.years_lost(ROWS, **COLUMNS, standard="crude").summary(), YOUNG.groupby("area").sum()
    np.testing.assert_allclose(found["years_lost"], sums["years"])
    np.testing.assert_allclose(found["median"], 1e5 * sums["years"] / sums["people"])


def test_ages_that_the_standard_adds_up_keep_their_own_years():
    standard = {"0-44": 60, "45-74": 30, "75+": 10}
    sums = YOUNG.groupby(["area", YOUNG["age"].isin(AGES[10:])])[["years", "people"]].sum()
    expected = 1e5 * (sums["years"] / sums["people"]).unstack() @ [2 / 3, 1 / 3]
    np.testing.assert_allclose(
        sanova.years_lost(ROWS, **COLUMNS, standard=standard).summary()["median"], expected
    )


@pytest.mark.parametrize("standard", ["crude", "segi1960"])
def test_a_fit_with_next_to_no_prior_agrees_with_the_counts(standard):
    found = exact_fit(deaths([1.5, 1], size=10**7)).years_lost(65, standard=standard, pool="sex").summary()
    assert (abs(found["median"] - found["raw"]) < 0.3 * found["sd"]).all()
    np.testing.assert_allclose(found["upper"] - found["lower"], found["raw_upper"] - found["raw_lower"], 0.2)


def test_causes_add_up():
    rows = ROWS.assign(heart=ROWS["deaths"] // 3, other=ROWS["deaths"] - ROWS["deaths"] // 3)
    causes = sanova.years_lost(rows, **COLUMNS | {"cases": ["heart", "other"]}, standard="esp2013").summary()
    everything = sanova.years_lost(ROWS, **COLUMNS, standard="esp2013").summary()
    np.testing.assert_allclose(causes.groupby("area")["median"].sum(), everything["median"])


def test_ages_are_checked():
    with pytest.raises(InputError, match="before= must be an age at which"):
        sanova.years_lost(ROWS, **COLUMNS, before=72)
    with pytest.warns(SanovaWarning, match="younger deaths are left out"):
        sanova.years_lost(ROWS[~ROWS["age"].isin(AGES[:8])], **COLUMNS)


@pytest.mark.filterwarnings("ignore::sanova.ConvergenceWarning")
def test_a_standard_by_age_and_sex_takes_out_an_excess_of_men(tmp_path):
    rows = deaths([1, 1], size=10**6)
    rows["people"] *= np.where((rows["area"] == "a000") & (rows["sex"] == "m"), 3, 1)
    rows["deaths"] = (rows["people"] * rows["rate"]).round()
    standard = rows.query("area == 'a001'")[["sex", "age", "people"]].rename(columns={"people": "population"})
    options = COLUMNS | {"by": "sex", "standard": standard.iloc[::-1]}
    crude = 1e5 * np.average(rows["rate"][40:], weights=rows["people"][40:])
    np.testing.assert_allclose(
        sanova.direct_rates(rows, **options, pool="sex").summary()["rate"], crude, 1e-3
    )
    first, second = sanova.years_lost(rows, **options, pool="sex").summary()["median"]
    assert first == pytest.approx(second, rel=0.01)
    apart = sanova.direct_rates(rows, **options).ratio(sex=("m", "f"))
    np.testing.assert_allclose(apart["median"], 1.4, 2e-3)
    with pytest.raises(InputError, match="spelt alike"):
        sanova.direct_rates(rows, **options | {"standard": standard.replace({"m": "male"})})
    with pytest.raises(InputError, match="Each sex needs a row"):
        sanova.direct_rates(rows, **options | {"standard": standard.iloc[1:]})
    fit = sanova.smooth_rates(rows, **options, seed=1, chains=1, draws=20, thin=1, warmup=20)
    pd.testing.assert_frame_equal(
        sanova.load(fit.save(tmp_path / "fit.nc")).rates(pool="sex").summary(),
        fit.rates(pool="sex").summary(),
    )
