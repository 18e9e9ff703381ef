"""Cross-classified data, as in the four simulation studies of Volfovsky and Hoff (2014, section 3)."""

from collections.abc import Sequence
from functools import reduce
from itertools import product
from numbers import Integral, Real
from string import ascii_lowercase

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sanova.design.effects import Axes, all_terms
from sanova.errors import InputError, checked_whole, require_choice, whole
from sanova.mcmc.settings import Sampling, chain_generators

# Each term's mean square, from sections 3.1 and 3.4.
_CUBIC = {
    (0,): 5.267,
    (1,): 0.012,
    (2,): 0.004,
    (0, 1): 1.365,
    (0, 2): 1.312,
    (1, 2): 0.384,
    (0, 1, 2): 0.474,
}
_LINEAR: dict[Axes, float] = {(0,): 3.0, (1,): 1.3, (2,): 0.3}
_PRECISION_SHAPE, _PRECISION_RATE = 2.0, 1.0
# The letters before "n", which names a column of the results.
_FACTOR_NAMES = ascii_lowercase[:13]


def means_array(
    pattern: str = "consistent", *, shape: Sequence[int] = (15, 7, 3), seed: int | None = None
) -> NDArray[np.float64]:
    """True cell means for three factors, to pass to `cross_classified`.

    Args:
        pattern: "consistent" bins a cubic, so that neighbouring levels are alike in every term. The paper
            gives only the size of each term; here a term's orthogonal polynomials share it equally.
            "inconsistent" shuffles the levels of each of those terms separately. "independent" draws every
            effect independently, with a Gamma(2, 1) precision for each term.
            "additive" bins a linear function.
        shape: The number of levels of each factor.
        seed: For the two random patterns.
    """
    require_choice("pattern", pattern, ("consistent", "inconsistent", "independent", "additive"))
    if np.shape(shape) != (3,) or not all(isinstance(whole(size), int) and size > 1 for size in shape):
        raise InputError(
            f"shape must be three whole numbers of at least 2, such as (15, 7, 3), not {shape!r}."
        )
    shape = tuple(map(whole, shape))
    rng = chain_generators(Sampling(seed=seed, chains=1))[0]
    means = np.zeros(shape)
    for axes in _LINEAR if pattern == "additive" else all_terms(3)[1:]:
        sizes = [shape[axis] for axis in axes]
        if pattern == "independent":
            effects = rng.normal(size=sizes) / np.sqrt(rng.gamma(_PRECISION_SHAPE, 1 / _PRECISION_RATE))
        elif pattern == "additive":
            effects = _polynomial(sizes, 1, _LINEAR[axes])
        else:
            effects = _polynomial(sizes, 3, _CUBIC[axes])
        if pattern == "inconsistent":
            effects = effects[np.ix_(*map(rng.permutation, sizes))]
        means += effects.reshape([size if axis in axes else 1 for axis, size in enumerate(shape)])
    return means


def cross_classified(
    means: ArrayLike, rows: int, *, at_least: int = 1, sd: float = 1.0, seed: int | None = None
) -> pd.DataFrame:
    """Simulate a survey whose rows fall at random in the cells of an array, with normal errors.

    Args:
        means: The true cell means, with an axis for each factor.
        rows: The number of rows in all.
        at_least: The rows that each cell gets before the rest are spread. With 0, cells can be empty.
        sd: The standard deviation of the errors.
        seed: The same seed gives the same data.

    Returns:
        The ordered factors "a", "b" and so on, whose levels are "a1", "a2" and so on; `truth`, the row's
        mean; and the response `y`.
    """
    truth = _checked_means(means)
    at_least, rows = checked_whole("at_least", at_least, least=0), whole(rows)
    if not isinstance(rows, Integral) or rows < max(1, at_least * truth.size):
        raise InputError(
            f"rows must be a positive whole number, enough for {at_least} in each of {truth.size:,} cells, "
            f"not {rows!r}. Raise it, or lower at_least."
        )
    if not isinstance(sd, Real) or not 0 <= sd < np.inf:
        raise InputError(f"sd must be a number of at least 0, not {sd!r}.")
    # A stream other than that of `means_array`, so that one seed can serve both.
    rng = chain_generators(Sampling(seed=seed, chains=2))[1]
    spread = rng.multinomial(rows - at_least * truth.size, np.full(truth.size, 1 / truth.size))
    cells = np.repeat(np.arange(truth.size), at_least + spread)
    columns = {
        name: pd.Categorical.from_codes(codes, [f"{name}{level + 1}" for level in range(size)], ordered=True)
        for name, size, codes in zip(
            _FACTOR_NAMES, truth.shape, np.unravel_index(cells, truth.shape), strict=False
        )
    }
    row_means = truth.ravel()[cells]
    return pd.DataFrame({**columns, "truth": row_means, "y": rng.normal(row_means, sd)})


def _checked_means(means: ArrayLike) -> NDArray[np.float64]:
    try:
        truth = np.asarray(means, float)
    except (TypeError, ValueError):
        truth = np.array(np.nan)
    if not 1 <= truth.ndim <= len(_FACTOR_NAMES) or min(truth.shape) < 2 or not np.isfinite(truth).all():
        raise InputError(
            f"means must be an array of finite numbers, with an axis of two or more levels for each of "
            f"1 to {len(_FACTOR_NAMES)} factors."
        )
    return truth


def _polynomial(sizes: Sequence[int], degree: int, mean_square: float) -> NDArray[np.float64]:
    """Equal parts of every product of orthogonal polynomials, none constant, up to a total degree."""
    bases = []
    for size in sizes:
        vectors, triangle = np.linalg.qr(np.vander(np.linspace(-1, 1, size), min(size, degree + 1), True))
        bases.append((vectors * np.sign(np.diagonal(triangle))).T)
    effects = sum(
        reduce(np.multiply.outer, [basis[power] for basis, power in zip(bases, powers, strict=True)])
        for powers in product(*(range(1, len(basis)) for basis in bases))
        if sum(powers) <= degree
    )
    return np.asarray(effects * np.sqrt(mean_square / np.mean(np.square(effects))))
