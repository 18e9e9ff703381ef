"""`bayes_anova` against R: the classical table, direct draws in plain R, and JAGS if unbalanced."""

from typing import Any

import numpy as np

from sanova.bayes.components.fit import cell_draws_of
from sanova.bayes.table.core.direct import Strata
from sanova.bayes.table.core.unbalanced import spike_weights
from sanova.bayes.table.fit import BayesAnovaFit, model_of
from sanova.memory import require_memory
from sanova.rbridge.service import call_r
from sanova.validation.comparison import Checks, exact, monte_carlo

_DRAWS = 2000
# R's least squares costs rows × effects².
_MOST_WORK = 1e10


def checks(result: BayesAnovaFit, *, posterior: bool) -> Checks:
    """The sums of squares and p_zero of a balanced design, and on request the posterior of any."""
    strata = model_of(result).strata
    return [
        *([] if strata is None else _classical(result, strata)),
        *(_posterior(result) if posterior else []),
    ]


def _terms(fit: BayesAnovaFit) -> list[dict[str, Any]]:
    return [
        {"factors": sorted(batch.factors), "summed": [int(f in batch.summed) for f in sorted(batch.factors)]}
        for batch in model_of(fit).batches
    ]


def _classical(fit: BayesAnovaFit, strata: Strata) -> Checks:
    model = model_of(fit)
    data = model.data
    if data.design.n_rows * fit.posterior.sizes["level"] ** 2 > _MOST_WORK:
        return ["The design is too large for R's least squares, so the sums of squares were not compared."]
    order = np.argsort([len(term) for term in model.terms], kind="stable")
    terms = [_terms(fit)[place] for place in order]
    table = call_r(
        "bayes", "anova_table", y=data.design.y[:, 0] - data.centre, codes=data.design.codes, terms=terms
    )
    df, squares = (table[name][np.append(np.argsort(order), len(order))] for name in ("df", "sum_sq"))
    if model.grand_mean is not None:
        squares[0] += data.design.n_rows * (data.centre - model.grand_mean) ** 2
    labels, rounding = [*model.labels, "error"], 1e-12 * squares.sum()
    found: Checks = [
        exact("df", fit.summary()["df"].to_numpy()[::2], df, labels),
        exact("sum of squares", strata.squares * data.scale**2, squares, labels, absolute=rounding),
    ]
    tested = np.flatnonzero(~np.isnan(strata.p_zero()))
    if model.grand_mean is None and not model.priors.any() and len(tested):
        against = model.problem.denominators.argmax(axis=1)[tested]
        ratio = (squares / df)[tested] / (squares / df)[against]
        p_values = call_r("bayes", "upper_tail", f=ratio, above=df[tested], below=df[against])
        names, reported = [labels[term] for term in tested], fit.summary()["p_zero"].to_numpy()[::2]
        found.append(exact("p_zero against the F test", reported[tested], p_values, names, relative=1e-6))
    return found


def _posterior(fit: BayesAnovaFit) -> Checks:
    model = model_of(fit)
    problem, scale = model.problem, model.data.scale
    size = len(problem.counts) + fit.posterior.sizes["level"]
    require_memory(32.0 * size**2 * len(model.terms), "The reference in R", "Leave out posterior=True.")
    theirs = call_r(
        "bayes",
        "sample_posterior",
        codes=problem.codes,
        terms=_terms(fit),
        counts=problem.counts,
        means=problem.means,
        within=problem.within,
        shape=problem.shape,
        rate=problem.rate,
        flat_mean=problem.flat_mean,
        floors=problem.floors,
        spike=spike_weights(problem) if model.strata is None else None,
        draws=_DRAWS,
        seed=(fit.sampling.seed or 0) % 2**30 + 1,
    )
    sd, ours = scale * theirs["sd"][None], fit.posterior
    super_sd = np.sqrt(model.concentration) * sd[..., :-1]
    means = model.origin + scale * theirs["means"][None]
    cells, cell_labels = cell_draws_of(fit)
    # A mass near 0 or 1 is too rare an event for its error to be estimated; the quantiles cover it.
    zero = ours["super_sd"].values == 0
    common = np.flatnonzero(np.abs(zero.mean(axis=(0, 1)) - 0.5) < 0.48)
    found = [
        *monte_carlo("super sd", ours["super_sd"], super_sd, model.labels, heavy_tails=True),
        *monte_carlo(
            "finite sd", ours["finite_sd"], scale * theirs["finite"][None], model.labels, heavy_tails=True
        ),
        *monte_carlo("error sd", ours["error_sd"], sd[..., -1], heavy_tails=True),
        *monte_carlo("cell", cells, means, cell_labels),
    ]
    if len(common):
        names = [model.labels[term] for term in common]
        found.append(monte_carlo("the mass at 0", zero[..., common], super_sd[..., common] == 0, names)[0])
    return [*found, f"The reference draws were made by {'JAGS' if model.strata is None else 'plain R'}."]
