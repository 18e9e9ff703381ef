"""`collapse_levels` against one quadratic programme a bound, in R's quadprog.

sanova is timed for the whole call, from the table. quadprog is timed inside R, for its solves alone. It
gets equation 4 with the equalities substituted out, which halves the unknowns; its matrix is factorised
once for all bounds, and its constraints are stored sparsely.
"""

from collections.abc import Iterator
from statistics import median

import numpy as np
import pandas as pd

import sanova
from benchmarks.harness import one_core, timed
from benchmarks.rows import Case, Versus
from sanova.collapse.fit import CollapseFit
from sanova.rbridge.service import stop_r
from sanova.simulate.levels import factorial
from sanova.validation.collapse import solve_in_r

TOLERANCE = 1e-6


def run(quick: bool) -> Iterator[Versus]:
    # A worker that is already running would not be held to one core.
    stop_r()
    for adaptive in (True, False):
        yield against_quadprog(adaptive, n_bounds=3 if quick else 100, repeats=1 if quick else 21)
    for adaptive in (True, False):
        n_levels = 40 if quick else 200
        yield Versus(
            work(n_levels, adaptive), timed_path(experiment(n_levels), adaptive, 1 if quick else 3)[1]
        )


def against_quadprog(adaptive: bool, n_bounds: int, repeats: int) -> Versus:
    fit, seconds = timed_path(experiment(25), adaptive, repeats)
    path = fit.path
    bounds = path["t"].iloc[-1] * np.arange(1, n_bounds + 1) / n_bounds
    with one_core():
        reference = solve_in_r(fit, bounds, polish=False)
    ours = np.column_stack([np.interp(bounds, path["t"], path[name]) for name in fit.coef.index])
    gap, theirs = float(np.abs(ours - reference["coef"]).max()), float(reference["seconds"][0])
    note = f"{n_bounds} bounds"
    return Versus(
        work(25, adaptive), seconds, "quadprog", theirs, theirs / seconds, False, gap < TOLERANCE, note
    )


def experiment(n_levels: int) -> pd.DataFrame:
    """An unbalanced design, in which the large factor has five true groups."""
    counts = np.random.default_rng(1).integers(1, 8, (n_levels, 4))
    return factorial(
        {"a": [level % 5 / 2 for level in range(n_levels)], "b": [0, 0, 1, 1]}, replicates=counts, seed=1
    )


def timed_path(data: pd.DataFrame, adaptive: bool, repeats: int) -> tuple[CollapseFit, float]:
    """A fit, and the median seconds of the calls after the first, which compiles."""

    def call() -> CollapseFit:
        fit: CollapseFit = sanova.collapse_levels("y ~ a + b", data, adaptive)
        return fit

    return call(), median(timed(call)[1] for _ in range(repeats))


def work(n_levels: int, adaptive: bool) -> str:
    return f"collapse_levels, {n_levels} and 4 levels, {'adaptive' if adaptive else 'standard'} weights"


CASES = {"r.collapse": Case(run, 0.3)}
