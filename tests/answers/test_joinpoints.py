"""Joinpoints and the average annual change, against NCI's sample and planted turns."""

import html
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sanova
from replications import turns
from replications.harness import Study
from sanova.counts.table import CountTable
from sanova.models.outputs import Outputs
from sanova.models.questions import Questions
from tests.atlas.pages import embedded
from tests.rates.planted import GammaCells, GammaFit

YEARS = np.arange(2000, 2017)


def test_ncis_sample(shared_data):
    folder = shared_data / "published_answers"
    sample, answers = (pd.read_csv(folder / f"nci_sample_{name}.csv") for name in ("data", "answers"))
    # These counts have the sample's rates and standard errors.
    cases = ((sample["rate"] / sample["se"]) ** 2).round()
    table = pd.DataFrame(
        {"series": sample["sex"].factorize(sort=True)[0] + 1, "year": sample["year"].astype(int)}
    )
    table = table.assign(cases=cases, people=1e5 * cases / sample["rate"])
    rates = sanova.direct_rates(table, area="series", cases="cases", population="people", time="year")
    found = rates.joinpoints(most=3)
    assert found[["start", "end"]].to_numpy().tolist() == answers[["start", "end"]].to_numpy().tolist()
    np.testing.assert_allclose(found["median"], answers["apc"], atol=0.0051)
    assert (found["direction"] != "stable").tolist() == (answers["significant"] == 1).tolist()
    years = (answers["end"] - answers["start"].clip(lower=1990)).clip(lower=0)
    average = (np.log1p(answers["apc"] / 100) * years).groupby(answers["sex"]).sum() / 19
    np.testing.assert_allclose(rates.trend(last=20, most=3)["median"], 100 * np.expm1(average), atol=0.0051)


@pytest.fixture(scope="module")
def turning():
    """Every area rises by 4% a year until 2008. Then the first rises by 2%, and the others fall by 3%."""
    later = np.log([1.02, *[0.97] * 19])[:, None]
    truth = 1e-3 * np.exp(np.where(YEARS < 2008, np.log(1.04), later) * (YEARS - 2008))
    people, labels = np.full(truth.shape, 1e6), {"area": tuple(range(20)), "period": tuple(YEARS.tolist())}
    cases = np.random.default_rng(0).poisson(truth * people).astype(float)
    table = CountTable("poisson", labels, cases, cases, people, times=YEARS + 0.5)
    return GammaFit(table, GammaCells(table, 1e-3, 1, 400, 1), None)


def test_areas_get_their_own_change_within_the_whole_maps_segments(turning):
    found = turning.joinpoints()
    assert found[["start", "end"]].to_numpy().tolist() == [[2000, 2008], [2008, 2016]] * 20
    truth = np.array([4, 2, *[4, -3] * 19])
    # A slope from 1,000 cases in each of nine years has a standard error of 0.4.
    np.testing.assert_allclose(found["median"], truth, atol=4 * 0.45)
    np.testing.assert_allclose(found["median"], found["raw"], atol=0.15)
    assert ((found["lower"] < truth) & (truth < found["upper"])).mean() >= 0.9
    assert turning.trend(last=9)["direction"].tolist() == ["rising", *["falling"] * 19]
    average = 100 * (np.sqrt((1 + found["median"] / 100).groupby(found["area"]).prod()) - 1)
    np.testing.assert_allclose(turning.trend(last=17)["median"], average, atol=0.1)
    pd.testing.assert_frame_equal(turning.joinpoints(most=0).drop(columns=["start", "end"]), turning.trend())
    assert len(turning.plot_joinpoints(areas=[0]).axes[0].get_legend().texts) == 2


@pytest.mark.filterwarnings("ignore:The table has")
@pytest.mark.parametrize("public", [False, True])
def test_the_opening_sentences_follow_the_segments(turning, tmp_path, public):
    outputs = Outputs(turning, Questions(public=public, withhold=public))
    page = html.unescape(outputs.report(tmp_path / "atlas.html").read_text("utf-8"))
    for text in [page] if public else [page, outputs.text()]:
        assert "from 2000 to 2008; and then fell by" in text and "from 2000 to 2016" not in text
    assert "From 2008 to 2016, the trend is rising in 1 area and falling in 19 areas." in page
    assert outputs.tables()["joinpoints"]["start"].tolist() == [2000, 2008] * 20


@pytest.mark.filterwarnings("ignore::sanova.SanovaWarning")
def test_the_segments_of_an_area_with_a_withheld_rate_are_withheld(turning, tmp_path):
    cases, people = turning.table.low.copy(), turning.table.population.copy()
    cases[5, 3], people[5, 3] = 0, 100
    table = replace(turning.table, low=cases, high=cases, population=people)
    sparse = GammaFit(table, GammaCells(table, 1e-3, 1, 400, 1), None)
    shown, withheld = (
        embedded(sparse.report(tmp_path / "atlas.html", public=True, withhold=each)) for each in (False, True)
    )
    for name in ("segment0_median", "segment1_lower"):
        assert not np.isnan(shown[name]).any()
        assert np.isnan(withheld[name][5]).all() and not np.isnan(withheld[name]).all()


def test_a_shock_does_not_hide_a_turn():
    years = np.arange(2012, 2021)
    cases = (1e5 * 0.98 ** abs(years - 2016) * np.where(years == 2020, 1.3, 1)).round()
    table = pd.DataFrame({"year": years, "cases": cases, "people": 1e7})
    found = sanova.direct_rates(table, cases="cases", population="people", time="year").joinpoints()
    assert found["start"].tolist() == [2012, 2016]


def test_neither_noise_nor_a_shock_is_a_turn():
    rows = [row for row in turns.run(Study(quick=True)) if row.cases > 1000]
    false = [row.share for row in rows if row.truth != "A turn"]
    assert np.mean(false) < 0.01 + 4 * np.sqrt(0.01 * 0.99 / (10 * len(false)))
    assert min(row.near for row in rows if row.truth == "A turn") >= 0.7


@pytest.mark.parametrize(
    ("ask", "message"), [({"last": 18}, "17 periods"), ({"last": 5, "most": -1}, "most must")]
)
def test_bad_arguments(turning, ask, message):
    with pytest.raises(sanova.InputError, match=message):
        turning.trend(**ask)
