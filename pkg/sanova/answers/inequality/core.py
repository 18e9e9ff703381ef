"""The line of a measure on the ranks of the people, from the lowest score (0) to the highest (1)."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

Values = NDArray[np.float64]


def midpoints(score: Values, people: Values) -> Values:
    """The middle of each unit's cumulative share of the people. Units with one score share it."""
    _, level = np.unique(score, return_inverse=True)
    shares = np.bincount(level, people) / people.sum()
    return np.asarray((np.cumsum(shares) - shares / 2)[level])


def end_weights(score: Values, people: Values) -> Values:
    """(2, unit): the weights that turn the units' values into the line's at 0 and at 1.

    The line is that of least squares, weighted by the people. It is NaN if they all have one score.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        shares, centred = people / people.sum(), midpoints(score, people) - 0.5
        spread = shares @ centred**2
        slope = shares * centred / (spread if spread > 1e-12 else np.nan)
    return np.array([shares - slope / 2, shares + slope / 2])


def relative_index(first: Values, last: Values) -> Values:
    """A line that reaches 0 at one end makes it 0 or infinite."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(np.maximum(last, 0) / np.maximum(first, 0))


def slope_limits(ends: Values, covariance: Values, level: float) -> tuple[Values, Values]:
    """From the line's ends (2, ...) and their covariance (2, 2, ...)."""
    variance = covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1]
    reach = special.ndtri((1 + level) / 2) * np.sqrt(np.maximum(variance, 0))
    return ends[1] - ends[0] - reach, ends[1] - ends[0] + reach


def relative_limits(ends: Values, covariance: Values, level: float) -> tuple[Values, Values]:
    """Fieller's limits, which are those that simulating normal errors tends to."""
    squares = ends[:, None] * ends[None] - special.ndtri((1 + level) / 2) ** 2 * covariance

    def lower(top: int, bottom: int) -> Values:
        root = np.sqrt(np.maximum(squares[0, 1] ** 2 - squares[0, 0] * squares[1, 1], 0))
        is_above_zero = (ends[top] > 0) & (squares[top, top] > 0)
        limit = squares[top, top] / np.maximum(squares[0, 1] + root, 0)
        return np.where(is_above_zero | np.isnan(ends[top]), limit, 0)

    with np.errstate(invalid="ignore", divide="ignore"):
        return lower(1, 0), 1 / lower(0, 1)
