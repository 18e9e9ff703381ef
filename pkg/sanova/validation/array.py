"""An array fit against the paper's own Gibbs sampler, which R runs on the rows and the priors as reported."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sanova.bayes.array.core.model import Structure, Term
from sanova.bayes.array.fit import ArrayFit, specification_of
from sanova.bayes.array.specification import Specification
from sanova.errors import InputError, listing
from sanova.mcmc.diagnostics import ess_bulk
from sanova.priors import Gamma, Wishart
from sanova.rbridge.service import call_r
from sanova.results.convergence import quantity_names
from sanova.validation.comparison import Checks, monte_carlo

_SWEEPS_A_DRAW = 10
_FEWEST_SWEEPS = 2000
# R's time goes into Cholesky factors. This many multiplications take a few minutes.
_MOST_WORK = 1.5e11
# With fewer effective draws, batch means understate the reference's error.
_TRUSTED_ESS = 200


def checks(result: ArrayFit, *, posterior: bool) -> Checks:
    """Compare every variable of the posterior in which the reference has mixed well enough to judge."""
    if not posterior:
        return []
    spec, sampling = specification_of(result), result.sampling
    sizes = [spec.data.size(term) * spec.data.responses for term in spec.terms]
    affordable = int(_MOST_WORK / sum(size**3 / 3 for size in sizes))
    if affordable < _FEWEST_SWEEPS:
        raise InputError(
            f"The largest term has {max(sizes):,} effects, too many for the dense reference sampler. "
            "Validate a fit with fewer levels, or leave out posterior=True."
        )
    sweeps = max(_FEWEST_SWEEPS, min(affordable, _SWEEPS_A_DRAW * sampling.chains * sampling.draws))
    thin = max(1, sweeps // 4000)
    reference = reference_draws(result, warmup=sweeps // 10, draws=sweeps // thin, thin=thin)
    found: Checks = []
    slow = []
    for name, draws in reference.items():
        is_mean = name in ("cell_mean", "slope")
        if ess_bulk(draws).min() < _TRUSTED_ESS:
            slow.append(name)
            if not is_mean:
                continue
        labels = [text[len(name) + 1 : -1] for text in quantity_names(result.posterior[[name]])]
        ours = result.posterior[name].values
        found += monte_carlo(name, ours, draws, labels if ours.ndim > 2 else None, heavy_tails=not is_mean)
    if slow:
        found.append(
            f"In {sweeps:,} sweeps the reference sampler made under {_TRUSTED_ESS} effective draws of "
            f"{listing(slow)}. Of those, only cell means and slopes were compared, and roughly."
        )
    return found


def reference_draws(fit: ArrayFit, *, warmup: int, draws: int, thin: int) -> dict[str, NDArray[np.float64]]:
    """One chain from R, with the names, shapes and units of `fit.posterior`."""
    spec = specification_of(fit)
    design, priors = spec.design, fit.priors
    responses = len(design.responses)
    units = design.y.std(axis=0, ddof=1) if spec.is_standardised else np.ones(responses)
    by_term = dict(zip(spec.terms, [priors["mean_prior"], *priors["term_priors"].values()], strict=True))
    predictors = range(len(spec.predictors))
    centres = np.array([np.broadcast_to(by_term[Term(k, ())][0], responses) for k in predictors])
    x = spec.predictor_values(design.x)
    terms = [_term(spec, term, prior, units) for term, prior in by_term.items()]
    answer = call_r(
        "array",
        "array_gibbs",
        y=(design.y - x @ centres) / units,
        x=x,
        cell=np.ravel_multi_index(tuple(design.codes.T), design.shape) + 1,
        levels=list(design.shape),
        terms=terms,
        level_priors=[
            _level_prior(spec, axis, by_term[Term(0, (axis,))]) for axis in range(len(design.shape))
        ],
        error_prior=_inverse_wishart(priors["error_prior"], responses, np.outer(units, units)),
        response_prior=_inverse_wishart(priors["response_prior"], responses)
        if spec.response_covariance
        else None,
        warmup=warmup,
        draws=draws,
        thin=thin,
        seed=(fit.sampling.seed or 0) % 2**31,
    )
    coefficients = (
        answer["coefficients"].reshape(draws, len(centres), -1, responses) * units + centres[:, None]
    )
    found = {
        "cell_mean": coefficients[:, 0],
        "slope": coefficients[:, 1:],
        "precision": answer["precisions"].reshape(draws, -1, responses)[:, [term["free"] for term in terms]],
        "error_covariance": answer["error"] * np.outer(units, units).ravel(),
        "response_covariance": answer["responses"],
    }
    for number, name in enumerate(spec.factor_names, 1):
        covariance = found[f"covariance_{name}"] = answer[f"levels{number}"]
        found[f"variance_{name}"] = covariance[:, 0]
        found[f"autocorrelation_{name}"] = covariance[:, 1] / covariance[:, 0]
    return {
        str(name): found[str(name)].reshape(1, draws, *each.shape[2:]) for name, each in fit.posterior.items()
    }


def _term(spec: Specification, term: Term, prior: Any, units: NDArray[np.float64]) -> dict[str, Any]:
    free = bool(term.factors) and not spec.is_main_effect(term)
    shape, rate = np.ones((2, len(units)))
    if free:
        gammas = prior if isinstance(prior, list) else [prior]
        shape, rate = np.array([(gamma.shape, gamma.rate) for gamma in gammas]).T
    elif not term.factors:
        rate = (np.asarray(prior[1]) / units) ** 2
    return {
        "predictor": term.predictor + 1,
        "factors": [factor + 1 for factor in term.factors],
        "position": spec.data.positions(term) + 1,
        "free": free,
        "shape": shape,
        "rate": rate,
    }


def _level_prior(spec: Specification, axis: int, prior: Any) -> dict[str, Any]:
    structure = spec.structures[axis]
    if structure == Structure.AUTOREGRESSIVE:
        return {"kind": "ar1", "shape": prior.shape, "rate": prior.rate}
    if structure == Structure.FREE:
        return {"kind": "free", **_inverse_wishart(prior, spec.design.shape[axis])}
    return {"kind": "identity"}


def _inverse_wishart(prior: Gamma | Wishart, size: int, unit: Any = 1.0) -> dict[str, Any]:
    if isinstance(prior, Gamma):
        return {"df": 2 * prior.shape, "scale": np.full((1, 1), 2 * prior.rate) / unit}
    scale = np.asarray(prior.r)
    return {"df": prior.df, "scale": (scale if scale.ndim else scale * np.eye(size)) / unit}
