"""The whole default fit of `smooth_rates` beside approximate fits of like models in R, with one core each."""

import hashlib
import shutil
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import median_run, one_core
from benchmarks.peers.rates import shape_components
from benchmarks.problems import KEPT, RATE_TABLES
from benchmarks.races import rate_fit
from benchmarks.rows import Case, Versus
from sanova.models.rates.fit import RateFit
from sanova.models.rates.formulation import formulate
from sanova.rbridge.service import RError, call_r, stop_r, time_limit

_SCRIPT = Path(__file__).parent / "peers" / "like_rates.R"
# The ranks of mgcv's spatial smooths: for an area's level, and for each of its other shapes.
_MGCV_RANKS = (60, 30)
# A peer is stopped after so many times sanova's wait, but no sooner than so many seconds.
_PATIENCE, _LEAST_SECONDS = 2, 30
# Allowed for loading R's packages and the data, which is no part of a peer's time.
_LOADING_SECONDS = 5


def _mgcv(fit: RateFit) -> tuple[str, dict[str, Any]]:
    assert fit.table.age_edges is not None
    age, other = np.meshgrid(fit.table.age_edges[:, 0], np.arange(fit.table.shape[2]), indexing="ij")
    placed = {
        name: (grid.ravel() - grid.mean()) / grid.std() for name, grid in (("age", age), ("other", other))
    }
    return "fit_mgcv", placed | {"ranks": list(_MGCV_RANKS)}


def _tmb(fit: RateFit) -> tuple[str, dict[str, Any]]:
    formulation = formulate(fit.table, fit.areas, robust=False)
    problem = formulation.problem
    assert problem.dispersion
    places, penalties = shape_components(problem)
    return "fit_tmb", {
        "scale": problem.structure.link[np.argsort(formulation.order)],
        "shapes": formulation.design.shapes,
        "places": places,
        "penalties": [*penalties, problem.dispersion.penalty],
        "library": str(_tmb_library()),
    }


def _tmb_library() -> Path:
    """Compiled once for each version of the template, which takes a minute or two."""
    source = _SCRIPT.with_suffix(".cpp")
    library = KEPT / hashlib.sha256(source.read_bytes()).hexdigest()[:12] / source.stem
    if not library.with_suffix(".so").exists():
        library.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(source, library.parent)
        code = f'TMB::compile("{source.name}", flags = "-O2 -g0", framework = "TMBad")'
        subprocess.run(["Rscript", "-e", code], cwd=library.parent, stdout=subprocess.DEVNULL, check=True)
    return library


_PEERS = {"mgcv": _mgcv, "TMB": _tmb}


def _beside(name: str, peer: str, quick: bool) -> Iterator[Versus]:
    (fit, seconds), work = rate_fit(name, quick), f"smooth_rates, {RATE_TABLES[name][0]}"
    function, data = _PEERS[peer](fit)
    data |= {"cases": fit.cells.low, "people": fit.cells.size, "pairs": fit.areas.edges + 1}
    limit = 5 if quick else max(_PATIENCE * seconds, _LEAST_SECONDS)
    # A worker that is already running would not be held to one core.
    stop_r()

    def fit_in_r() -> tuple[dict[str, Any], float]:
        with one_core(), time_limit(limit + _LOADING_SECONDS):
            answer = call_r(_SCRIPT, function, **data)
        return answer, float(answer["seconds"][0])

    try:
        answer, theirs = fit_in_r() if quick else median_run(fit_in_r)
    except RError as error:
        if "did not finish" not in str(error):
            raise
        yield Versus(work, seconds, peer, limit, limit / seconds, at_least=True, note="stopped unfinished")
        return
    draws = fit.cells.predictor(slice(None, None, 10), np.arange(len(fit.areas)))
    draws = draws.reshape(len(draws), *answer["log_rate"].shape)
    gap = float(np.sqrt(np.mean(((answer["log_rate"] - draws.mean(axis=0)) / draws.std(axis=0)) ** 2)))
    yield Versus(work, seconds, peer, theirs, theirs / seconds, agree=gap < 1, note=f"{gap:.2f} sd apart")


CASES = {
    "r.england_mgcv": Case(partial(_beside, "england", "mgcv"), 0.7),
    "r.england_tmb": Case(partial(_beside, "england", "TMB"), 1.0),
    "r.michigan_mgcv": Case(partial(_beside, "michigan", "mgcv"), 0.2),
    "r.michigan_tmb": Case(partial(_beside, "michigan", "TMB"), 0.6),
}
