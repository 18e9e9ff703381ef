"""What the held-out studies share: the data, the short runs, and the comparison of errors over splits.

Each case goes at random to a fitted part or a held-out part. Under a Poisson model the two are independent,
so (estimate - held-out rate)², less the held-out rate's variance, is unbiased for the squared error.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from replications.data import real_data
from replications.harness import mean_and_error
from sanova import Areas, ConvergenceWarning

SHARES = (0.1, 0.5)
SPLITS = 10
DRAWS = 300


@dataclass(frozen=True)
class Score:
    """`mc_error` is over the splits, which all divide the same cases."""

    table: str
    data: str
    share: float
    quantity: str
    method: str
    value: float
    mc_error: float


@cache
def read_set(name: str) -> tuple[pd.DataFrame, Areas]:
    counts, pairs = (
        pd.read_csv(real_data(name) / "counts.csv", dtype={"id": str}),
        real_data(name) / "neighbours.csv",
    )
    if not pairs.exists():
        return counts, Areas.from_file(real_data(name) / "map.gpkg", id="id")
    return counts, Areas.from_pairs(pd.read_csv(pairs, dtype=str), ids=sorted(set(counts["id"])))


@contextmanager
def short_run(generator: np.random.Generator) -> Iterator[dict[str, Any]]:
    """Enough for the means and intervals of rates, though not for the variances to converge."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield {"seed": int(generator.integers(2**31)), "chains": 1, "draws": DRAWS, "thin": 3, "warmup": 400}


def ratio_and_error(errors: pd.Series, others: pd.Series) -> tuple[float, float]:
    """The ratio of two methods' mean errors on the same splits, and its standard error."""
    ratio = float(errors.mean() / others.mean())
    return ratio, mean_and_error((errors - ratio * others) / others.mean())[1]
