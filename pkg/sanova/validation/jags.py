"""What the references in JAGS share: how long they run, and how their draws are set against a fit's."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from sanova.errors import InputError
from sanova.results.bayesian import BayesianResult
from sanova.sampler.arrays import Floats
from sanova.validation.comparison import Checks, monte_carlo

# A sweep of JAGS factorises a dense matrix with about one row for each cell.
MOST_CELLS = 300
EFFECTIVE_SIZE = 400
_MOST_SWEEPS = 40_000
# Sweeps × rows³, which keeps a check to some minutes.
_MOST_WORK = 8e10


@dataclass(frozen=True)
class Reference:
    """JAGS's draws, named and shaped as in the fit's posterior, with their smallest effective size."""

    draws: dict[str, Floats]
    effective_size: float
    seconds: float
    compile_seconds: float


def as_reference(draws: dict[str, Floats], answer: dict[str, Any]) -> Reference:
    """From the draws of one chain, and what `run_jags` returned."""
    figures = (float(answer[key][0]) for key in ("effective_size", "seconds", "compile_seconds"))
    return Reference({name: values[None] for name, values in draws.items()}, *figures)


def require_small(size: int, counted_as: str) -> None:
    if size > MOST_CELLS:
        raise InputError(
            f"This fit has {size:,} {counted_as}, and the reference in JAGS, "
            f"which is dense, takes at most {MOST_CELLS}. Leave out posterior=True (--posterior), or check "
            "the same model on a part of the map, made with areas.subset(ids)."
        )


def run_settings(fit: BayesianResult, rows: int, effective_size: int) -> dict[str, int]:
    return {
        "effective_size": effective_size,
        "most_sweeps": int(min(_MOST_SWEEPS, _MOST_WORK / rows**3) * effective_size / EFFECTIVE_SIZE),
        "seed": (fit.sampling.seed or 0) % 2**30 + 1,
    }


def compare(fit: BayesianResult, reference: Reference) -> Checks:
    """Risks and rates are compared on the log scale, and the parameters of the priors by their quantiles."""
    found: Checks = []
    for name, theirs in reference.draws.items():
        ours, labels = fit.posterior[name].to_numpy().astype(float), _labels(fit.posterior[name])
        if name in ("relative_risk", "rate"):
            found += monte_carlo(f"log {name.replace('_', ' ')}", np.log(ours), np.log(theirs), labels)
        else:
            found += monte_carlo(
                name, ours, theirs, labels, heavy_tails=name not in ("fitted", "coefficient")
            )
    found.append(
        f"JAGS made the reference draws; their smallest effective size is {reference.effective_size:,.0f}."
    )
    if reference.effective_size < EFFECTIVE_SIZE:
        found.append("JAGS mixed slowly on this model, so a failure may be its fault, and a pass says less.")
    return found


def _labels(variable: xr.DataArray) -> list[str] | None:
    axes = [variable[axis].to_numpy() for axis in variable.dims[2:]]
    return [", ".join(map(str, place)) for place in product(*axes)] if axes else None
