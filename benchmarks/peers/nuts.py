"""PyMC with nutpie, on one core, for a limited time. It needs the `bench` extra."""

import time
from collections.abc import Sequence
from typing import Any

from benchmarks.harness import Timed, one_core

_MOST_DRAWS = 4000


def sample_pymc(model: Any, variables: Sequence[str], seconds: float, tune: int) -> Timed:
    """One chain, so that it warms up only once. Compilation does not count."""
    import nutpie

    # A model that gives every starting value keeps them. Others start at random, as is PyMC's default.
    placed = all(value is not None for value in model.rvs_to_initial_values.values())
    with one_core():
        compiled = nutpie.compile_pymc_model(
            model, var_names=list(variables), jitter_rvs=set() if placed else None
        )
        settings: dict[str, Any] = {"chains": 1, "cores": 1, "seed": 1, "progress_bar": False}
        # What nutpie loads on its first run is no part of sampling.
        nutpie.sample(compiled, draws=2, tune=10, maxdepth=2, **settings)
        began = time.perf_counter()
        sampler = nutpie.sample(compiled, draws=_MOST_DRAWS, tune=tune, blocking=False, **settings)
        try:
            trace = sampler.wait(timeout=seconds)
            spent = time.perf_counter() - began
        except TimeoutError:
            spent, trace = time.perf_counter() - began, sampler.abort()
    if "posterior" not in trace or not trace.posterior.sizes["draw"]:
        return Timed({}, spent, spent)
    # The time is shared out by the gradients.
    warming, sampling = (
        float(trace[name]["n_steps"].sum()) for name in ("warmup_sample_stats", "sample_stats")
    )
    draws = {name: trace.posterior[name].to_numpy() for name in variables}
    return Timed(draws, spent, spent * warming / (warming + sampling))
