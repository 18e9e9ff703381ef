import warnings

import numpy as np
import pandas as pd
import pytest

import sanova
from tests.geography.maps import grid
from tests.rates.planted import planted

NAMES = ["<b>x</b>", "</script><script>document.title='run'</script>", "$a^$ & co"]


def quick_fit(data, areas, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sanova.SanovaWarning)
        return sanova.smooth_map(
            data, areas, area="id", seed=1, chains=2, draws=60, thin=1, warmup=60, **options
        )


@pytest.fixture(scope="package")
def areas():
    """Three rows of five. The first area is in the middle of the map, and the ids are in no order."""
    frame = grid(3, 5).iloc[np.roll(np.arange(15), -7)]
    frame = frame.assign(name=NAMES + [f"Area {n}" for n in range(3, 15)])
    return sanova.Areas.from_geodataframe(frame, id="id", name="name")


@pytest.fixture(scope="package")
def counts(areas):
    """For lung in 2002 the first area is suppressed and the second missing. In 2001 the first is high."""
    cells = pd.MultiIndex.from_product([areas.ids, [2001, 2002], ["lung", "<i>$skin_$</i>"]])
    table = cells.to_frame(index=False, name=["id", "year", "site"])
    table["expected"] = np.where(table["site"] == "lung", 30.0, 12.0) * np.linspace(1, 2, len(table))
    table["n"] = np.random.default_rng(0).poisson(table["expected"]).astype(str).astype(object)
    table.loc[[0, 2, 6], "n"] = ["150", "1-9", None]
    return table


@pytest.fixture(scope="package")
def over_time(counts, areas):
    return quick_fit(counts, areas, cases="n", disease="site", expected="expected", time="year")


@pytest.fixture(scope="package")
def one_year(counts, areas):
    return quick_fit(counts[counts["year"] == 2002], areas, cases="n", disease="site", expected="expected")


@pytest.fixture(scope="package")
def measured(areas):
    noise = np.random.default_rng(0).normal(size=(2, len(areas)))
    table = pd.DataFrame({"id": areas.ids, "height": 170 + noise[0], "balance": -5 + noise[1]})
    return quick_fit(table, areas, cases=["height", "balance"], family="normal", model="car")


@pytest.fixture(scope="package")
def bare(counts, areas):
    rows = counts.query("year == 2001 and site == 'lung'").assign(smoking=np.linspace(0, 1, len(areas)))
    graph = sanova.Areas.from_pairs(areas.pairs)
    return quick_fit(rows, graph, cases="n", expected="expected", covariates=["smoking"])


@pytest.fixture(scope="package")
def rates(areas):
    """The first area is high, the second has no data, and the third is tiny."""

    def edit(table):
        table.population[1] = table.low[1] = table.high[1] = np.nan
        table.population[2], table.low[2], table.high[2] = 3, 0, 0

    effect = np.ones((len(areas), 1, 1, 1))
    effect[0] = 2
    return planted(areas=areas, effect=effect, prior_cases=2, edit=edit)[0]


@pytest.fixture
def opened(browser, tmp_path):
    def open_report(fit, **options):
        browser.get(fit.report(tmp_path / "report.html", **options).as_uri())
        return browser

    yield open_report
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
