"""One sweep of the sampler for a linear model whose groups of coefficients each have a variance.

The state is one vector: the coefficients, group by group, then the cells' residuals as a last group.
An exchange redraws a parent group and takes the change out of a child group, which leaves the data
as they were. The child is the residuals, or a term nested in the parent. The parent's variance is
drawn with its coefficients integrated out, so it can leave and reach 0.
"""

import math
from typing import NamedTuple

import numpy as np

from sanova.mcmc.native.cache import njit

# No variance; a gamma prior on the precision; uniform on the share of the estimate that is kept;
# an inverse gamma on the variance plus its floor, with a point mass at 0.
FLAT, GAMMA, UNIFORM_DF, SHIFTED = range(4)

_SLICE_WIDTH = 2.5
_LARGEST_LOG = 200.0


class Priors(NamedTuple):
    """One entry for each group, with the residuals last.

    A SHIFTED group's floor is its row of `floors` times the variances. Its prior on
    log(1 + variance / floor) goes on flat for `spike` below 0, where the variance is 0.
    """

    kind: np.ndarray
    shape: np.ndarray
    rate: np.ndarray
    spike: np.ndarray
    floors: np.ndarray


class Columns(NamedTuple):
    """A compressed sparse column matrix whose rows are places in the state."""

    starts: np.ndarray
    rows: np.ndarray
    values: np.ndarray


class Exchanges(NamedTuple):
    """Exchange e owns the columns from `starts[e]` to `starts[e + 1]`.

    A step along a column of `axes` in the parent is offset by that column of `images` in the child.
    An exchange's axes are orthonormal, and its images orthogonal with squared lengths `weights`.
    """

    parent: np.ndarray
    child: np.ndarray
    starts: np.ndarray
    axes: Columns
    images: Columns
    weights: np.ndarray


@njit(cache=True, nogil=True)
def _floor(floors: np.ndarray, variances: np.ndarray, group: int) -> float:
    total = 0.0
    for other in range(len(variances)):
        total += floors[group, other] * variances[other]
    return total


@njit(cache=True, nogil=True)
def _log_density(
    x: float,
    group: int,
    variances: np.ndarray,
    priors: Priors,
    noise: float,
    weights: np.ndarray,
    scores: np.ndarray,
) -> float:
    """Set the group's variance from the coordinate `x`, and return the log posterior density of `x`.

    For the residuals, `weights` holds the number of rows and `scores` their sum of squares.
    """
    kind, shape, rate, spike, floors = priors
    error = len(variances) - 1
    if abs(x) > _LARGEST_LOG or (kind[group] == SHIFTED and x < -spike[group]):
        return -math.inf
    if kind[group] == SHIFTED:
        floor = _floor(floors, variances, group)
        variance = floor * math.expm1(max(x, 0.0))
        total = math.log(floor + variance) if x > 0 else 0.0
    else:
        variance = math.exp(x)
        total = x if kind[group] == UNIFORM_DF else -shape[group] * x - rate[group] / variance
    variances[group] = variance

    everyone = group == error or kind[group] == SHIFTED
    for other in range(0 if everyone else group, error if everyone else group + 1):
        if kind[other] == UNIFORM_DF:
            total += math.log(variances[error] / (variances[error] + variances[other]) ** 2)
        elif kind[other] == SHIFTED:
            shifted = _floor(floors, variances, other) + variances[other]
            total -= (shape[other] + (variances[other] > 0)) * math.log(shifted) + rate[other] / shifted

    if group == error:
        return total - 0.5 * (weights[0] * x + scores[0] / variance)
    ratio, last, log_spread, gain = variance / noise, -1.0, 0.0, 0.0
    for column in range(len(weights)):
        if weights[column] != last:  # Weights repeat, and the logarithm is the dear part.
            last = weights[column]
            log_spread, gain = math.log1p(last * ratio), ratio / (noise * (1 + last * ratio))
        total += 0.5 * (gain * scores[column] ** 2 - log_spread)
    return total


