"""`anova` with Error() strata against R's aov.

sanova is timed for the whole call, from the table, with its tests of sphericity. aov is timed inside R. It
factorises a square matrix with a column for each row, which at 5,000 subjects would take 20 GB.
"""

from collections.abc import Iterator
from statistics import median

import numpy as np
import pandas as pd

import sanova
from benchmarks.harness import one_core, timed
from benchmarks.rows import Case, Versus
from sanova.rbridge.service import call_r, stop_r

TOLERANCE = 1e-8
VISITS = 10
FORMULA = "y ~ group * visit + Error(id / visit)"


def run(quick: bool) -> Iterator[Versus]:
    # A worker that is already running would not be held to one core.
    stop_r()
    yield against_aov(20 if quick else 400, repeats=1 if quick else 11)
    for n_subjects in (100,) if quick else (5_000, 50_000):
        yield Versus(work(n_subjects), timed_table(trial(n_subjects), 1 if quick else 3)[1])


def against_aov(n_subjects: int, repeats: int) -> Versus:
    data = trial(n_subjects)
    table, seconds = timed_table(data, repeats)
    with one_core():
        reference = call_r("classical", "timed_aov", **{name: data[name].to_numpy() for name in data})
    gap = float(np.abs(table["sum_sq"] / reference["sum_sq"] - 1).max())
    theirs = float(reference["seconds"][0])
    return Versus(work(n_subjects), seconds, "aov", theirs, theirs / seconds, agree=gap < TOLERANCE)


def trial(n_subjects: int) -> pd.DataFrame:
    """Three groups, whose subjects are each seen at every visit."""
    rng = np.random.default_rng(1)
    subject, visit = np.indices((n_subjects, VISITS)).reshape(2, -1)
    y = rng.normal(size=n_subjects)[subject] + 0.05 * visit * (subject % 3) + rng.normal(size=len(subject))
    labels = pd.DataFrame({"id": subject, "group": subject % 3, "visit": visit}).astype("category")
    return labels.assign(y=y)


def timed_table(data: pd.DataFrame, repeats: int) -> tuple[pd.DataFrame, float]:
    """The table, and the median seconds of the calls after the first, which imports."""

    def call() -> pd.DataFrame:
        return sanova.anova(FORMULA, data).summary()

    return call(), median(timed(call)[1] for _ in range(repeats))


def work(n_subjects: int) -> str:
    return f"anova with Error(), {n_subjects:,} subjects × {VISITS} visits"


CASES = {"r.repeated_measures": Case(run, 0.5)}
