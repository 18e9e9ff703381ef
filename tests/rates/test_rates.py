"""Rates against the same sums written out on the whole array of draws."""

import numpy as np
import pandas as pd
import pytest

import sanova
from sanova import InputError
from sanova.answers import estimates
from sanova.mcmc.threads import thread_limit
from sanova.rates import draws
from tests.geography.maps import grid
from tests.rates.planted import adjusted, as_diseases, planted

# The draws are in single precision.
CLOSE = {"rtol": 2e-5}


@pytest.fixture(scope="module")
def fit():
    return planted(areas=sanova.Areas.from_geodataframe(grid(3, 4), id="id"))[0]


def pooled(fit, axes):
    """The draws of the rates by age, pooled over some axes of the table, which are kept."""
    people = fit.table.population
    cases = (fit.cells.values * people).sum(axis=tuple(at + 1 for at in axes), keepdims=True)
    return cases / people.sum(axis=axes, keepdims=True)


def assert_summarises(table, values):
    for name, point in (("median", 0.5), ("lower", 0.025), ("upper", 0.975)):
        np.testing.assert_allclose(table[name], np.quantile(values, point, axis=0).ravel(), **CLOSE)


def test_summary(fit):
    table, values = fit.summary(), adjusted(fit, fit.cells.values)
    wanted = "cases population raw raw_lower raw_upper mean sd median lower upper p_exceeds reliable conflict"
    assert list(table) == ["area", "sex", "period", *wanted.split()]
    assert_summarises(table, values)
    np.testing.assert_allclose(table["sd"], values.std(axis=0, ddof=1).ravel(), **CLOSE)
    np.testing.assert_allclose(table["raw"], adjusted(fit, fit.table.low / fit.table.population).ravel())
    above = (values > adjusted(fit, pooled(fit, (0,)))).mean(axis=0)
    np.testing.assert_allclose(table["p_exceeds"], above.ravel(), atol=1.01 / len(values))
    narrow = fit.summary(level=0.5)
    np.testing.assert_allclose(narrow["lower"], np.quantile(values, 0.25, axis=0).ravel(), **CLOSE)


def test_people_are_pooled_within_an_age_before_it_is_weighted(fit):
    table = fit.rates(pool=["sex", "period"]).summary()
    assert_summarises(table, adjusted(fit, pooled(fit, (2, 3))))
    np.testing.assert_array_equal(table["cases"], fit.table.low.sum(axis=(1, 2, 3)))
    assert_summarises(fit.rates(pool="area").summary(), adjusted(fit, pooled(fit, (0,))))


def test_ages_standards_and_rates_by_age(fit):
    values = 1e5 * fit.cells.values
    early = fit.rates(ages=(0, 64), standard="esp1976")
    assert_summarises(early.summary(), (64 * values[:, :, 0] + 25 * values[:, :, 1]) / 89)
    assert "at ages 0-64" in repr(early)
    assert_summarises(fit.rates(standard="crude").summary(), 1e5 * pooled(fit, (1,)))
    for last in (None, np.inf, 120):
        old = fit.rates(ages=(65, last), by_age=True).summary()
        assert old["age"].unique().tolist() == ["65-84", "85+"]
        assert_summarises(old, values[:, :, 2:])


def test_regions(fit):
    ids, people = fit.areas.ids, fit.table.population
    regions = {area: "odd" if at % 2 else "even" for at, area in enumerate(ids[:-1])}
    rates = fit.rates(regions=regions)
    cases = fit.cells.values * people
    both = [cases[:, at:-1:2].sum(axis=1) / people[at:-1:2].sum(axis=0) for at in (0, 1)]
    assert_summarises(rates.summary(), adjusted(fit, np.stack(both, axis=1)))
    assert f"1 area ({ids[-1]})" in rates.notes[0]
    as_table = pd.DataFrame(list(regions.items())[::-1], columns=["id", "part"])
    pd.testing.assert_frame_equal(fit.rates(regions=as_table).summary(), rates.summary())
    outlines = rates.to_geodataframe().drop_duplicates("region")
    np.testing.assert_allclose(outlines.area / fit.areas.shapes[0].area, [6, 5])


def test_diseases_add_their_cases_and_not_their_people():
    fit, _ = planted(5, edit=as_diseases)
    table = fit.rates(pool="disease").summary()
    assert_summarises(table, adjusted(fit, fit.cells.values).sum(axis=-1))
    np.testing.assert_allclose(table["population"], fit.table.population[..., 0].sum(axis=1).ravel())
    np.testing.assert_allclose(table["raw"], fit.summary().groupby(["area", "sex"])["raw"].sum())


def test_an_age_with_nobody_keeps_its_model_rate():
    def edit(table):
        table.population[0, 3] = table.low[0, 3] = table.high[0, 3] = 0

    fit, _ = planted(5, edit=edit)
    assert_summarises(fit.summary(), adjusted(fit, fit.cells.values))
    assert fit.rates(pool=["sex", "period"]).summary().notna().all(axis=None)
    assert "nobody in it" in fit.rates().notes[0]


