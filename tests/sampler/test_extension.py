"""Areas with no data are integrated out, and drawn afterwards, without changing the posterior."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

from sanova.mcmc import runner
from sanova.sampler import extension, structure
from sanova.sampler.layout import lay_out
from sanova.sampler.problem import POISSON, Margin, Problem, Term, penalised
from tests.models.risks.cases import FALSE_ALARM
from tests.sampler.chains import FEW_SEEN, tuned_chain
from tests.sampler.test_structures import adjacency_of, graphs

STRUCTURES = {
    "pooled": lambda links: structure.intrinsic(links, pooled=True, scale=1 + np.arange(links.shape[0]) / 3),
    "flat": lambda links: structure.intrinsic(links, pooled=False),
    "proper": lambda links: structure.proper(links, 0.8),
}


def precision(own):
    layout = lay_out(own)
    return layout.times_q(layout.spread(np.eye(len(layout.sites))))[:, layout.sites]


def problem_on(own, seen):
    term, size = Term(np.ones((1, 1, 1)), np.eye(1), (penalised(1),)), 1.0 * seen[None]
    margin = Margin(np.zeros(1, np.int64), np.ones(1), (term,))
    return Problem(POISSON, size, size, size, np.zeros(1), own, (margin,), None, np.zeros(2), (), np.eye(0))


@pytest.mark.parametrize("kind", STRUCTURES)
@given(small=graphs(), step=st.integers(2, 9))
def test_the_two_stages_make_up_the_prior_of_the_whole_map(kind, small, step):
    whole = STRUCTURES[kind](adjacency_of(small))
    with patch.object(extension, "_MOSTLY_SEEN", 0.999):
        reduced, rest = extension.integrate_out(problem_on(whole, np.arange(small.size) % step == 0))
    assume(rest is not None)
    q, kept, left = precision(whole), rest.kept, rest.left
    covariance = np.linalg.inv(q[np.ix_(left, left)])
    response = -covariance @ q[np.ix_(left, kept)]
    marginal = q[np.ix_(kept, kept)] + q[np.ix_(kept, left)] @ response
    np.testing.assert_allclose(precision(reduced.structure), marginal, atol=1e-9)

    units = np.eye(len(kept) + rest.noise_size)
    mean, root = np.split(rest.continued(*np.split(units, [len(kept)])), [len(kept)], axis=1)
    np.testing.assert_allclose(mean, response, atol=1e-9)
    np.testing.assert_allclose(root @ root.T, covariance, atol=1e-9)


def test_a_long_border_is_left_to_the_sweep():
    pairs = np.column_stack([np.arange(99), np.arange(1, 100)])
    chain = structure.intrinsic(structure.adjacency_matrix(100, pairs), pooled=True)
    assert extension.integrate_out(problem_on(chain, np.arange(100) < 50))[1] is not None
    assert extension.integrate_out(problem_on(chain, np.arange(100) % 2 == 0))[1] is None


def kept_draws(fit):
    names = [name for name in fit.posterior.data_vars if name != "rate"]
    return np.dstack(
        [fit.posterior[name].to_numpy().reshape(*fit.posterior[name].shape[:2], -1) for name in names]
    )


@pytest.mark.filterwarnings("ignore::sanova.SanovaWarning")
@pytest.mark.parametrize("name", FEW_SEEN)
def test_sampling_every_area_gives_the_same_posterior(name):
    assert tuned_chain(name).blueprint.extension is not None
    settings = {"chains": 12, "draws": 400, "thin": 4, "warmup": 400}
    short = kept_draws(FEW_SEEN[name](seed=1, **settings))
    with patch.object(extension, "_MOSTLY_SEEN", 0.0):
        long = kept_draws(FEW_SEEN[name](seed=2, **settings))
    both = np.concatenate([short, long])
    ranks = (
        stats.rankdata(both.reshape(-1, both.shape[2]), axis=0).reshape(both.shape) / both[..., 0].size - 0.5
    )
    # The chains are independent, so their spread is the Monte Carlo error.
    means = np.hstack([ranks.mean(axis=1), (ranks**2).mean(axis=1)])
    assert stats.ttest_ind(*np.split(means, 2)).pvalue.min() > FALSE_ALARM / means.shape[1]


@pytest.mark.filterwarnings("ignore::sanova.SanovaWarning")
@pytest.mark.parametrize("name", FEW_SEEN)
def test_the_draws_do_not_depend_on_the_pace_of_the_machine(name):
    settings = {"seed": 1, "chains": 1, "draws": 40, "thin": 3, "warmup": 50}
    usual = kept_draws(FEW_SEEN[name](**settings))
    with patch.object(runner, "_CALL_SECONDS", 0.0):
        np.testing.assert_array_equal(kept_draws(FEW_SEEN[name](**settings)), usual)
