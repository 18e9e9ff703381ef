"""What is withheld is nowhere in the page or the tables, and does not follow from what is."""

import warnings

import numpy as np
import pandas as pd
import pytest

import sanova
from sanova.atlas import size
from sanova.models.outputs import Outputs
from sanova.models.questions import Questions
from tests.atlas.pages import choose, embedded, find
from tests.atlas.test_report import words
from tests.rates.planted import planted

pytestmark = pytest.mark.filterwarnings("ignore::sanova.SanovaWarning")

# Each level of a choice, as a sum of sexes, of the four age groups or of the four years.
SEXES = np.r_[np.ones((1, 2)), np.eye(2)]
AGES = np.r_[[[1, 1, 1, 1], [1, 1, 0, 0], [0, 0, 1, 1]], np.eye(4)]
YEARS = np.r_[np.eye(4), np.ones((1, 4))]


def few_young_women(table):
    table.population[:, 0, 0] = 10
    table.low[:, 0, 0] = table.high[:, 0, 0] = 0


@pytest.fixture(scope="module")
def fit(areas):
    return planted(areas=areas, prior_cases=1.5, size=8000, edit=few_young_women)[0]


def following(parts, shown, wanted):
    """How many of the wanted levels are sums or differences of those shown, over all lines."""
    rank, patterns = np.linalg.matrix_rank, np.unique(np.c_[shown, wanted], axis=0)
    return sum(
        rank(np.r_[parts[known], parts[[at]]]) == rank(parts[known])
        for known, hidden in (np.split(pattern, 2) for pattern in patterns)
        if known.any()
        for at in np.flatnonzero(hidden)
    )


def test_no_withheld_estimate_follows_from_a_total(fit, tmp_path):
    page = embedded(fit.report(tmp_path / "a.html", public=True, withhold=True))
    shown, unreliable = (
        np.r_[each[name], each[f"whole_{name}"][None]][:, 0]
        for each, name in ((page, "median"), (page, "unreliable"))
    )
    shown, unreliable = ~np.isnan(shown), unreliable == 1
    for axis, parts in ((1, SEXES), (2, AGES), (3, YEARS)):
        plain, now, wanted = (
            np.moveaxis(each, axis, -1).reshape(-1, len(parts)) for each in (~unreliable, shown, unreliable)
        )
        assert following(parts, plain, wanted) > 0
        assert following(parts, now, wanted) == 0
    # The map that the page opens on loses nothing.
    assert (shown[:, 0, 0, 4] == ~unreliable[:, 0, 0, 4]).all()


def test_the_whole_maps_withheld_rate_is_nowhere(fit, opened, tmp_path):
    page = opened(fit, public=True, withhold=True)
    data = embedded(tmp_path / "report.html")
    for sex in (1, 2):
        for name in ("centre", "whole_median", "whole_lower", "whole_upper", "whole_trend_median"):
            assert np.isnan(data[name][0, sex, 3]).all()
        assert np.isnan(data["whole_curve_median"][0, sex, 0])
    assert not np.isnan(data["whole_median"][0, 0, 3, 4])
    choose(page, sex="female", ages="0-44")
    assert "withheld, because it is unreliable" in find(page, ".panel").text
    assert "There is no estimate to show" in find(page, ".key").text
    choose(page, sex="male")
    assert "could be worked out" in find(page, ".panel").text and "NaN" not in find(page, ".atlas").text


@pytest.mark.parametrize(
    ("asked", "where"),
    [({}, np.s_[:, 0, 1:, 0, :4]), ({"pool": ["sex", "period"], "by_age": True}, np.s_[:, 0, 0, 3:, 4])],
)
def test_the_tables_withhold_what_the_page_does(fit, tmp_path, asked, where):
    outputs = Outputs(fit, Questions(public=True, withhold=True, **asked))
    with pytest.warns(sanova.SanovaWarning, match="withheld too"):
        table = outputs.tables()["estimates"]
    page = embedded(outputs.report(tmp_path / "a.html"))
    assert table["median"].isna().tolist() == np.isnan(page["median"][where]).ravel().tolist()
    assert (table["withheld"] & table["reliable"]).any()


def test_a_lone_withheld_region_takes_another_with_it(areas, tmp_path):
    def empty(table):
        table.population[0], table.low[0], table.high[0] = np.array([66, 32, 18, 4])[:, None, None], 0, 0
        table.low[0, -1, 0, 0] = table.high[0, -1, 0, 0] = 2

    def hidden(size):
        fit = planted(areas=areas, size=size, prior_cases=2, edit=empty)[0]
        regions = {area: min(at, 1 + at % 2) for at, area in enumerate(areas.ids)}
        page = embedded(fit.report(tmp_path / "a.html", public=True, withhold=True, regions=regions))
        return page["withheld"][:, 0, 0, 0, 4].tolist()

    assert hidden(20_000) == [1, 0, 0]
    assert sum(hidden(60)) == 2


def test_public_tables_are_rounded_and_small_counts_get_a_warning(fit, tmp_path):
    with pytest.warns(sanova.SanovaWarning, match="could be recovered.*--protect 1 9"):
        table = Outputs(fit, Questions(public=True)).tables()["estimates"]
    exact = fit.summary()
    width = exact["upper"] - exact["lower"]
    assert (abs(table["median"] - exact["median"]) <= width / 20).all()
    assert (table.loc[width >= 10, ["mean", "sd", "median", "lower", "upper"]] % 1 == 0).all(axis=None)
    with warnings.catch_warnings(record=True, action="always") as caught:
        planted(3, size=1e7)[0].report(tmp_path / "a.html", public=True)
    assert not [each for each in caught if "recovered" in str(each.message)]


def test_the_page_agrees_with_its_tables_whatever_was_asked(one_year, areas, tmp_path):
    regions = {area: f"part {at % 4}" for at, area in enumerate(areas.ids)}
    outputs = Outputs(one_year, Questions(regions=regions, level=0.8, fdr=0.2, threshold=0.85, public=True))
    tables, page = outputs.tables(), embedded(outputs.report(tmp_path / "a.html"))
    for name in ("lower", "p_exceeds"):
        np.testing.assert_allclose(page[name].ravel(), tables["estimates"][name], atol=0.011)
    assert page["high"].sum() == len(tables["high_areas"]) > 0
    text = (tmp_path / "a.html").read_text("utf-8")
    assert "above a relative risk of 0.85, at a false discovery rate of 20%" in text and "Area 9" not in text


def test_a_page_that_is_too_large_gives_up_ages_and_then_extras(fit, monkeypatch, tmp_path):
    monkeypatch.setattr("sanova.atlas.menus._MOST_ESTIMATES", 15 * 3 * 5 * 3)
    full = embedded(fit.report(tmp_path / "a.html", ages=(65, None)))
    monkeypatch.setattr(size, "_MOST_BYTES", 0)
    least = embedded(fit.report(tmp_path / "b.html", ages=(65, None)))
    assert full["median"].shape[3] == 3 and "rank" not in least
    np.testing.assert_array_equal(least["median"], full["median"][:, :, :, :2])
    assert "leaves out ranks" in words(tmp_path / "b.html")


def test_areas_of_one_name_are_told_apart(tmp_path):
    rows = pd.DataFrame(
        {"id": [1, 2, 3, 4], "name": ["Essen", "Halle", "Halle", "Bonn"], "n": [50, 90, 20, 50]}
    )
    rates = sanova.direct_rates(rows.assign(people=1000), area="id", cases="n", population="people")
    assert "in Halle (3) to 9,000 in Halle (2)" in words(rates.report(tmp_path / "a.html"))
