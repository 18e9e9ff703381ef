"""R has no 4 but 4.0."""

import pandas as pd
import pytest

import sanova
from sanova import simulate

DATA = simulate.factorial({"a": [0, 1, 1], "b": [0, 1]}, replicates=3, seed=1).iloc[1:]
CALLS = {
    "anova": lambda n: sanova.anova("y ~ a * b", DATA, type=n).summary(),
    "manova": lambda n: sanova.manova("y + I(y^2) ~ a * b", DATA, type=n).summary(),
    "collapse": lambda n: sanova.collapse_levels("y ~ a", DATA, tune="cv", folds=n, seed=n).bootstrap(
        n, seed=n
    ),
    "factorial": lambda n: simulate.factorial(simulate.level_effects(n), replicates=n, seed=n),
    "array": lambda n: simulate.cross_classified(
        simulate.means_array(shape=(n, n, n), seed=n), 10 * n, at_least=n, seed=n
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_whole_float_is_its_int_and_a_fraction_is_refused(name):
    pd.testing.assert_frame_equal(CALLS[name](2.0), CALLS[name](2))
    with pytest.raises(sanova.InputError):
        CALLS[name](2.5)