@njit(cache=True, nogil=True)
def _draw_variance(
    rng: np.random.Generator,
    group: int,
    variances: np.ndarray,
    priors: Priors,
    noise: float,
    weights: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Slice sampling with stepping out (Neal 2003)."""
    if priors.kind[group] != SHIFTED:
        now = math.log(variances[group])
    elif variances[group] > 0:
        now = math.log1p(variances[group] / _floor(priors.floors, variances, group))
    else:
        now = -priors.spike[group] * rng.random()
    width = _SLICE_WIDTH * (math.sqrt(2 / weights[0]) if group == len(variances) - 1 else 1.0)
    height = _log_density(now, group, variances, priors, noise, weights, scores) + math.log1p(-rng.random())
    left = now - width * rng.random()
    right = left + width
    while _log_density(left, group, variances, priors, noise, weights, scores) > height:
        left -= width
    while _log_density(right, group, variances, priors, noise, weights, scores) > height:
        right += width
    while True:
        x = left + (right - left) * rng.random()
        density = _log_density(x, group, variances, priors, noise, weights, scores)
        # The last two end the loop after an overflow, which the diagnostics then report.
        if density >= height or x == now or math.isnan(x):
            return
        if x < now:
            left = x
        else:
            right = x


@njit(cache=True, nogil=True)
def _dot(matrix: Columns, column: int, state: np.ndarray) -> float:
    total = 0.0
    for entry in range(matrix.starts[column], matrix.starts[column + 1]):
        total += matrix.values[entry] * state[matrix.rows[entry]]
    return total


@njit(cache=True, nogil=True)
def _add(matrix: Columns, column: int, step: float, state: np.ndarray) -> None:
    for entry in range(matrix.starts[column], matrix.starts[column + 1]):
        state[matrix.rows[entry]] += step * matrix.values[entry]


@njit(cache=True, nogil=True)
def _exchange(
    rng: np.random.Generator,
    state: np.ndarray,
    variances: np.ndarray,
    priors: Priors,
    exchanges: Exchanges,
    which: int,
    work: np.ndarray,
) -> None:
    parent, child, starts, axes, images, weights = exchanges
    group, noise = parent[which], variances[child[which]]
    if noise == 0:
        return
    first, last = starts[which], starts[which + 1]
    old, scores = work[0], work[1]
    for column in range(first, last):
        old[column] = _dot(axes, column, state)
        scores[column] = _dot(images, column, state) + weights[column] * old[column]
    penalty = 0.0
    if priors.kind[group] != FLAT:
        _draw_variance(rng, group, variances, priors, noise, weights[first:last], scores[first:last])
        penalty = noise / variances[group] if variances[group] > 0 else math.inf
    for column in range(first, last):
        share = 1 / (weights[column] + penalty)
        step = share * scores[column] + math.sqrt(share * noise) * rng.standard_normal() - old[column]
        _add(axes, column, step, state)
        _add(images, column, -step, state)


@njit(cache=True, nogil=True)
def sweep(
    rng: np.random.Generator,
    state: np.ndarray,
    variances: np.ndarray,
    priors: Priors,
    exchanges: Exchanges,
    n_coefficients: int,
    n_rows: np.ndarray,
    within: float,
    sweeps: int,
) -> None:
    """Make every exchange and then draw the error variance, `sweeps` times, in place."""
    work, squares = np.empty((2, len(exchanges.weights))), np.empty(1)
    for _ in range(sweeps):
        for which in range(len(exchanges.parent)):
            _exchange(rng, state, variances, priors, exchanges, which, work)
        squares[0] = within
        for cell in range(n_coefficients, len(state)):
            squares[0] += state[cell] ** 2
        _draw_variance(rng, len(variances) - 1, variances, priors, squares[0], n_rows, squares)
