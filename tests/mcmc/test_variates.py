import math

import numpy as np
import pytest
from numba import njit
from scipy import stats

from sanova.mcmc import variates
from sanova.mcmc.native import lane_math
from sanova.mcmc.native.lanes import WIDTH, load, splat, store

SAMPLE = 200_000
FALSE_ALARM = 1e-4


@njit
def elementary(values):
    for site in range(0, values.shape[1], WIDTH):
        store(values, (0, site), lane_math.exp(load(values, (0, site))))
        store(values, (1, site), lane_math.log(load(values, (1, site))))
        store(values, (2, site), lane_math.sine(load(values, (2, site))))


@njit
def fill(stream, rows):
    for site in range(0, rows.shape[1], WIDTH):
        store(rows, (0, site), lane_math.uniforms(stream))
    variates.fill_normals(stream, rows[1], rows.shape[1])
    for site in range(rows.shape[1]):
        rows[2, site] = variates.normal(stream)
        rows[3, site] = variates.gamma(stream, 0.3)
        rows[4, site] = variates.gamma(stream, 43.1)
    for site in range(0, rows.shape[1], WIDTH):
        store(rows, (5, site), variates.gammas(stream, splat(0.3)))
        store(rows, (6, site), variates.gammas(stream, splat(1.2)))


@njit
def spend(reserve, rows):
    for site in range(rows.shape[1]):
        rows[0, site] = variates.next_normal(reserve)
        rows[1, site] = variates.chi_square(reserve.stream, 3.0)


def new_stream():
    return variates.new_stream(np.random.default_rng(0))


@pytest.fixture(scope="module")
def sampled():
    rows = np.empty((7, SAMPLE))
    fill(new_stream(), rows)
    return rows


def test_exp_log_and_sine_match_numpy():
    points = np.stack(
        [
            np.linspace(-700, 700, 8000),
            np.geomspace(1e-300, 1e300, 8000),
            np.linspace(-0.5, 0.5, 8000) * np.pi,
        ]
    )
    values = points.copy()
    elementary(values)
    np.testing.assert_allclose(values[0], np.exp(points[0]), rtol=1e-13)
    np.testing.assert_allclose(values[1], np.log(points[1]), rtol=1e-14)
    np.testing.assert_allclose(values[2], np.sin(points[2]), atol=1e-15)


def test_each_lane_is_xoshiro256_plus(sampled):
    mask = 2**64 - 1
    for lane in range(WIDTH):
        s = [int(word) for word in new_stream()[:, lane]]
        for step in range(20):
            assert sampled[0, step * WIDTH + lane] == ((((s[0] + s[3]) & mask) >> 12) + 0.5) / 2**52
            shifted = (s[1] << 17) & mask
            s[2] ^= s[0]
            s[3] ^= s[1]
            s[1] ^= s[2]
            s[0] ^= s[3]
            s[2] ^= shifted
            s[3] = (s[3] << 45 | s[3] >> 19) & mask


@pytest.mark.parametrize(
    ("row", "law"),
    list(enumerate([stats.uniform(), stats.norm(), stats.norm(), *map(stats.gamma, (0.3, 43.1, 0.3, 1.2))])),
)
def test_variates_have_their_distribution(sampled, row, law):
    assert stats.kstest(sampled[row], law.cdf).pvalue > FALSE_ALARM


def test_a_reserve_spends_each_normal_once_while_others_use_its_stream():
    normals, squares = rows = np.empty((2, SAMPLE))
    spend(variates.new_reserve(np.random.default_rng(0)), rows)
    assert len(np.unique(normals)) == SAMPLE
    assert stats.kstest(normals, stats.norm().cdf).pvalue > FALSE_ALARM
    assert stats.kstest(squares, stats.chi2(3).cdf).pvalue > FALSE_ALARM


def test_the_two_normals_of_a_pair_are_independent(sampled):
    first, second = sampled[1].reshape(-1, 2, WIDTH).transpose(1, 0, 2).reshape(2, -1)
    limit = stats.norm.isf(FALSE_ALARM / 2) / math.sqrt(len(first))
    assert abs(np.corrcoef(first, second)[0, 1]) < limit
    assert abs(np.corrcoef(first**2, second**2)[0, 1]) < limit
