"""Surprises, which come from the counts alone, and the flags that say when a model has overruled them."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import sanova
from sanova.answers.source import Source
from sanova.answers.surprises.departures import tail_deviate
from sanova.answers.surprises.listing import Surprises
from sanova.counts.table import CountTable
from tests.geography.maps import grid
from tests.rates.planted import GammaCells, GammaFit

AREAS = sanova.Areas.from_geodataframe(grid(6, 8), id="id")
LABELS = {
    "area": AREAS.ids,
    "age": ("0-39", "40-69", "70+"),
    "sex": ("f", "m"),
    "period": tuple(range(2011, 2019)),
}
SHAPE = tuple(map(len, LABELS.values()))
PLANTED = {
    "area": (np.s_[9], [None, None, None]),
    "age": (np.s_[9, 1], ["40-69", None, None]),
    "group": (np.s_[9, :, 1], [None, "m", None]),
    "period": (np.s_[9, :, :, 5], [None, None, 2016]),
    "step": (np.s_[9, :, :, 3:], [None, None, "2014 to 2018"]),
}


def counts(where=np.s_[:0], ratio=2.5, *, seed=0, per_cell=10, spread=0.05, hide=False):
    """Areas differ in their level, their ages, their sexes and their slopes."""
    generator = np.random.default_rng(seed)
    people = np.full(SHAPE, 1000.0 * per_cell) * generator.lognormal(0, 0.5, (SHAPE[0], 1, 1, 1))
    logs = sum(generator.normal(size=(SHAPE[0], *sizes)) for sizes in ((1, 1, 1), (3, 1, 1), (1, 2, 1)))
    rates = 1e-3 * np.exp(spread * (logs + generator.normal(size=(SHAPE[0], 1, 1, 1)) * np.arange(-4, 4) / 4))
    rates[where] *= ratio
    low = generator.poisson(people * rates).astype(float)
    hidden = hide & (low > 0) & (low < 10)
    edges, times = np.array([[0, 40], [40, 70], [70, np.inf]]), np.arange(2011.5, 2019)
    return CountTable(
        "poisson",
        LABELS,
        np.where(hidden, 1, low),
        np.where(hidden, 9, low),
        people,
        age_edges=edges,
        times=times,
    )


def surprises(table):
    return Surprises(Source(table, AREAS, None), 0.01).table()


def fitted(table, prior_cases):
    return GammaFit(table, GammaCells(table, 1e-3, prior_cases, 200, 1), None, AREAS)


@pytest.mark.parametrize(
    ("cases", "others", "share", "sd"),
    [(32, 1e5, 1.6e-4, 0.01), (6, 3, 0.1, 0.3), (0, 40, 0.3, 0.2), (900, 4000, 0.1, 0.15)],
)
def test_the_tail_is_that_of_the_integral(cases, others, share, sd):
    sign = np.sign(cases / (cases + others) - share)

    def tail(deviate):
        chance = special.expit(special.logit(share) + sd * deviate)
        beta = stats.beta(cases + 0.5, others + 0.5)
        return stats.norm.pdf(deviate) * (beta.cdf(chance) if sign > 0 else beta.sf(chance))

    wanted = -sign * special.ndtri(integrate.quad(tail, -10, 10, epsabs=0)[0])
    assert tail_deviate(*np.array([cases, others, special.logit(share), sd**2])) == pytest.approx(
        wanted, abs=0.03
    )


@pytest.mark.parametrize("kind", PLANTED)
def test_each_kind_is_found_and_listed_once(kind):
    where, levels = PLANTED[kind]
    table = counts(where)
    ((_, row),) = surprises(table).iterrows()
    assert row[list(LABELS)].tolist() == [AREAS.ids[9], *levels]
    assert row["cases"] == table.low[where].sum()
    # The area's own differences, of about 10%, are not known to the prediction.
    assert 2.5 / 1.4 < row["ratio"] < 2.5 * 1.4


def test_the_prediction_leaves_out_the_units_own_counts():
    table = counts(PLANTED["period"][0], 3)
    first = surprises(table)["expected"][0]
    table.low[9, :, :, 5] = table.high[9, :, :, 5] = 10 * table.low[9, :, :, 5]
    assert surprises(table)["expected"][0] == pytest.approx(first, rel=0.03)


@pytest.mark.parametrize(
    "options", [{"per_cell": 0.1}, {"per_cell": 300, "spread": 0.15}, {"per_cell": 5, "hide": True}]
)
def test_ordinary_differences_are_no_surprise(options):
    maps = 20
    alarms = sum(
        bool(Surprises(Source(counts(seed=seed, **options), AREAS, None), 0.05).listed)
        for seed in range(maps)
    )
    assert alarms <= stats.binom.ppf(0.999, maps, 0.05)


def test_a_shock_that_stands_out_from_suppressed_counts_is_found():
    assert surprises(counts(PLANTED["period"][0], 10, per_cell=5, hide=True))["period"].tolist() == [2016]


def test_a_surprise_is_listed_whether_or_not_the_estimate_followed(tmp_path):
    table = counts(PLANTED["period"][0], spread=0)
    follows, overrules = fitted(table, 0.5), fitted(table, 1e4)
    first, second = follows.surprises(fdr=0.01), overrules.surprises(fdr=0.01)
    assert first["followed"].tolist() == [True] and second["followed"].tolist() == [False]
    assert first.drop(columns="followed").equals(second.drop(columns="followed"))
    assert not follows.summary()["conflict"].any()
    with pytest.warns(sanova.SanovaWarning, match="overruled"):
        rejected = overrules.summary().query("conflict")
    assert set(zip(rejected["area"], rejected["period"], strict=True)) == {(AREAS.ids[9], 2016)}
    assert not rejected["reliable"].any()
    page = overrules.report(tmp_path / "a.html").read_text("utf-8")
    assert f"A surprise in {AREAS.ids[9]} in 2016" in page and "does not follow" in page


def test_a_gap_that_was_shrunk_warns_and_one_that_was_kept_does_not(recwarn):
    table = counts(np.s_[:24], 1.5, spread=0)
    choices = {
        "regions": {area: "ab"[at // 24] for at, area in enumerate(AREAS.ids)},
        "pool": ["sex", "period"],
    }
    kept = fitted(table, 0.01).rates(**choices).ratio(region=("a", "b")).iloc[0]
    assert not kept["conflict"] and not recwarn
    with pytest.warns(sanova.SanovaWarning, match="same regions="):
        shrunk = fitted(table, 30).rates(**choices).ratio(region=("a", "b")).iloc[0]
    assert shrunk["conflict"] and shrunk["upper"] < shrunk["raw_lower"] < shrunk["raw"] == kept["raw"]


@pytest.mark.filterwarnings("ignore::sanova.SanovaWarning")
def test_neighbours_alone_make_no_area_reliable_or_high():
    table = counts(spread=0)
    table.population[0] = table.low[0] = table.high[0] = np.nan
    table.population[1], table.low[1], table.high[1] = 2, 0, 0
    table.low[2:4] = table.high[2:4] = (
        table.population[2:4] * np.reshape([0.8e-3, 1.5e-3], (2, 1, 1, 1))
    ).round()
    prior = np.where(np.arange(SHAPE[0]) < 4, 1.5e-3, 1e-3).reshape(-1, 1, 1, 1)
    rates = GammaFit(table, GammaCells(table, prior, 1e4, 200, 1), None).rates(pool=["sex", "period"])
    assert (rates.summary()["p_exceeds"][:4] == 1).all()
    assert rates.summary()["reliable"][[0, 1, 3]].tolist() == [False, False, True]
    assert set(rates.high_areas()["area"]) == {AREAS.ids[3]}


def test_an_epidemic_does_not_hide_its_worst_hit_area():
    table = counts(per_cell=500, spread=0.01)
    wave = np.linspace(0, 0.3, SHAPE[0])
    wave[9] = 0.45
    table.low[..., 5] = table.high[..., 5] = (table.low[..., 5] * np.exp(wave)[:, None, None]).round()
    found = Surprises(Source(table, None, None), 0.05).table()
    assert found.loc[0, ["area", "period"]].tolist() == [AREAS.ids[9], 2016]
    assert (found["period"] != 2016).sum() <= stats.binom.ppf(0.999, len(found), 0.05)


@pytest.mark.parametrize("with_map", [True, False])
def test_bergamos_2020_comes_first(shared_data, with_map):
    folder = shared_data / "italy_age_sex_years"
    areas = sanova.Areas.from_file(folder / "map.gpkg", id="id") if with_map else None
    columns = {"area": "id", "cases": "observed", "population": "population", "age": "age", "by": "sex"}
    first = sanova.direct_rates(folder / "counts.csv", areas, **columns, time="year").surprises().iloc[0]
    assert first[["name", "period", "cases"]].tolist() == ["Bergamo", 2020, 16215]
