"""`bayes_anova`: the table of finite- and super-population standard deviations."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
import xarray as xr

from sanova.bayes.components.data import Prior, exact_fit_error, read_cells
from sanova.bayes.table.core.problem import Draws
from sanova.bayes.table.fit import BayesAnovaFit
from sanova.bayes.table.model import TableModel, specify
from sanova.errors import counted, listing
from sanova.mcmc.runner import run_chains
from sanova.mcmc.settings import Sampling, chain_generators
from sanova.memory import require_memory
from sanova.results.bayesian import warn_unless_converged
from sanova.tables.source import TableLike

_SMALLER = "Drop the highest interactions, merge levels, or keep fewer draws."


def bayes_anova(
    formula: str,
    data: TableLike,
    *,
    grand_mean: Literal["fixed", "flat"] | float | None = None,
    prior: Prior | Mapping[str, Prior] | None = None,
    error_prior: Prior | None = None,
    concentration: float = 1.0,
    seed: int | None = None,
    chains: int = 4,
    draws: int = 1000,
    thin: int | None = None,
    warmup: int | None = None,
    progress: bool | None = None,
) -> BayesAnovaFit:
    """Estimate how much each term of an ANOVA varies, on the scale of the response.

    This is the method of Geinitz and Furrer. A balanced design, crossed or nested, is drawn directly
    (their equation 22). Any other runs by MCMC, and says so.

    Args:
        formula: One response and factors, such as "y ~ a * b" or "y ~ hospital / ward".
        data: A DataFrame or the path of a table.
        grand_mean: The paper's α₀. "fixed" holds it at the average of the levels' means, and is the default
            for one factor; a number holds it there. "flat" gives it a flat prior, as larger designs do.
        prior: The inverse gamma (u_α, v_α) on the variance of a level's mean, σ²_α + τ_α σ²_ε / n_J
            (equation 18): `Gamma(u, v)`, a pair that may hold zeros, or a dict of these by term.
            By default (0, 0), which is the same in any units.
        error_prior: The same for the error variance (equation 19).
        concentration: The paper's τ_α: the effects have variance σ²_α / τ_α.
        seed: The same seed gives the same draws.
        chains: The number of chains, or of streams of direct draws.
        draws: The draws kept from each.
        thin: Sweeps for each draw; by default chosen in warm-up. Direct draws need none.
        warmup: Sweeps discarded at the start of each chain. Direct draws need none.
        progress: Show a progress bar; by default only in a terminal or notebook.

    Returns:
        The fit, whose `summary()` is the table.
    """
    sampling = Sampling(seed, chains, draws, thin, warmup, progress)
    model = specify(read_cells("bayes_anova", formula, data), grand_mean, prior, error_prior, concentration)
    effects = sum(batch.size for batch in model.batches)
    what = f"Keeping {counted(sampling.chains * sampling.draws, 'draw')} of {counted(effects, 'effect')}"
    require_memory(8.0 * (3 * sampling.chains + 4) * sampling.draws * effects, what, _SMALLER)
    _check_error_df(model)
    if model.strata is None:
        kept, sampling = _run_chains(model, sampling)
    else:
        if model.data.is_rounding(model.strata.rate[-1]) and not model.problem.rate[-1]:
            raise exact_fit_error(model.data)
        kept = model.strata.draw(chain_generators(sampling), sampling.draws)
        sampling = replace(sampling, thin=1, warmup=0)
    fit = BayesAnovaFit(_label(model, kept), sampling, [*model.data.design.notes, *_notes(model)], model)
    warn_unless_converged(fit)
    return fit


def _check_error_df(model: TableModel) -> None:
    if not model.problem.df[-1] and not model.priors[-1].all():
        highest = model.labels[int(np.argmax([len(term) for term in model.terms]))]
        advice = f"With one row in each cell, drop {highest!r} so that it serves as the error"
        raise exact_fit_error(model.data, advice if len(model.terms) > 1 else "Add more rows for each level")


def _run_chains(model: TableModel, sampling: Sampling) -> tuple[Draws, Sampling]:
    # These load Numba, which direct draws do without.
    from sanova.bayes.components.core.chain import chain_maker
    from sanova.bayes.table.core.unbalanced import Unbalanced, working_bytes

    problem = model.problem
    effects = counted(sum(batch.size for batch in model.batches), "effect")
    what = f"An unbalanced design of {counted(len(problem.counts), 'cell')} and {effects}"
    require_memory(working_bytes(problem), what, _SMALLER)
    coded = Unbalanced(problem)
    system = coded.system
    if not problem.rate[-1] and model.data.fits_exactly(system.matrix, system.response, system.within):
        raise exact_fit_error(model.data)
    run = run_chains(chain_maker(system), sampling)
    return coded.read(run.draws), run.sampling


def _label(model: TableModel, kept: Draws) -> xr.Dataset:
    scale, effects = model.data.scale, kept.effects
    effects *= scale
    parts = np.split(effects, np.cumsum([batch.size for batch in model.batches])[:-1], axis=2)
    sd = scale * np.sqrt(kept.variances)
    finite = [batch.finite_sd(part) for batch, part in zip(model.batches, parts, strict=True)]
    draw = ("chain", "draw")
    return xr.Dataset(
        {
            "finite_sd": ((*draw, "term"), np.stack(finite, axis=2)),
            "super_sd": ((*draw, "term"), np.sqrt(model.concentration) * sd[..., :-1]),
            "error_sd": (draw, sd[..., -1]),
            "grand_mean": (draw, model.origin + scale * kept.grand_mean),
            "effect": ((*draw, "level"), effects),
        },
        {"term": model.labels, "level": model.effect_labels()},
    )


def _notes(model: TableModel) -> list[str]:
    names, notes = [factor.name for factor in model.data.design.factors], []
    if model.strata is None:
        notes.append(
            "The design is unbalanced (its cells are unequal or some are empty), so it was fitted by MCMC. "
            "p_zero is then close to the F test's p-value only near 0.05."
        )
    for inner, outer in enumerate(model.nesting):
        if outer:
            parents = listing(repr(names[factor]) for factor in sorted(outer))
            notes.append(
                f"Each level of {names[inner]!r} has one level of {parents}, so it is taken as nested."
            )
    for label, against in zip(model.labels, model.judged_against(), strict=True):
        if against != "error":
            notes.append(f"p_zero judges {label!r} against {against}, whose levels are taken as a sample.")
    freedom = model.problem.df + 2 * model.problem.shape
    if scant := [repr(label) for label, df in zip(model.labels, freedom, strict=False) if df <= 1]:
        notes.append(
            f"One degree of freedom says little of a population of levels: the super-population mean of "
            f"{listing(scant)} is unstable. Read the median, or the finite row."
        )
    return notes
