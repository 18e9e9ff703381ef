import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from replications.calibration.map_priors import SmallMap
from sanova.mcmc.native.lanes import WIDTH
from sanova.sampler import spectra, structure
from sanova.sampler.families import count_log_likelihood
from sanova.sampler.layout import lay_out
from sanova.sampler.problem import BINOMIAL, POISSON, random_walk_basis


@st.composite
def graphs(draw):
    size = draw(st.integers(2, 40))
    pair = st.tuples(st.integers(0, size - 1), st.integers(0, size - 1)).filter(lambda p: p[0] != p[1])
    pairs = draw(st.sets(pair.map(lambda p: tuple(sorted(p))), min_size=1, max_size=80))
    return SmallMap(size, tuple(sorted(pairs)))


def adjacency_of(small):
    return structure.adjacency_matrix(small.size, np.array(small.pairs))


@given(graphs())
def test_no_block_holds_two_neighbours_and_q_survives_the_packing(small):
    layout = lay_out(structure.intrinsic(adjacency_of(small), pooled=True))
    blocks = layout.sites[np.array(small.pairs)] // WIDTH
    assert (blocks[:, 0] != blocks[:, 1]).all()
    basis = layout.spread(np.eye(small.size))
    np.testing.assert_allclose(
        layout.times_q(basis)[:, layout.sites], small.laplacian + small.part_mean, atol=1e-12
    )

    graph = layout.graph
    for area, site in enumerate(layout.sites):
        slots = graph.neighbours[
            graph.first_slot[site // WIDTH] : graph.first_slot[site // WIDTH + 1], site % WIDTH
        ]
        np.testing.assert_array_equal(basis[:, slots].sum(axis=1), small.adjacency[area])
    assert graph.part[-1] == 0


@given(graphs())
def test_bym2_scales_each_part_and_its_prior_has_two_thirds_below_a_half(small):
    adjacency = adjacency_of(small)
    scaling = spectra.bym2_scaling(adjacency)
    layout = lay_out(structure.intrinsic(adjacency, pooled=True, scale=scaling.scale))
    q = layout.times_q(layout.spread(np.eye(small.size)))[:, layout.sites]
    np.testing.assert_allclose(np.linalg.inv(q), small.scaled_covariance, atol=1e-8)

    density, below = np.exp(scaling.table), spectra.TABLE_LOGITS <= 0
    assert np.trapezoid(density, spectra.TABLE_LOGITS) == pytest.approx(1, abs=1e-3)
    assert np.trapezoid(density[below], spectra.TABLE_LOGITS[below]) == pytest.approx(2 / 3, abs=1e-3)


@given(graphs())
def test_lerouxs_log_determinant_matches_the_eigenvalues(small):
    eigenvalues = np.linalg.eigvalsh(small.laplacian)
    eigenvalues[eigenvalues < 1e-9] = 0
    logits = spectra.TABLE_LOGITS[::100, None]
    exact = np.log(special.expit(logits) * eigenvalues + special.expit(-logits)).sum(axis=1)
    np.testing.assert_allclose(spectra.leroux_table(adjacency_of(small))[::100], exact, atol=1e-3)


def test_the_time_basis_gives_a_centred_walk_with_unit_steps():
    basis = random_walk_basis(np.arange(7.0))
    steps = np.diff(basis, axis=1)
    np.testing.assert_allclose(steps.T @ steps, np.eye(6), atol=1e-12)
    np.testing.assert_allclose(basis.sum(axis=1), 0, atol=1e-12)


@pytest.mark.parametrize(("low", "high"), [(3, 3), (0, 9), (1, 4), (20, 60), (30, np.inf)])
@pytest.mark.parametrize("family", [POISSON, BINOMIAL])
def test_the_likelihood_of_a_range_is_the_sum_over_it(family, low, high):
    eta, size = np.linspace(-8, 1.5, 12)[:, None], 60.0
    law = stats.poisson(size * np.exp(eta)) if family == POISSON else stats.binom(size, special.expit(eta))
    high = high if family == POISSON else min(high, size)
    exact = special.logsumexp(law.logpmf(np.arange(low, min(high, 2000) + 1)), axis=1)
    ours = count_log_likelihood(family, eta, *np.array([[low], [high], [size]], dtype=float))
    np.testing.assert_allclose(ours[:, 0], exact, rtol=1e-9, atol=1e-12)
