"""The likelihood's own parameter: the precision of normal errors, or θ of counts that vary beyond Poisson."""

import math
from typing import NamedTuple

from sanova.mcmc.native.compiling import keep_small, kernel
from sanova.mcmc.native.lanes import WIDTH, load, splat, store, total
from sanova.mcmc.variates import gamma, normal, uniform
from sanova.sampler.arrays import Floats
from sanova.sampler.pieces.cells import Cells, gain_in_place, keep_pending
from sanova.sampler.pieces.likelihoods import log_rising
from sanova.sampler.pieces.priors import Priors, draw_precision, log_prior

# The prior of 1 / √θ is cut off here, where the counts are Poisson to eight digits.
LEAST_SPREAD = 1e-4
_LEAP_CHANCE = 0.8
_LEAP_DF = 4.0


class Dispersion(NamedTuple):
    cells: Cells
    priors: Priors
    place: int  # of θ among the precisions
    guess: Floats  # the posterior mean and sd of 1 / √θ, from the warm-up
    counts: Floats  # for the negative binomial's constant: the counts, padded to whole blocks
    repeats: Floats  # how often each occurs


def update_error(state: Dispersion, _: int) -> None:
    """The precision from its conditional. The log likelihood and its quadratic are proportional to it."""
    keep_small()
    cells, before, sums = state.cells, state.priors.tau[state.place], splat(0.0)
    for site in range(0, len(cells.likelihood), WIDTH):
        sums = sums + load(cells.likelihood, (site,))
    draw_precision(state.priors, state.place, -2 * total(sums) / before)
    factor = state.priors.tau[state.place] / before
    for place in range(0, cells.linear.size, WIDTH):
        store(cells.linear, (0, 0, place), factor * load(cells.linear, (0, 0, place)))
        store(cells.curvature, (0, 0, place), factor * load(cells.curvature, (0, 0, place)))
    cells.version[0] += 1
    gain_in_place(cells)
    keep_pending(cells)


@kernel
def _leap_density(state: Dispersion, spread: float) -> float:
    distance = (spread - state.guess[0]) / state.guess[1]
    return (1 + distance * distance / _LEAP_DF) ** (-(_LEAP_DF + 1) / 2)


@kernel
def _height(state: Dispersion, spread: float, leaping: bool) -> float:
    """All of the log acceptance ratio but the part of the likelihood that the predictor enters."""
    keep_small()
    theta, sums = 1 / (spread * spread), splat(0.0)
    for place in range(0, len(state.counts), WIDTH):
        count = load(state.counts, (place,))
        sums = sums + load(state.repeats, (place,)) * (
            log_rising(splat(theta), count) - count * math.log(theta)
        )
    proposal = math.log(_leap_density(state, spread) + _leap_density(state, -spread)) * leaping
    return total(sums) + log_prior(state.priors, state.place, theta) - math.log(spread) - proposal


def update_theta(state: Dispersion, _: int) -> None:
    """A Metropolis step for 1 / √θ: a leap to a t variate about the warm-up's guess, or a random walk."""
    keep_small()
    stream, theta = state.priors.stream, state.priors.tau[state.place]
    leaping, spread = uniform(stream) < _LEAP_CHANCE, 1 / math.sqrt(theta)
    step = state.guess[1] * normal(stream)
    if leaping:
        trial = state.guess[0] + step * math.sqrt(_LEAP_DF / (2 * gamma(stream, _LEAP_DF / 2)))
    else:
        # Cauchy's tails let it leave a guess that is far too narrow.
        trial = spread + 2 * step / abs(normal(stream))
    # A proposal below 0 is folded back, since a variance near 0 would waste half of them.
    trial = abs(trial)
    if trial > LEAST_SPREAD:
        state.priors.tau[state.place] = 1 / (trial * trial)
        gain = gain_in_place(state.cells) + _height(state, trial, leaping) - _height(state, spread, leaping)
        if math.log(uniform(stream)) < gain:
            keep_pending(state.cells)
        else:
            state.priors.tau[state.place] = theta
