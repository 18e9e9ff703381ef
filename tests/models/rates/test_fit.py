"""What a `RateFit` gives, and that it never needs all of its cells at once."""

import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats

import sanova
from sanova.batch.identity import Digester
from sanova.models.rates import cells, published, sampling
from sanova.rates import draws as rate_draws_module
from sanova.results import bayesian, lazy
from sanova.results.base import heading_of
from sanova.validation import coda
from tests.cli.commands import invoke
from tests.models.rates.tables import AGES, AREAS, LONGER, by_area, counted, fit, hidden, people_of

pytestmark = pytest.mark.filterwarnings("ignore:.*(Pareto k|criteria are unsure)")

PEOPLE = people_of(size=1500, age=AGES, sex=["f", "m"], period=[2010, 2011, 2013])
TABLE = hidden(counted(PEOPLE, 0.01 * np.exp(by_area(PEOPLE, 0.3))))
EVERY_AREA = np.arange(len(AREAS))


@pytest.fixture(scope="module")
def result():
    return fit(TABLE, suppressed=(1, 9), standard="esp2013")


@pytest.fixture
def rebuilt(monkeypatch):
    """The (draws, areas) of each block that is worked out."""
    shapes, real = [], cells.Rebuild

    def record(**parts):
        state = real(**parts)
        shapes.append((state.out.shape[2], state.out.shape[0]))
        return state

    monkeypatch.setattr(cells, "Rebuild", record)
    return shapes


def test_it_says_what_its_rates_are(result):
    assert "per 100,000" in repr(result)
    assert f"adjusted for age to {result.standard.title}" in repr(result)
    assert f"standardised directly to {result.standard.title}" in result._methods()


def test_any_part_of_the_lazy_rates_equals_that_part_of_the_whole(result):
    rate = result.posterior["rate"]
    whole = rate.compute()
    for part in ({"draw": slice(3, 90, 7)}, {"chain": 1, "area": [5, 2], "age": 1}, {"draw": slice(0, 0)}):
        assert_array_equal(rate.isel(part), whole.isel(part))


@pytest.mark.parametrize("draws", [slice(3, 200, 9), slice(None, None, -20), slice(5, 5, 2)])
def test_a_stepped_block_works_out_only_its_own_draws(result, rebuilt, draws):
    stepped = result.cells.predictor(draws, EVERY_AREA)
    assert rebuilt[0][0] < len(stepped) + 8
    assert_array_equal(stepped, result.cells.predictor(slice(None), EVERY_AREA)[draws])


def test_a_stepped_block_draws_the_cells_own_variation_from_the_same_posterior(result):
    every = result.cells.block(slice(None), EVERY_AREA)[::2]
    gaps = np.log(result.cells.block(slice(None, None, 2), EVERY_AREA) / every)
    assert stats.binomtest(int((gaps > 0).sum()), int((gaps != 0).sum())).pvalue > 0.001
    assert np.std(gaps) < 2 * np.mean(result.cells.theta**-1) ** 0.5


def test_no_answer_holds_the_rates_of_more_than_a_few_areas(rebuilt, monkeypatch, tmp_path):
    for module in (lazy, bayesian, published, rate_draws_module):
        monkeypatch.setattr(module, "_BLOCK_VALUES", 2 * 200 * 18)
    monkeypatch.setattr(coda, "_MOST_PER_VARIABLE", 3)
    sizes = []
    monkeypatch.setattr(lazy, "require_memory", lambda size, *_: sizes.append(size / 4))
    result = fit(TABLE, suppressed=(1, 9))
    result.rates(pool="period").ranks()
    result.to_arviz()
    sanova.compare(one=result, other=result)
    coda._choose(result.diagnostics(), result._monitored())
    Digester()(result)
    assert invoke(lambda _: result, "--out", tmp_path).exit_code == 0
    assert max(areas * draws for draws, areas in rebuilt) <= 3 * 2 * 200
    assert max(sizes) <= 2 * 200 * 18


def test_diagnostics_and_arviz_agree(result):
    import arviz

    data, table = result.to_arviz(), result.diagnostics()
    ours = table[table["variable"] == "rate"]
    assert len(ours) == len(TABLE)
    theirs = arviz.ess(data.posterior["rate"].compute().astype(float).to_dataset())["rate"]
    assert_allclose(ours["ess_bulk"], theirs.to_numpy().ravel(), rtol=1e-3)
    deviance = -2 * data.log_likelihood["y"].sum("observation").mean()
    assert result.dic().d_bar == pytest.approx(float(deviance))


def test_the_likelihood_is_that_of_each_count_or_range():
    table = hidden(counted(people_of(size=1000)))
    result = fit(table, suppressed=(1, 9))
    mean = result.posterior["rate"].to_numpy() * table["population"].to_numpy()
    low, high = result.table.low, result.table.high
    assert (low < high).any()
    expected = np.log(stats.poisson.cdf(high, mean) - stats.poisson.cdf(low - 1, mean))
    assert_allclose(result.to_arviz().log_likelihood["y"], expected, atol=1e-4)


def test_compare_prefers_the_covariate_that_explains_the_cells():
    people = people_of(size=10_000, age=AGES, period=[1, 2, 3])
    people["smog"] = np.random.default_rng(2).normal(size=len(people))
    table = counted(people, 0.01 * np.exp(0.3 * people["smog"]))
    found = sanova.compare(without=fit(table, **LONGER), smog=fit(table, covariates="smog", **LONGER))
    without = found.summary().set_index("model").loc["without"]
    assert without["loo_diff"] > 4 * without["loo_diff_se"] > 0


@pytest.mark.parametrize("in_half_precision", [False, True])
def test_a_saved_fit_opens_whole(result, in_half_precision, monkeypatch, tmp_path):
    fitted = result
    if in_half_precision:
        monkeypatch.setattr(sampling, "HALF_PRECISION_FROM", 0)
        fitted = fit(TABLE, suppressed=(1, 9), standard="esp2013")
        assert fitted.posterior["area_effect"].dtype == np.float16
        assert_allclose(fitted.summary()["mean"], result.summary()["mean"], rtol=2e-3)
    for copy in (sanova.load(fitted.save(tmp_path / "fit.nc")), pickle.loads(pickle.dumps(fitted))):
        assert copy.posterior.identical(fitted.posterior)
        assert repr(copy) == repr(fitted)
        assert_frame_equal(copy.anova(), fitted.anova())
        assert_frame_equal(copy.rates(ages=(0, 64)).summary(), fitted.rates(ages=(0, 64)).summary())


def test_public_words_hold_no_count(tmp_path):
    people = people_of(size=400_000, age=[*AGES, "Not stated"])
    table = counted(people.assign(population=people["population"].where(people["age"] != "Not stated", 0)))
    table.loc[[0, 3], "cases"] = 4817, 3929
    table = hidden(table.assign(cases=table["cases"].mask(table.index == 5, 3)))
    with pytest.warns(sanova.SanovaWarning, match="3,929 cases"):
        result = fit(table, suppressed=(1, 9))
    pages = [result.report(tmp_path / "page.html", public=each).read_text("utf-8") for each in (False, True)]
    words = " ".join([heading_of(result), result._methods()])
    assert "3,929" in pages[0]
    assert not re.search(r"\b(3,?929|4,?817)\b", pages[1] + words)
