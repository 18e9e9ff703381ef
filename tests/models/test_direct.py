import numpy as np
import pandas as pd
import pytest

import sanova
from tests.rbridge.live import assert_passes, needs_r

# Down syndrome in births of order 5 and over (Fleiss 1981), the example of Fay and Feuer (1997).
DOWN = pd.DataFrame(
    {
        "age": ["<20", "20-24", "25-29", "30-34", "35-39", "40+"],
        "n": [0, 8, 63, 112, 262, 295],
        "people": [327, 30666, 123419, 149919, 104088, 34392],
        "standard": [319933, 931318, 786511, 488235, 237863, 61313],
    }
)
COLUMNS = {"cases": "n", "population": "people", "age": "age"}


def small(counts, **options):
    rows = pd.DataFrame(
        {"id": list("aabb"), "age": ["0-64", "65+"] * 2, "n": counts, "people": [900, 100] * 2}
    )
    return sanova.direct_rates(rows, area="id", standard={"0-64": 3, "65+": 1}, **COLUMNS, **options)


@pytest.mark.parametrize(
    ("interval", "limits", "digits"),
    [("fay-feuer", (67.702, 188.300), 3), ("tiwari", (67.702, 112.858), 3), ("dobson", (67.63, 83.87), 2)],
)
def test_the_published_example(interval, limits, digits):
    rates = sanova.direct_rates(DOWN, standard=DOWN[["age", "standard"]][::-1], interval=interval, **COLUMNS)
    row = rates.summary().iloc[0]
    assert round(row["rate"], 3) == 75.529
    assert (round(row["lower"], digits), round(row["upper"], digits)) == limits


def test_suppressed_counts_give_bounds_and_no_rate():
    hidden = small(["1-9", "20", "5", "30"]).summary()
    assert hidden.loc[0, ["cases", "rate"]].isna().all() and not hidden.loc[0, "reliable"]
    assert hidden.loc[0, ["cases_low", "cases_high"]].tolist() == [21, 29]
    for count in range(1, 10):
        known = small([count, 20, 5, 30]).summary()
        assert (
            hidden.loc[0, "lower"] <= known.loc[0, "lower"] < known.loc[0, "upper"] <= hidden.loc[0, "upper"]
        )


def test_a_missing_age_gives_no_rate():
    rates = small([np.nan, 20, 5, 30])
    assert rates.summary()["rate"].isna().tolist() == [True, False]
    assert any("whole age group" in note for note in rates.notes)
    assert not any("Predicted" in note for note in rates.notes)


def test_reliability_follows_nchs():
    assert small([0, 9, 0, 10]).summary()["reliable"].tolist() == [False, True]
    # Ten cases, but the next in the small group would weigh three times as much as each of them.
    assert small([10, 0, 40, 0], level=0.5).summary()["reliable"].tolist() == [False, True]


def test_a_rate_that_lacks_much_of_the_standard_is_unreliable():
    rows = pd.DataFrame(
        {"id": list("aabb"), "age": ["0-64", "65+"] * 2, "n": [90, 0, 90, 50], "people": [900, 0, 900, 100]}
    )
    for old, wanted in ((20, False), (0.5, True)):
        rates = sanova.direct_rates(rows, area="id", standard={"0-64": 100 - old, "65+": old}, **COLUMNS)
        assert rates.summary()["reliable"].tolist() == [wanted, True]


@needs_r
@pytest.mark.parametrize("level", [0.95, 0.8])
def test_equals_epitools(level):
    generator = np.random.default_rng(0)
    cells = [range(20), ["<1", "1-14", "15-64", "65-84", "85+"], ["f", "m"]]
    rows = pd.MultiIndex.from_product(cells, names=["id", "age", "sex"]).to_frame(index=False)
    rows["people"] = generator.integers(1, 5000, len(rows)) * (rows.index % 17 > 0)
    rows["n"] = generator.poisson(rows["people"] * rows["id"] / 2000)
    rates = sanova.direct_rates(rows, area="id", by="sex", standard="us2000", level=level, **COLUMNS)
    checked = sanova.validate(rates)
    assert_passes(checked)
    assert len(checked.summary()) == 3 * 40


@needs_r
def test_equals_epitools_in_england_and_wales(shared_data):
    path = shared_data / "england_wales_age_sex" / "counts.csv"
    names = {"area": "id", "cases": "observed", "population": "population", "age": "age", "by": "sex"}
    assert_passes(sanova.validate(sanova.direct_rates(path, standard="esp2013", **names)))
