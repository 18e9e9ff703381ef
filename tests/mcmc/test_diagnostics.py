import tracemalloc

import arviz as az
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sanova.mcmc import diagnostics
from sanova.mcmc.threads import thread_limit
from tests.mcmc.chains import awkward_draws


def each(function, draws, **options):
    return [np.ravel(function(draws[:, :, at].astype(float), **options))[0] for at in range(draws.shape[2])]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("chains", "count"), [(4, 1000), (2, 301), (3, 22), (4, 9)])
def test_equal_to_arviz(chains, count, dtype):
    draws = awkward_draws(chains, count).astype(dtype)
    r_hat, ess = diagnostics.r_hat_and_ess(draws)
    assert_allclose(r_hat, each(az.rhat, draws), rtol=1e-9)
    assert_allclose(ess, each(az.ess, draws), rtol=1e-9)
    assert_allclose(
        diagnostics.ess_tail(draws), each(az.ess, draws, method="tail", prob=(0.05, 0.95)), rtol=1e-9
    )
    assert_allclose(diagnostics.mcse_mean(draws), each(az.mcse, draws), rtol=1e-9)


def test_values_that_differ_only_in_their_last_bits_keep_their_ranks():
    draws = np.random.default_rng(1).integers(0, 3000, (4, 500, 2)).astype(float)
    crowded = 1 + draws * 2.0**-51
    assert_array_equal(diagnostics.r_hat_and_ess(crowded), diagnostics.r_hat_and_ess(draws))


def test_one_chain_that_drifts_has_a_large_r_hat():
    r_hat, _ = diagnostics.r_hat_and_ess(np.linspace(0, 1, 400)[None])
    assert r_hat > 1.5


def test_constant_and_broken_quantities_do_not_disturb_the_others():
    draws = awkward_draws(4, 100)[:, :, :4]
    clean = diagnostics.r_hat_and_ess(draws[:, :, 3])
    draws[:, :, 0], draws[1, 5, 1], draws[2, 7, 2] = 0.1, np.nan, np.inf
    r_hat, ess = diagnostics.r_hat_and_ess(draws)
    assert_array_equal(r_hat, [np.nan, np.nan, np.nan, clean[0]])
    assert_array_equal(ess, [400, np.nan, np.nan, clean[1]])
    assert_array_equal(diagnostics.mcse_mean(draws)[:3], [0, np.nan, np.nan])
    assert_array_equal(diagnostics.ess_tail(draws)[:3], [400, np.nan, np.nan])


def test_threads_and_memory_layout_change_nothing_and_the_draws_are_untouched():
    draws = np.random.default_rng(2).normal(size=(4, 500, 20, 9))
    before = draws.copy()
    with thread_limit(1):
        expected = diagnostics.ess_bulk(draws)
    with thread_limit(3):
        assert_array_equal(diagnostics.ess_bulk(draws.swapaxes(2, 3)), expected.T)
    diagnostics.mcse_mean(draws[:, :, 0, 0])
    assert_array_equal(draws, before)


def test_no_temporary_is_near_the_size_of_the_posterior(monkeypatch):
    monkeypatch.setattr("sanova.mcmc.columns.keep_heap", lambda: None)
    draws = np.random.default_rng(3).standard_normal((4, 1000, 2000), dtype=np.float32)
    diagnostics.r_hat_and_ess(draws[:, :, 0])
    tracemalloc.start()
    with thread_limit(1):
        diagnostics.r_hat_and_ess(draws)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # The blocks take about an eighth of the posterior, and a copy of it would take all.
    assert peak < draws.nbytes / 3
