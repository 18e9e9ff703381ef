import numpy as np
import pytest
from numba import njit
from scipy import stats

from sanova.bayes.array.core.slices import draw_multiplier, reflect_multiplier
from sanova.mcmc.variates import new_stream

SAMPLE = 50_000
FALSE_ALARM = 1e-4


@njit
def step_each(stream, values, power, square, inverse, reflect):
    moved = values.copy()
    for index, value in enumerate(values):
        coefficients = (power, square * value**2, 0.0, inverse / value**2, 0.0)
        moved[index] *= (
            reflect_multiplier(stream, *coefficients) if reflect else draw_multiplier(stream, *coefficients)
        )
    return moved


@pytest.mark.parametrize("reflect", [False, True])
@pytest.mark.parametrize(("power", "inverse"), [(1.0, 0.01), (-1.0, 0.001), (60.0, 2.0)])
def test_a_step_keeps_the_distribution(power, inverse, reflect):
    # The square of the multiplier is generalised inverse Gaussian.
    law = stats.geninvgauss(power / 2, 2 * inverse**0.5, scale=inverse**0.5)
    rng = np.random.default_rng(1)
    before = np.sqrt(law.rvs(SAMPLE, random_state=rng))
    after = step_each(new_stream(rng), before, power, 1.0, inverse, reflect)
    assert stats.ks_2samp(after**2, law.rvs(SAMPLE, random_state=rng)).pvalue > FALSE_ALARM
    assert (stats.spearmanr(before, after).statistic < -0.5) == reflect
