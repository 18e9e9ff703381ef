"""Draws from the array prior by dense algebra. Only the bases and the priors' scales are the product's."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import special

from replications.calibration.map_priors import Floats
from sanova.sampler.problem import PrecisionPrior, Problem, Term, WholeMap

LEAST_CELL_SD = 1e-4


@dataclass(frozen=True)
class PriorDraw:
    """`predictor` is (area, column), with the disease slowest. The rest are in the posterior's order."""

    predictor: Floats
    sd: Floats
    loading: Floats
    fixed_effects: Floats


def _draw_sd(generator: Generator, prior: PrecisionPrior) -> float:
    return float(generator.exponential(1 / prior.penalty))


def _draw_term(generator: Generator, term: Term, spatial_root: Floats) -> tuple[Floats, Floats, Floats]:
    """(area, class) effects, the standard deviations of each part in turn, and the learnt loadings."""
    slabs, width, _ = term.basis.shape
    loading, above = np.eye(width), np.triu_indices(width, 1)
    loading[above] = generator.normal(0, np.broadcast_to(term.scale, width)[above[0]])
    sd = np.array([[_draw_sd(generator, prior) for prior in term.priors] for _ in term.mixes])
    fields = np.zeros((slabs, len(spatial_root), width))
    for mix, own in zip(term.mixes, sd, strict=True):
        noise = generator.normal(0, own, fields.shape)
        fields += spatial_root @ noise if mix else noise
    return (fields @ loading @ term.basis).sum(axis=0), sd.ravel(), loading[above]


def _draw_whole_map(generator: Generator, table: WholeMap) -> tuple[Floats, list[float], Floats]:
    sd, scales = [_draw_sd(generator, prior) for prior in table.priors], table.precision**-0.5
    for number, own in enumerate(sd):
        scales[table.group == number] = own
    effects = generator.normal(0, scales)
    values = np.einsum("de,dec->dc", effects, table.design).ravel()
    if table.residual:
        sd.append(_draw_sd(generator, table.residual))
        values += generator.normal(0, sd[-1], len(values))
    return values, sd, effects


def draw_prior(generator: Generator, problem: Problem, spatial_root: Floats) -> PriorDraw:
    """`spatial_root` is the Cholesky factor of the spatial parts' covariance."""
    assert problem.whole_map is not None
    whole_map, last_sds, effects = _draw_whole_map(generator, problem.whole_map)
    predictor = np.tile(problem.centre + whole_map, (len(spatial_root), 1))
    sds, loadings = [], [np.zeros(0)]
    for margin in problem.margins:
        for term in margin.terms:
            values, sd, loading = _draw_term(generator, term, spatial_root)
            predictor += values[:, margin.classes] * margin.multiplier
            sds.append(sd)
            loadings.append(loading)
    if problem.dispersion:
        # An exponential that is cut off below is the same exponential, shifted.
        last_sds.append(LEAST_CELL_SD + _draw_sd(generator, problem.dispersion))
    return PriorDraw(predictor, np.concatenate([*sds, last_sds]), np.concatenate(loadings), effects)


def draw_rates(generator: Generator, family: str, predictor: Floats, cell_sd: float | None) -> Floats:
    """Cases per person, with each cell's own gamma or beta variation if it has any."""
    mean = special.expit(predictor) if family == "binomial" else np.exp(predictor)
    if cell_sd is None:
        return np.asarray(mean)
    theta = cell_sd**-2
    if family == "binomial":
        return generator.beta(theta / special.expit(-predictor), theta / mean)
    return np.asarray(mean * generator.gamma(theta, 1 / theta, mean.shape))
