"""Check a sampled fit's diagnostics against the R package coda."""

import numpy as np
import pandas as pd
import xarray as xr

from sanova.rbridge.service import call_r
from sanova.results.bayesian import BayesianResult, monitored_of
from sanova.results.lazy import quantity_draws
from sanova.validation.comparison import Checks, exact

# coda is slow, and every quantity of a variable goes through the same code.
_MOST_PER_VARIABLE = 25


def checks(result: BayesianResult) -> Checks:
    """The effective size, Geweke's z and Gelman and Rubin's factor of `result.diagnostics()`."""
    table = result.diagnostics()
    chosen, draws = _choose(table, monitored_of(result))
    theirs = call_r("coda", "diagnostics", draws=draws)
    furthest = np.nan_to_num(np.abs(theirs["geweke_z"]), nan=-1).argmax(axis=0)
    geweke = np.take_along_axis(theirs["geweke_z"], furthest[None], axis=0)
    names = chosen["quantity"]
    found: Checks = [
        exact("coda_ess", chosen["coda_ess"], theirs["effective_size"], names),
        exact("geweke_z", chosen["geweke_z"], geweke, names, absolute=1e-8),
    ]
    if len(draws) > 1:
        found.append(exact("gelman_rubin", chosen["gelman_rubin"], theirs["gelman_rubin"], names))
    if len(chosen) < len(table):
        found.append(
            f"The diagnostics of {len(chosen):,} of the {len(table):,} quantities were checked: up to "
            f"{_MOST_PER_VARIABLE} of each variable, from the slowest to mix to the fastest."
        )
    return found


def _choose(table: pd.DataFrame, posterior: xr.Dataset) -> tuple[pd.DataFrame, np.ndarray]:
    rows, draws = [], []
    for name, variable in posterior.items():
        own = table[table["variable"] == name]
        ranks = np.linspace(0, len(own) - 1, min(len(own), _MOST_PER_VARIABLE)).round().astype(int)
        places = np.sort(np.argsort(own["ess_bulk"].to_numpy(), kind="stable")[ranks])
        rows.append(own.iloc[places])
        draws += [quantity_draws(variable, place) for place in places]
    return pd.concat(rows), np.stack(draws, axis=2, dtype=float)
