import numpy as np
import pandas as pd
import pytest
from scipy.stats import studentized_range

import sanova
from sanova import InputError
from sanova.classical.core.studentized_range import upper_tail
from tests.rbridge.live import assert_passes, needs_r


def groups(seed, count, *, least=2, spread=1.0):
    rng = np.random.default_rng(seed)
    group = np.repeat(range(count), rng.integers(least, 40, count))
    return pd.DataFrame({"g": group, "y": rng.normal(group / count, rng.lognormal(0, spread, count)[group])})


@needs_r
@pytest.mark.parametrize("seed", range(12))
def test_random_groups_match_r(seed):
    assert_passes(sanova.validate(sanova.welch_anova("y ~ g", groups(seed, 2 + seed), 0.9 + seed % 2 * 0.05)))


@pytest.mark.parametrize("df", [1.0, 1.3, 1.9])
def test_the_range_with_under_two_degrees_of_freedom_is_scipys(df):
    q = np.array([0.5, 3, 12, 60])
    np.testing.assert_allclose(upper_tail(q, 4, df), studentized_range.sf(q, 4, df), atol=1e-6)


def test_the_ordinary_table_points_to_welch_only_if_the_variances_differ():
    for spread, pointed in ((1.0, True), (0.0, False)):
        result = sanova.anova("y ~ factor(g)", groups(0, 4, least=30, spread=spread))
        assert any("welch_anova" in note for note in result.notes) == pointed


def test_several_factors_make_one_set_of_groups(unbalanced):
    crossed, joined = (
        sanova.welch_anova(f"y ~ {side}", unbalanced) for side in ("a + b", "interaction(a, b)")
    )
    assert crossed.summary()["f"][0] == joined.summary()["f"][0]
    assert "no factor is tested by itself" in crossed.notes[0]


def test_what_cannot_be_tested_is_named(unbalanced):
    with pytest.raises(InputError, match="only one in 'a1'"):
        sanova.welch_anova("y ~ a", unbalanced.assign(y=unbalanced["y"].where(unbalanced["a"] != "a1", 0.1)))
    with pytest.raises(InputError, match="Covariates are not supported"):
        sanova.welch_anova("y ~ a + log(x)", unbalanced)
