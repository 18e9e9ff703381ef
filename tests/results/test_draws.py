import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from sanova import InputError, SanovaWarning
from sanova.results.draws import exceedance, labels, summarize, warn_of_unstable_means


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int64])
def test_summaries_equal_numpy(dtype):
    draws = (1e4 + 5 * np.random.default_rng(0).normal(size=(3, 501, 50, 4))).astype(dtype)
    limits = 1e4 + np.array([-1, 0, 0.1, 2])
    before, pooled = draws.copy(), draws.reshape(1503, 200).astype(float)
    shares = (draws > limits).mean(axis=(0, 1))
    expected = [
        pooled.mean(0),
        pooled.std(0, ddof=1),
        *np.quantile(pooled, (0.5, 0.1, 0.9), 0),
        shares.ravel(),
    ]
    assert_allclose(summarize(draws, level=0.8, threshold=limits).T, expected, rtol=1e-12)
    assert_array_equal(exceedance(draws, limits), shares)
    assert_array_equal(draws, before)


def test_a_missing_draw_blanks_its_own_row_alone():
    draws = np.ones((2, 100, 2))
    draws[0, 0, 0] = np.nan
    assert list(summarize(draws, threshold=0).isna().sum(axis=1)) == [6, 0]


def test_labels_follow_the_values():
    values = np.broadcast_to(np.arange(4.0).reshape(2, 2), (1, 5, 2, 2))
    variable = xr.DataArray(values, {"a": ["x", "y"], "b": [7, 8]}, ("chain", "draw", "a", "b"))
    table = labels(variable).assign(mean=summarize(variable)["mean"])
    assert table.to_numpy().tolist() == [["x", 7, 0], ["x", 8, 1], ["y", 7, 2], ["y", 8, 3]]
    assert len(labels(variable[:, :, 1, 1])) == len(summarize(variable[:, :, 1, 1])) == 1


def test_a_level_in_percent_is_refused():
    with pytest.raises(InputError, match="between 0 and 1"):
        summarize(np.ones((1, 5)), level=95)


def test_a_mean_that_a_few_draws_decide_warns():
    draws = np.exp(np.random.default_rng(0).standard_t([50, 2], size=(4, 1000, 2)))
    with pytest.warns(SanovaWarning, match=r"cannot estimate the mean and sd of 1 cell \(empty\)"):
        warn_of_unstable_means(summarize(draws), pd.DataFrame({"area": ["counted", "empty"]}))
