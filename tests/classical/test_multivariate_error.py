import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sanova
from tests.rbridge.live import needs_r

FORMULA = "y ~ g * a * b + Error(id / (a * b))"


def measured(spreads, seed=0, subjects=15):
    """Groups of unequal size, with each level of `a` as noisy as `spreads` says."""
    random = np.random.default_rng(seed)
    levels = [[f"s{n}" for n in range(subjects)], ["a1", "a2", "a3"], ["b1", "b2"]]
    rows = pd.MultiIndex.from_product(levels, names=["id", "a", "b"]).to_frame(index=False)
    y = random.normal(size=(subjects, 3, 2)) * np.array(spreads)[:, None] + random.normal(
        size=(subjects, 1, 1)
    )
    return rows.assign(g=np.repeat(np.arange(subjects) % 5 < 2, 6).astype(str), y=y.ravel())


def test_each_pair_is_a_paired_t_test():
    rows = measured([1, 1, 6])
    means = sanova.marginal_means(
        "y ~ a * b + Error(id / (a * b))", rows, "a", adjust="none", model="multivariate"
    )
    wide = rows.pivot_table("y", "id", "a")
    paired = [stats.ttest_rel(wide[a], wide[b]).pvalue for a, b in (("a1", "a2"), ("a1", "a3"), ("a2", "a3"))]
    np.testing.assert_allclose(means.pairs()["p_value"], paired)


@needs_r
@pytest.mark.parametrize("terms", ["a", "g | a", "a:b"])
def test_emmeans_agrees(terms):
    assert sanova.validate(
        sanova.marginal_means(FORMULA, measured([1, 1, 6]), terms, model="multivariate")
    ).passed


def share_warned(spreads, terms="a"):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seed in range(40):
            sanova.marginal_means(FORMULA, measured(spreads, seed), terms, adjust="none")
    return sum("rejects sphericity" in str(each.message) for each in caught) / 40


def test_the_pooled_error_warns_where_sphericity_fails():
    assert share_warned([1, 1, 6]) > 0.9
    # Four standard errors above the 5% of the test.
    assert share_warned([1, 1, 1]) < 0.19
    assert share_warned([1, 1, 6], "b") == 0
