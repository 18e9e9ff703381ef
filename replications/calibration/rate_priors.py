"""Draws from the array prior by dense algebra. Only the bases and the priors' scales are the product's."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import special

from replications.calibration.map_priors import Floats
from sanova.sampler.problem import Outliers, PrecisionPrior, Problem, Term, WholeMap

LEAST_CELL_SD = 1e-4


@dataclass(frozen=True)
class PriorDraw:
    """`predictor` is (area, column), with the disease slowest. The parameters are as in the posterior."""

    predictor: Floats
    parameters: dict[str, Floats]


def _draw_sd(generator: Generator, prior: PrecisionPrior) -> float:
    """An exponential that is cut off below is the same exponential, shifted. A knee is drawn by rejection."""
    while True:
        sd = prior.least + float(generator.exponential(1 / prior.penalty))
        if not prior.knee or generator.random() < (1 + sd / prior.knee) ** -2:
            return sd


def _draw_term(
    generator: Generator, term: Term, spatial_root: Floats, widening: Floats
) -> tuple[Floats, Floats, Floats]:
    """(area, class) effects, the standard deviations of each part in turn, and the learnt loadings."""
    slabs, width, _ = term.basis.shape
    loading, above = np.eye(width), np.triu_indices(width, 1)
    loading[above] = generator.normal(0, np.broadcast_to(term.scale, width)[above[0]])
    sd = np.array([[_draw_sd(generator, prior) for prior in term.priors] for _ in term.mixes])
    fields = np.zeros((slabs, len(spatial_root), width))
    for mix, own in zip(term.mixes, sd, strict=True):
        noise = generator.normal(0, own, fields.shape)
        noise[:, :, 0] *= widening if term.size_penalty and not mix else 1
        fields += spatial_root @ noise if mix else noise
    return (fields @ loading @ term.basis).sum(axis=0), sd.ravel(), loading[above]


def _draw_table(generator: Generator, table: WholeMap, groups: int = 1) -> tuple[Floats, list[float]]:
    """(group, column), and the standard deviations."""
    sd, scales = [_draw_sd(generator, prior) for prior in table.priors], table.precision**-0.5
    for number, own in enumerate(sd):
        scales[table.group == number] = own
    effects = generator.normal(0, scales, (groups, *scales.shape))
    values = np.einsum("gde,dec->gdc", effects, table.design).reshape(groups, -1)
    if table.residual:
        sd.append(_draw_sd(generator, table.residual))
        values += generator.normal(0, sd[-1], values.shape)
    return values, sd


def _draw_outliers(
    generator: Generator, own: Outliers, areas: int
) -> tuple[Floats, Floats, dict[str, Floats]]:
    """(area, column) effects, each kind's standard deviation, and how common they are."""
    while True:
        rates = generator.exponential(own.usual)
        counts = generator.poisson(rates[own.kind] * own.chance, (areas, len(own.kind)))
        if counts.sum(axis=1).max() <= own.most:
            break
    sd = np.array([_draw_sd(generator, own.prior) for _ in rates])
    effects = generator.normal(0, np.sqrt(counts) * sd[own.kind]) @ own.patterns
    return effects, sd, {"outlier_rate": rates, "outliers": counts.sum(axis=1)}


def draw_prior(generator: Generator, problem: Problem, spatial_root: Floats) -> PriorDraw:
    """`spatial_root` is the Cholesky factor of the spatial parts' covariance."""
    assert problem.whole_map is not None and problem.sizes is not None
    whole_map, last_sds = _draw_table(generator, problem.whole_map)
    predictor = np.tile(problem.centre + whole_map, (len(spatial_root), 1))
    sds, loadings, parameters = [], [np.zeros(0)], dict[str, Floats]()
    for margin in problem.margins:
        for term in margin.terms:
            if term.size_penalty:
                parameters["size_exponent"] = np.array(generator.exponential(1 / term.size_penalty))
            widening = problem.sizes ** (-parameters.get("size_exponent", 0.0) / 2)
            values, sd, loading = _draw_term(generator, term, spatial_root, widening)
            predictor += values[:, margin.classes] * margin.multiplier
            sds.append(sd)
            loadings.append(loading)
    for each in problem.interactions:
        tables, own = _draw_table(generator, each.table, each.groups)
        predictor += tables[each.member] * each.factor.T
        last_sds += own
    if problem.outliers:
        values, sd, counts = _draw_outliers(generator, problem.outliers, len(predictor))
        predictor += values
        last_sds, parameters = [*last_sds, *sd], parameters | counts
    if problem.dispersion:
        last_sds.append(_draw_sd(generator, problem.dispersion._replace(least=LEAST_CELL_SD)))
    parameters |= {"sd": np.concatenate([*sds, last_sds]), "loading": np.concatenate(loadings)}
    return PriorDraw(predictor, parameters)


def draw_rates(generator: Generator, family: str, predictor: Floats, cell_sd: float | None) -> Floats:
    """Cases per person, with each cell's own gamma or beta variation if it has any."""
    mean = special.expit(predictor) if family == "binomial" else np.exp(predictor)
    if cell_sd is None:
        return np.asarray(mean)
    theta = cell_sd**-2
    if family == "binomial":
        return generator.beta(theta / special.expit(-predictor), theta / mean)
    return np.asarray(mean * generator.gamma(theta, 1 / theta, mean.shape))
