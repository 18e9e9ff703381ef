import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sanova
from sanova import InputError
from tests.measures.deaths import COLUMNS, deaths

ROWS = deaths([1.3, 1, 1, 0.9], size=5000, years=(2018, 2019, 2020), change=1.2)
ROWS["people"] *= 1 + (ROWS.index % 7 == 0)
PEOPLE = ROWS[["area", "age", "sex", "year", "people"]]
REFERENCE = ROWS.query("area == 'a001' and year == 2018")[["age", "sex", "rate"]]
TOTALS = ROWS.groupby(["area", "year"], as_index=False)["deaths"].sum()
NAMES = {"area": "area", "cases": "deaths", "strata": ["age", "sex"], "time": "year"}


def test_a_town_is_set_against_the_same_years():
    town = {"a000": "town", "a001": "town"}
    found = sanova.indirect_ratios(
        ROWS, **COLUMNS, strata="sex", time="year", regions=town, periods=(2019, 2020), pool="period"
    ).summary()
    sums = ROWS.groupby(["age", "sex", "year"])[["deaths", "people"]].transform("sum")
    rows = ROWS.assign(expected=ROWS["people"] * sums["deaths"] / sums["people"])
    wanted = rows.query("area in @town and year > 2018")[["deaths", "expected"]].sum()
    np.testing.assert_allclose(found[["cases", "expected"]], [wanted])


def test_totals_give_what_the_strata_do():
    full = sanova.indirect_ratios(ROWS, **NAMES, population="people", reference=REFERENCE).summary()
    everyone = PEOPLE.groupby(["area", "age", "year"], as_index=False)["people"].sum().assign(sex="Total")
    people = pd.concat([PEOPLE, everyone]).assign(
        age_code=lambda rows: "Y" + rows["age"], name=lambda rows: rows["area"] * 2
    )
    found = sanova.indirect_ratios(
        TOTALS, **NAMES, population=people.iloc[::-1], reference=REFERENCE
    ).summary()
    pd.testing.assert_frame_equal(found, full)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"reference": None}, "Give those of a larger population"),
        ({"reference": REFERENCE.iloc[1:]}, "no rate of 'deaths'.* for 0/f"),
        ({"population": PEOPLE.iloc[1:]}, "lack some level"),
        ({"standard": "us2000"}, "no argument 'standard'"),
    ],
)
def test_totals_need_every_stratum(options, reason):
    with pytest.raises(InputError, match=reason):
        sanova.indirect_ratios(TOTALS, **NAMES | {"population": PEOPLE, "reference": REFERENCE} | options)


@pytest.mark.filterwarnings("ignore::sanova.SanovaWarning")
@pytest.mark.parametrize("expected", [0.02, 0.7, 4.0, 38.5, 2500.0])
def test_the_detectable_ratio_is_detected_with_its_power(expected):
    def ratios(counts):
        rows = pd.DataFrame({"area": [f"a{at}" for at in range(len(counts))], "n": counts, "e": expected})
        return sanova.indirect_ratios(
            rows, area="area", cases="n", expected="e", power=0.9, totals="keep"
        ).summary()

    none = ratios([0]).iloc[0]
    assert none["lower"] == 0 and none["upper"] == pytest.approx(-np.log(0.025) / expected)
    needed = none["cases_needed"]
    assert (ratios([needed - 1, needed])["lower"] > 1).tolist() == [False, True]
    assert stats.poisson.sf(needed - 1, none["detectable_ratio"] * expected) == pytest.approx(0.9)


def test_high_areas_are_set_against_the_reference_and_the_report_says_it_in_words(tmp_path):
    result = sanova.indirect_ratios(
        ROWS,
        **NAMES,
        population="people",
        reference=REFERENCE.assign(rate=REFERENCE["rate"] / 2),
        pool="period",
    )
    assert len(result.high_areas()) == 4
    assert "That is more than chance usually gives" in result.report(tmp_path / "a.html").read_text("utf-8")