def test_a_sex_that_is_not_at_risk_has_no_rate(tmp_path):
    def edit(table):
        table.population[:, :, 1] = table.low[:, :, 1] = table.high[:, :, 1] = 0

    fit, _ = planted(5, edit=edit)
    fit.cells.values[:, :, :, 1] = np.nan
    men, women = (fit.summary().query("sex == @sex") for sex in ("male", "female"))
    assert men[["raw", "median", "p_exceeds"]].isna().all(axis=None) and not men["reliable"].any()
    np.testing.assert_allclose(fit.rates(pool="sex").summary()["median"], women["median"], **CLOSE)
    assert "among those at risk: sex female" in fit.report(tmp_path / "a.html").read_text("utf-8")
    for answer in (fit.rates().ranks(), fit.rates().excess(), fit.rates().trend()):
        assert (answer["median"].isna() == (answer["sex"] == "male")).all()


def test_an_area_with_no_data_is_predicted_and_leaves_the_whole_map_alone():
    def edit(table):
        table.population[0] = table.low[0] = table.high[0] = np.nan

    fit, _ = planted(5, edit=edit)
    first = fit.rates(pool=["sex", "period"]).summary().iloc[0]
    assert first[["cases", "population", "raw"]].isna().all() and first["median"] > 0
    others = fit.rates(regions=dict.fromkeys(fit.table.labels["area"][1:], "rest")).summary()
    np.testing.assert_allclose(fit.rates(pool="area").summary()["median"], others["median"], **CLOSE)


def test_a_large_table_is_read_in_blocks_with_the_same_answers(monkeypatch):
    def answers():
        fit, _ = planted(23, draws=100)
        regions = fit.rates(regions={area: at % 3 for at, area in enumerate(fit.table.labels["area"])})
        rates = fit.rates()
        return [rates.summary(), rates.ranks(), rates.excess(), rates.trend(), regions.summary()]

    held = answers()
    monkeypatch.setattr(estimates, "ROOM", 1000)
    monkeypatch.setattr(draws, "_BLOCK_VALUES", 32 * 100 * 2)
    in_blocks = answers()
    with thread_limit(1):
        for small, large, alone in zip(held, in_blocks, answers(), strict=True):
            pd.testing.assert_frame_equal(small, large, rtol=1e-4, atol=0.011)
            pd.testing.assert_frame_equal(large, alone, check_exact=True)


def test_one_pass_serves_the_summary_and_the_answers():
    fit, _ = planted(5)
    rates = fit.rates()
    rates.summary(), rates.trend(), rates.ranks(), rates.high_areas(), rates.reliability(), fit.summary()
    assert fit.cells.calls == 1


def test_plots(fit):
    (women,) = [ax for ax in fit.plot_map(sex="female", limit=50).axes if ax.get_title()]
    assert women.get_title() == "female, 2008"
    wanted = fit.summary().query("sex == 'female' and period == 2008")
    np.testing.assert_allclose(women.collections[0].get_array(), wanted["median"])
    chances = fit.plot_exceedance(sex="female").axes[0].collections[0].get_array()
    np.testing.assert_allclose(chances, wanted["p_exceeds"])
    area = fit.areas.ids[3]
    whole, one = fit.plot_trend(areas=area, sex="male").axes[0].lines
    np.testing.assert_allclose(
        one.get_ydata(), fit.summary().query("area == @area and sex == 'male'")["median"]
    )
    by_age = fit.rates(pool=["area", "period"], by_age=True).summary().query("sex == 'female'")
    np.testing.assert_allclose(fit.plot_ages().axes[0].lines[0].get_ydata(), by_age["median"])
    assert len(whole.get_ydata()) == 4


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.rates(ages=(0, 59)), "cuts through the age group 45-64"),
        (lambda fit: fit.rates(ages=64), "first and last year"),
        (lambda fit: fit.rates(pool="year"), "can be pooled are 'area', 'sex', 'period'"),
        (lambda fit: fit.rates(pool="age"), "crude"),
        (lambda fit: fit.rates(regions={"nowhere": 1}), "lacks: nowhere"),
        (lambda fit: fit.rates(regions=pd.DataFrame({"a": ["r0c0"] * 2, "b": [1, 2]})), "more than one"),
        (lambda fit: fit.rates(pool="period").trend(), "two periods"),
        (lambda fit: fit.rates(pool="area").ranks(), "only one"),
        (lambda fit: fit.rates(pool="area").excess(), "no areas"),
        (lambda fit: fit.rates().ratio(sex=("mail", "female")), "Did you mean 'male'"),
        (lambda fit: fit.rates().ratio(race=("a", "b")), "area, sex, period"),
        (lambda fit: fit.rates().high_areas(fdr=5), "between 0 and 1"),
        (lambda fit: fit.plot_map(year=2001), "cannot be chosen"),
    ],
)
def test_bad_requests(fit, ask, message):
    with pytest.raises(InputError, match=message):
        ask(fit)
