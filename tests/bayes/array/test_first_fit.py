from benchmarks.processes import run_python

SCRIPT = """
import sanova
from sanova.simulate.arrays import cross_classified, means_array

data = cross_classified(means_array(shape=(15, 7, 3)), 1000, seed=1)
fit = sanova.array_anova("y ~ a * b * c", data, seed=1, chains=1, draws=20, thin=2, warmup=50)
print(fit.posterior["cell_mean"].values.tobytes().hex()[-256:])
"""


def test_the_fit_that_compiles_has_the_same_draws_as_those_that_follow(tmp_path):
    first, later = (run_python("-c", SCRIPT, NUMBA_CACHE_DIR=str(tmp_path))[0] for _ in range(2))
    assert list(tmp_path.rglob("*.nbc"))
    assert first.strip()
    assert first == later
