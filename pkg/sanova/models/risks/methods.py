"""The paragraph that describes a fitted map, for the methods section of a paper."""

from sanova.counts.table import CountTable
from sanova.errors import counted, listing
from sanova.geography.areas import Areas
from sanova.mcmc.settings import Sampling
from sanova.models.rates.methods import PRIORS, area_sentence, computing_sentence
from sanova.models.risks.model import MapModel
from sanova.priors import Gamma, Wishart

TITLES = {
    "sanova": "spatial smoothed ANOVA",
    "mcar": "multivariate CAR",
    "car": "CAR",
    "bym2": "BYM2",
    "leroux": "Leroux CAR",
    "array": "smoothed ANOVA with the array prior",
}
_DESCRIPTIONS = {
    "sanova": "spatial smoothed ANOVA (Zhang, Hodges and Banerjee 2008), with {car} prior",
    "mcar": "a separable multivariate model (Gelfand and Vounatsou 2003), with {car} prior",
    "car": "{car} prior (Besag, York and Mollié 1991)",
    "bym2": "the BYM2 prior (Riebler and others 2016), scaled within each connected part of the map,",
    "leroux": "the conditional autoregressive prior of Leroux, Lei and Breslow (2000)",
}
_LIKELIHOODS = {
    "poisson": "Counts were modelled as Poisson, with mean the expected count times a relative risk. "
    "Log relative risks",
    "binomial": "Counts were modelled as binomial, and relative risks are probabilities over the overall "
    "proportion. Log odds",
    "normal": "Measurements were modelled as normal, with one error variance. Their means",
}


def _prior(prior: Gamma | Wishart | None, data: CountTable, model: MapModel, *, spatial: bool = True) -> str:
    unit = "the data's standard deviation" if data.family == "normal" else "1"
    if isinstance(prior, Gamma):
        return f"a Gamma({prior.shape:g}, {prior.rate:g}) prior"
    if isinstance(prior, Wishart):
        matrix = f"{prior.r:g} I" if isinstance(prior.r, float) else str(prior.r)
        return f"a Wishart prior with R = {matrix} and {prior.df:g} degrees of freedom"
    if model.name == "mcar" and spatial:
        return f"the half-t prior of Huang and Wand (2013), with 2 degrees of freedom and a scale of {unit}"
    return f"a penalised-complexity prior with a 1% chance of a standard deviation above {unit}"


def _array_prior(data: CountTable, areas: Areas) -> list[str]:
    sentences = [
        f"{_LIKELIHOODS[data.family]} were smoothed by a hierarchical analysis of variance (Zhang, Hodges "
        "and Banerjee 2008; Volfovsky and Hoff 2014).",
        area_sentence(areas, len(areas.ids)),
    ]
    if len(data.diseases) > 1:
        sentences.append("The covariances between the outcomes were estimated.")
    if data.periods:
        sentences.append(
            "Trends were a slope plus a random walk, and each cell had extra variation of its own."
        )
    return [*sentences, PRIORS]


def _smoothing(data: CountTable, areas: Areas, model: MapModel) -> list[str]:
    if model.name == "array":
        return _array_prior(data, areas)
    car = "an intrinsic" if model.alpha == 1 else f"a proper (α = {model.alpha:g})"
    description = _DESCRIPTIONS[model.name].format(car=f"{car} conditional autoregressive")
    contrasts = model.smoothed_contrasts
    if len(data.diseases) == 1:
        target = "on the area effect"
    elif contrasts is not None:
        target = f"on each of these combinations of the outcomes: {'; '.join(contrasts.columns)}"
    else:
        target = "on the outcomes jointly" if model.name == "mcar" else "on each outcome separately"
    priors = ", ".join(dict.fromkeys(_prior(prior, data, model) for prior in model.priors))
    sentences = [
        f"{_LIKELIHOODS[data.family]} in {counted(len(areas.ids), 'area')}, with "
        f"{counted(len(areas.edges), 'pair')} of neighbours from {areas.rule}, "
        f"were smoothed by {description} {target}.",
        f"{'The precision matrix' if model.name == 'mcar' else 'Each spatial precision'} had {priors}, "
        "and each outcome's level a flat prior.",
    ]
    if model.name == "bym2":
        sentences.append("The spatial share had a penalised-complexity prior, with P(share < 1/2) = 2/3.")
    if model.name == "leroux":
        sentences.append("The mixing parameter had a uniform prior.")
    elif areas.n_parts > 1 and model.alpha == 1:
        levels = "were shrunk towards the overall level" if model.islands == "pooled" else "had flat priors"
        sentences.append(f"The levels of the map's {areas.n_parts} connected parts {levels}.")
    return sentences


def _additions(data: CountTable, model: MapModel) -> list[str]:
    sentences, walks = [], data.periods if model.name != "array" else None
    if walks:
        sentences.append(
            f"Each outcome's trend over {len(walks)} periods was a first-order random walk, "
            f"whose precision had {_prior(model.time_prior, data, model, spatial=False)}."
        )
    if walks and model.interactions:
        prior = _prior(None if model.name == "mcar" else model.time_prior, data, model)
        sentences.append(
            "Each area's departure from the trend was a random walk whose steps had the same form of "
            f"spatial prior, with {prior}."
        )
    if data.covariate_names:
        shared = {name: f"{name} (one slope for all outcomes)" for name in model.shared_covariates}
        names = [shared.get(name, name) for name in data.covariate_names]
        sentences.append(
            f"Covariates entered unsmoothed, with vague normal priors: {listing(names, most=50)}."
        )
    if data.family == "normal":
        sentences.append(f"The error precision had {_prior(model.error_prior, data, model)}.")
    if suppressed := int(data.suppressed.sum()):
        sentences.append(
            f"For {counted(suppressed, 'suppressed count')}, the likelihood was that of the known range."
        )
    if data.totals:
        sentences.append("Suppressed counts were held to add up to their published totals.")
    if predicted := int((~data.informative).sum()):
        sentences.append(f"The estimates for {counted(predicted, 'cell')} without data are predictions.")
    return sentences


def methods_paragraph(
    data: CountTable, areas: Areas, model: MapModel, sampling: Sampling, r_hat: float, ess: float
) -> str:
    computing = computing_sentence(sampling, r_hat, ess)
    return " ".join([*_smoothing(data, areas, model), *_additions(data, model), computing])
