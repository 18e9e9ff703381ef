"""`array_anova`."""

from collections.abc import Mapping, Sequence

import numpy as np

from sanova.bayes.array.core.model import Structure
from sanova.bayes.array.defaults import Magnitudes, measure_magnitudes
from sanova.bayes.array.fit import ArrayFit
from sanova.bayes.array.hyperpriors import (
    GivenPriors,
    MeanAndSd,
    TermPrior,
    as_arguments,
    build_model,
    given_priors,
)
from sanova.bayes.array.posterior import label_draws
from sanova.bayes.array.specification import Specification, check_design
from sanova.design.model import Design, Factor
from sanova.design.spec import build_design
from sanova.errors import InputError, counted, listing, require_choice, suggestion, warn
from sanova.mcmc.runner import run_chains
from sanova.mcmc.settings import Sampling
from sanova.memory import require_memory
from sanova.priors import Gamma, Wishart
from sanova.results.bayesian import warn_unless_converged
from sanova.tables.source import TableLike


def array_anova(
    formula: str,
    data: TableLike,
    prior: str = "array",
    *,
    ar1: str | Sequence[str] = (),
    response_covariance: bool = False,
    standardize: bool = True,
    term_priors: Mapping[str, TermPrior] | None = None,
    mean_prior: MeanAndSd | None = None,
    error_prior: Gamma | Wishart | None = None,
    response_prior: Wishart | None = None,
    seed: int | None = None,
    chains: int = 4,
    draws: int = 1000,
    thin: int | None = None,
    warmup: int | None = None,
    progress: bool | None = None,
) -> ArrayFit:
    """Estimate the mean of every cell of a cross-classification, small and empty cells too.

    The model is that of Volfovsky and Hoff (2014). Each factor has one covariance between its levels, shared
    by all its terms, so levels that are alike in the main effects are expected to be alike in interactions.

    Args:
        formula: A hierarchical set of terms, such as "y ~ a * b * c" or "y1 + y2 ~ a + b". A covariate `x`
            gets a common slope from `+ x`, and one that varies by cell from `a * b * x`.
        data: A DataFrame or the path of a table, with a row for each observation.
        prior: "array", or "independent" for exchangeable effects within each term (the paper's SB).
        ar1: Ordered factors whose level covariance is autoregressive instead of free.
        response_covariance: Estimate a covariance of the effects across responses (the paper's Σ_p).
        standardize: Under the array prior several responses share the level covariances, so each is first
            divided by its standard deviation. Estimates are in the responses' own units either way.
        term_priors: Priors by term, in place of the empirical Bayes defaults. A main effect under the array
            prior takes a `Wishart` on the inverse of its level covariance, or for AR(1) a `Gamma` on the
            inverse of its variance. A common slope takes (mean, sd). Any other term takes a `Gamma` on its
            precision (the paper's γ), or a list with one for each response.
        mean_prior: The (mean, sd) of a normal prior on the grand mean.
        error_prior: A `Gamma` on the error precision or, for several responses, a `Wishart`.
        response_prior: A `Wishart` on the inverse of Σ_p.
        seed: The same seed gives the same draws.
        chains: The number of chains.
        draws: The draws kept from each chain.
        thin: Sweeps for each draw; by default chosen in warm-up.
        warmup: Sweeps discarded at the start of each chain.
        progress: Show a bar; by default only in a terminal or a notebook.

    Returns:
        The fit. Its `summary()` has a row for each cell and response.

    Raises:
        InputError: The formula, data or priors cannot be used, or the draws would not fit in memory.
    """
    require_choice("prior", prior, ("array", "independent"))
    require_choice("response_covariance", response_covariance, (False, True))
    require_choice("standardize", standardize, (False, True))
    sampling = Sampling(seed, chains, draws, thin, warmup, progress)
    design = build_design(formula, data, numeric="guess")
    check_design(design)
    if response_covariance and len(design.responses) < 2:
        raise InputError('response_covariance=True needs several responses, as in "y1 + y2 ~ a * b".')
    spec = Specification(design, prior, _autoregressive(design, ar1, prior), response_covariance, standardize)
    given = given_priors(spec, term_priors, mean_prior, error_prior, response_prior)
    _require_room(spec, sampling)
    sizes = measure_magnitudes(spec)
    centred = build_model(spec, sizes, given)
    doubts = _doubts(spec, sizes, given)
    for doubt in doubts:
        warn(doubt)

    from sanova.bayes.array.core.chain import ArrayChain

    run = run_chains(lambda generator: ArrayChain(centred.model, generator), sampling)
    notes = (*design.notes, *doubts, *_remarks(spec, sizes, given))
    posterior = label_draws(spec, centred, run.draws)
    fit = ArrayFit(posterior, run.sampling, notes, spec, as_arguments(spec, centred))
    warn_unless_converged(fit)
    return fit


