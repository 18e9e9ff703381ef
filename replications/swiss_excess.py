"""Switzerland's excess deaths in 2020 over a baseline of 2015 to 2019, beside quasi-Poisson baselines in R.

Two are by week, with a line and two harmonics. The first takes the weeks for independent, and the second
widens its interval by an autoregression of the residuals. The one by year has only three degrees of freedom.
"""

import io
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

import sanova
from replications.data import real_data
from replications.harness import Study
from replications.held_out.splits import read_set

FOLDER = "switzerland_weeks"


@dataclass(frozen=True)
class Excess:
    """Two agree if each lies in the other's interval. `width_ratio` is our width over this one's.

    `held` is in how many of the baseline's five years R's interval holds, when each is left out in turn.
    """

    method: str
    excess: float
    lower: float
    upper: float
    agrees: bool
    width_ratio: float
    held: int | None


def run(study: Study) -> Iterator[Excess]:
    script = Path(__file__).with_suffix(".R")
    done = subprocess.run(
        ["Rscript", str(script), str(real_data(FOLDER) / "counts.csv")], capture_output=True, check=True
    )
    rows, areas = read_set(FOLDER)
    fit = sanova.smooth_rates(
        rows,
        areas,
        area="id",
        cases="observed",
        population="population",
        age="age",
        by="sex",
        time="week",
        baseline=(2015, 2019),
        seed=study.seed,
        chains=2,
        draws=study.size(600, quick=20),
        warmup=study.size(400, quick=20),
        thin=1,
    )
    ours = fit.rates(pool=["area", "sex", "period"]).above_baseline().iloc[0]
    found: list[Any] = [
        ("sanova", *ours[["median", "lower", "upper"]], None),
        *pd.read_csv(io.BytesIO(done.stdout)).to_numpy(),
    ]
    for method, excess, lower, upper, held in found:
        agrees = bool(lower <= ours["median"] <= upper and ours["lower"] <= excess <= ours["upper"])
        yield Excess(
            method, excess, lower, upper, agrees, (ours["upper"] - ours["lower"]) / (upper - lower), held
        )
