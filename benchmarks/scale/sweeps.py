"""The time of one sweep of a tuned chain, at ten times the areas."""

import sys
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

import numpy as np

from benchmarks.harness import Row, timed
from benchmarks.maps.problems import _short_fit
from benchmarks.maps.processes import run_python
from benchmarks.scale import tracts
from benchmarks.scale.tracts import MOST_GROWTH
from sanova.geography.areas import Areas
from sanova.mapping.core.blueprint import Blueprint
from sanova.mapping.core.chain import MapChain
from sanova.mapping.formulation import formulate

MODELS = {"sanova": "SANOVA", "mcar": "MCAR"}
_TUNING_SWEEPS = (15, 35, 75)
# Every size does this much work in each timing, so the small maps are timed as precisely as the large.
_AREA_SWEEPS = 1_500_000
_TIMINGS = 5


def seconds_per_sweep(count: int, model: str) -> float:
    areas = Areas.from_geodataframe(tracts.polygons(count), id="id")
    counts = tracts.counts(areas)
    fit = _short_fit(counts, areas, area="id", cases="observed", expected="expected", model=model, chains=1)
    problem = formulate(fit._data, areas, fit._model, None).problem
    chain = MapChain(Blueprint(problem), np.random.default_rng(1))
    nothing = (np.zeros(0), np.zeros(0, np.int64))
    for sweeps in _TUNING_SWEEPS:
        chain.run(1, sweeps, *nothing)
        chain.tune()
    sweeps = _AREA_SWEEPS // max(count, 730)
    return median(timed(lambda: chain.run(1, sweeps, *nothing))[1] for _ in range(_TIMINGS)) / sweeps


def run(quick: bool) -> Iterator[Row]:
    for model, title in MODELS.items():
        seconds = {
            count: float(run_python("-m", __name__, str(count), model)[0]) for count in tracts.sizes(quick)
        }
        for few, many in pairwise(seconds):
            ratio = seconds[many] / seconds[few]
            detail = f"{1000 * seconds[few]:.3g} ms, then {1000 * seconds[many]:.3g} ms, for 3 diseases"
            work = f"Time per sweep, {title}, {few:,} to {many:,} areas"
            yield Row(work, f"at most {MOST_GROWTH} ×", ratio, ratio <= MOST_GROWTH, None, detail)


if __name__ == "__main__":
    print(seconds_per_sweep(int(sys.argv[1]), sys.argv[2]))
