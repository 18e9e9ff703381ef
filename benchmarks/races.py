"""sanova's default chains beside PyMC with nutpie, on the same model and priors, with one core each."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import Timed, median_run, race, timed
from benchmarks.peers import array, maps, rates
from benchmarks.peers.nuts import sample_pymc
from benchmarks.problems import BRIEFLY, QUICKLY, RATE_TABLES, SMALL_MAPS, Job, quietly
from benchmarks.rows import Case, Versus
from replications import nhanes
from sanova.sampler.arrays import Floats
from sanova.simulate.arrays import cross_classified, means_array


def _default_fit(fit: Callable[..., Any], quick: bool) -> tuple[Any, float]:
    """The whole call, from the table to the convergence check."""
    fit(**BRIEFLY)
    return timed(partial(fit, **QUICKLY)) if quick else median_run(partial(timed, fit))


def _fit_job(job: Job, quick: bool) -> tuple[Any, float]:
    return _default_fit(partial(quietly, job.function, *job.load(), **job.options), quick)


@cache
def rate_fit(name: str, quick: bool) -> tuple[Any, float]:
    """One fit serves every peer in a run."""
    return _fit_job(RATE_TABLES[name][1], quick)


def _race(
    work: str, run: tuple[Any, float], model: Any, names: Sequence[str], limit: float, quick: bool
) -> Versus:
    fit, seconds = run
    ours = Timed({name: fit.posterior[name].to_numpy() for name in names}, seconds)
    return race(work, ours, sample_pymc(model, names, 3 if quick else limit, 30 if quick else 300), "PyMC")


def _log_rates(posterior: Mapping[str, Any], shapes: Floats) -> dict[str, Floats]:
    """Of every cell of every eighth area, before the cells' own variation."""
    whole_map, effects = (np.asarray(posterior[name], float) for name in ("whole_map", "area_effect"))
    return {"log rate": whole_map.reshape(*whole_map.shape[:2], 1, -1) + effects[:, :, ::8] @ shapes}


def _rates(name: str, limit: float, quick: bool) -> Iterator[Versus]:
    """NUTS cannot switch outliers on and off, so PyMC has the plain prior, and is checked against that."""
    (fit, seconds), (title, job) = rate_fit(name, quick), RATE_TABLES[name]
    plain = quietly(job.function, *job.load(), **job.options, robust=False, **(QUICKLY if quick else {}))
    peer = sample_pymc(rates.pymc_model(plain), rates.VARIABLES, 3 if quick else limit, 30 if quick else 300)
    shapes, ours = (
        plain.cells.design.shapes,
        Timed(_log_rates(fit.posterior, fit.cells.design.shapes), seconds, typical=True),
    )
    peer = replace(peer, draws=peer.draws and _log_rates(peer.draws, shapes), typical=True)
    yield race(f"smooth_rates, {title}", ours, peer, "PyMC", like=_log_rates(plain.posterior, shapes))


def _map(name: str, form: str, limit: float, quick: bool) -> Iterator[Versus]:
    work, job = SMALL_MAPS[name]
    run = _fit_job(job, quick)
    yield _race(work, run, maps.pymc_model(run[0], form), list(run[0].posterior), limit, quick)


def _array(
    title: str, formula: str, data: Callable[[], pd.DataFrame], limit: float, quick: bool
) -> Iterator[Versus]:
    run = _default_fit(partial(quietly, "array_anova", formula, data()), quick)
    yield _race(f"array_anova, {title}", run, array.pymc_model(run[0]), array.VARIABLES, limit, quick)


def _survey() -> pd.DataFrame:
    """The design of the paper's simulation study."""
    return cross_classified(means_array(shape=(15, 7, 3)), 1000, seed=1)


# The number is PyMC's limit in seconds. Each map has the form of its model that is the faster in PyMC.
CASES = {
    "pymc.england": Case(partial(_rates, "england", 90), 2.5),
    "pymc.michigan": Case(partial(_rates, "michigan", 30), 1.3),
    "pymc.minnesota_sanova": Case(partial(_map, "minnesota_sanova", "eigenvector", 5), 0.3),
    "pymc.minnesota_mcar": Case(partial(_map, "minnesota_mcar", "eigenvector", 5), 0.3),
    "pymc.germany_sanova": Case(partial(_map, "germany_sanova", "pairwise", 20), 0.6),
    "pymc.germany_mcar": Case(partial(_map, "germany_mcar", "pairwise", 20), 0.6),
    "pymc.scotland_bym2": Case(partial(_map, "scotland_bym2", "eigenvector", 5), 0.3),
    "pymc.nhanes": Case(partial(_array, "NHANES", nhanes.FORMULA, nhanes.diet, 15), 0.9),
    "pymc.survey": Case(partial(_array, "15 × 7 × 3", "y ~ a * b * c", _survey, 20), 1.0),
}
