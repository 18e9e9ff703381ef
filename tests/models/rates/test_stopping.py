"""The default run ends when the published figures are precise, and its verdict catches a stuck chain."""

import warnings

import numpy as np
import pytest
from scipy import signal

import sanova
from sanova.mcmc.precision import INTERVAL_ERROR_LIMIT, Watched, measure, shortfall
from sanova.models.rates import sampling
from sanova.models.rates.fit import RateFit
from sanova.models.rates.published import Published
from tests.models.rates.tables import AGES, by_area, counted, people_of
from tests.models.risks.cases import lattice

MAP = lattice(12, 12)
PEOPLE = people_of(MAP.ids, age=AGES, sex=["f", "m"])
TABLE = counted(PEOPLE.assign(income=by_area(PEOPLE, 1, seed=5)), 0.01 * np.exp(by_area(PEOPLE, 0.2)))
ROLES = {"area": "area", "cases": "cases", "population": "population", "age": "age", "by": "sex", "seed": 1}


@pytest.fixture(scope="module")
def result():
    return sanova.smooth_rates(TABLE, MAP, covariates="income", **ROLES)


def test_the_default_run_converges_and_shows_the_priors_parameters_apart(result):
    assert result.converged
    table = result.diagnostics()
    assert set(table.loc[~table["published"], "variable"]) == {
        "sd",
        "loading",
        "size_exponent",
        "outlier_rate",
    }
    assert {"rate", "anova", "coefficient"} <= set(table.loc[table["published"], "variable"])


def _with_draws_changed(result, name, change):
    posterior = result.posterior.drop_vars("rate").copy(deep=True)
    change(posterior[name].values)
    published = Published(result.table, result.cells.design, posterior, 1)
    return RateFit(published, result.sampling, (), result.table, result.areas, result.standard)


def _freeze(draws):
    draws[2] = draws[2, 0]


def _shift(draws):
    draws[2] += draws.std(axis=(0, 1))


@pytest.mark.parametrize("area", [0, 77, 143])
@pytest.mark.parametrize("fault", [_freeze, _shift])
def test_one_chain_that_is_stuck_in_one_area_is_caught_and_the_area_is_named(result, area, fault):
    stuck = _with_draws_changed(result, "area_effect", lambda draws: fault(draws[:, :, area]))
    assert not stuck.converged
    assert MAP.ids[area] in stuck._convergence().text


@pytest.mark.parametrize(
    ("name", "kind"), [("coefficient", "rate ratios"), ("whole_map", "whole map's rates")]
)
def test_so_is_one_that_is_stuck_in_a_slope_or_in_the_whole_map(result, name, kind):
    assert f"For the {kind} " in _with_draws_changed(result, name, _freeze)._convergence().text


def _watched(time, count):
    """Chains with this autocorrelation time."""
    memory = (time - 1) / (time + 1)
    noise = np.random.default_rng(0).normal(size=(4, 1200, count))
    draws = signal.lfilter([1], [1, -memory], noise, axis=1)[:, 200:]
    return Watched("rates", list(map(str, range(count))), draws, count, count)


def test_the_rule_allows_for_looking_at_many_and_is_no_laxer_for_the_typical_one():
    good = measure(_watched(6, 1500))
    assert good.worst_r_hat.value > 1.01
    assert shortfall([good]) < 1
    assert shortfall([measure(_watched(12, 200))]) > 1


def test_a_long_tail_is_held_to_what_the_draws_can_give_and_no_thinning_is_asked_in_vain():
    def with_long_tails(time):
        watched = _watched(time, 40)
        sizes = watched.draws / watched.draws.std()
        return measure(watched._replace(draws=sizes + 6 * np.maximum(sizes - 1.7, 0)))

    independent, slow = with_long_tails(1), with_long_tails(6)
    assert independent.interval_error.value > INTERVAL_ERROR_LIMIT
    assert shortfall([independent]) < 1
    assert slow.interval_error.shortfall > 1 > slow.typical_ess.shortfall


def _slowed(monkeypatch, repeats):
    """Each chain gives every state so many times over."""
    real = sampling._NamedChain.sample

    def sample(chain, draws, thin):
        found = []
        for _ in range(draws):
            moves, chain.owed = divmod(getattr(chain, "owed", repeats) + thin, repeats)
            chain.last = real(chain, 1, moves) if moves else chain.last
            found.append(chain.last)
        return {name: np.concatenate([each[name] for each in found]) for name in chain.last}

    monkeypatch.setattr(sampling._NamedChain, "sample", sample)


def test_slow_chains_are_run_for_longer_unless_thin_is_given(monkeypatch):
    _slowed(monkeypatch, 12)
    table, roles = TABLE[TABLE["area"].isin(MAP.ids[:20])], ROLES | {"warmup": 1200}
    longer = sanova.smooth_rates(table, **roles)
    assert longer.converged
    assert longer.sampling.thin > 1
    with pytest.warns(sanova.ConvergenceWarning, match="longer chains: thin="):
        assert sanova.smooth_rates(table, thin=1, **roles).sampling.thin == 1


def test_a_run_gives_up_on_a_chain_that_never_moves_and_warns(monkeypatch):
    _slowed(monkeypatch, 10**9)
    with warnings.catch_warnings(record=True, action="always") as caught:
        stuck = sanova.smooth_rates(TABLE[TABLE["area"].isin(MAP.ids[:20])], **ROLES)
    assert sanova.ConvergenceWarning in {each.category for each in caught}
    assert stuck.sampling.thin <= 4


def test_a_huge_table_keeps_fewer_draws_and_says_so_unless_they_are_given(monkeypatch, result):
    assert result.sampling.draws == 1000
    table = TABLE[TABLE["area"].isin(MAP.ids[:20])]
    monkeypatch.setattr(sampling, "_HUGE_TABLE", len(table) - 1)
    fewer, given = (sanova.smooth_rates(table, **ROLES, **own) for own in ({}, {"draws": 1000}))
    assert (fewer.posterior.sizes["draw"], given.posterior.sizes["draw"]) == (600, 1000)
    assert fewer.converged
    assert [any("keeps 600 draws" in note for note in each.notes) for each in (fewer, given)] == [True, False]


def test_the_figures_that_are_judged_are_those_of_the_rebuilt_cells(result):
    weights = np.random.default_rng(0).normal(size=(result.table.low[0].size, 3))
    weights[::3] = 0
    cells = result.cells.predictor(slice(None), np.array([7])).reshape(-1, len(weights))
    np.testing.assert_allclose(result.cells.weighted_predictor(7, weights), cells @ weights, atol=1e-4)