def _autoregressive(design: Design, ar1: str | Sequence[str], prior: str) -> tuple[str, ...]:
    names = [factor.name for factor in design.factors]
    wanted = list(ar1) if isinstance(ar1, list | tuple | set) else [ar1]
    for name in wanted:
        if name not in names:
            raise InputError(
                f"ar1 names {name!r}, which is not a factor of the formula.{suggestion(name, names)} "
                f"The factors are {listing(names)}."
            )
    if wanted and prior != "array":
        raise InputError('ar1 needs prior="array": under the independent prior, levels have no covariance.')
    return tuple(name for name in names if name in wanted)


def _require_room(spec: Specification, sampling: Sampling) -> None:
    """Python's whole numbers hold any size, and nothing as large as the table of cells exists yet."""
    shape, responses, predictors = spec.design.shape, len(spec.design.responses), len(spec.predictors)
    coefficients = spec.n_cells * predictors * responses
    squares = [size**2 for size, form in zip(shape, spec.structures, strict=True) if form == Structure.FREE]
    kept = sampling.chains * sampling.draws * (coefficients + sum(squares))
    side = max(shape) if spec.prior == "array" else responses
    working = coefficients * (30 + len(shape) * predictors) + spec.n_cells * len(spec.terms)
    working += (5 * len(shape) + 14) * side**2
    require_memory(
        min(12 * kept + 8 * sampling.chains * working, 10**100),
        f"A design of {' × '.join(map(str, shape))} = {spec.n_cells:,} cells, with "
        f"{counted(responses, 'response')} and {sampling.chains * sampling.draws:,} draws,",
        "Use fewer factors, merge levels, or keep fewer draws."
        + (' With prior="independent", no level covariance is kept.' if sum(squares) > coefficients else ""),
    )


def _doubts(spec: Specification, sizes: Magnitudes, given: GivenPriors) -> list[str]:
    doubts = [_order_doubt(factor) for factor in spec.design.factors if factor.name in spec.ar1]
    if not sizes.error_is_seen and given.error is None:
        doubts.append(
            "Least squares fits these data exactly, as with one row a cell, so only the prior tells the "
            "errors from the highest interaction. The error variance's prior was scaled by the model without "
            "its highest terms. Give error_prior if you know the errors' size."
        )
    return [doubt for doubt in doubts if doubt]


def _order_doubt(factor: Factor) -> str:
    order = listing(factor.levels)
    if all(isinstance(value, int | float) for value in factor.values):
        steps = np.diff(np.array(factor.values, float))
        if not np.allclose(steps, steps[0]):
            return f"AR(1) takes the levels of {factor.name!r} as equally spaced, and they are not: {order}."
    elif not factor.ordered:
        return (
            f"AR(1) takes the levels of {factor.name!r} in the order {order}. If that is right, write "
            f"ordered({factor.name}) in the formula; if not, make the column an ordered Categorical."
        )
    return ""


def _remarks(spec: Specification, sizes: Magnitudes, given: GivenPriors) -> list[str]:
    remarks = []
    if empty := int((spec.counts == 0).sum()):
        remarks.append(
            f"{empty:,} of {spec.n_cells:,} cells {'is' if empty == 1 else 'are'} empty. "
            "The estimate of an empty cell rests on the model alone."
        )
    if spec.design.covariates:
        means = zip(spec.design.covariates, spec.covariate_means, strict=True)
        at = listing(f"{covariate.name} = {mean:.6g}" for covariate, mean in means)
        remarks.append(f"Cell means are adjusted to the covariates' overall means: {at}.")
    if spec.is_standardised:
        remarks.append(
            "The responses share the level covariances in units of their standard deviations. "
            "Means, effects and the error covariance are in the responses' own units."
        )
    names = dict(zip(spec.terms, spec.term_names, strict=True))
    if vanishing := [names[term] for term in sizes.vanishing if term not in given.terms]:
        remarks.append(
            f"The least-squares effects of {listing(vanishing)} are all but zero, "
            "so the prior was scaled by what noise alone would give."
        )
    return remarks
