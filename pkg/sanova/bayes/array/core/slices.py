"""Slice steps for the full conditionals that have no standard form: a multiplier, and an autocorrelation."""

import math

from sanova.bayes.array.core.model import Floats
from sanova.mcmc.native.compiling import keep_small, kernel
from sanova.mcmc.variates import Stream, uniform

Coefficients = tuple[float, float, float, float, float]

_MOST_SHRINKS = 200
_BISECTIONS = 4
# Nearer to ±1 than this, an autoregressive covariance is singular to rounding.
LEAST_INNOVATION = 1e-10


@kernel
def _log_density(log: float, coefficients: Coefficients) -> float:
    power, square, linear, inverse, reciprocal = coefficients
    multiplier = math.exp(log)
    return (
        power * log
        - (square * multiplier + linear) * multiplier
        - (inverse / multiplier + reciprocal) / multiplier
    )


@kernel
def _find_slice(stream: Stream, coefficients: Coefficients) -> tuple[float, float, float, float]:
    """A slice's level, two points that were stepped out to bracket it, and the width of a step."""
    keep_small()
    power, square, linear, inverse, reciprocal = coefficients
    # The width must be the same from every point of the move's orbit, as these combinations are.
    curvature = 2.0 * math.sqrt(power * power + 16.0 * square * inverse)
    if square > 0.0:
        curvature += 0.5 * linear * linear / square
    if inverse > 0.0:
        curvature += 0.5 * reciprocal * reciprocal / inverse
    width = 4.0 / math.sqrt(1.0 + curvature)
    level = -square - linear - inverse - reciprocal + math.log(uniform(stream))
    low = -width * uniform(stream)
    high = low + width
    # Far from the posterior the slice can be many widths long; a fixed budget is split at random.
    left = int(_MOST_SHRINKS * uniform(stream))
    right = _MOST_SHRINKS - 1 - left
    while left and _log_density(low, coefficients) > level:
        low, left = low - width, left - 1
    while right and _log_density(high, coefficients) > level:
        high, right = high + width, right - 1
    return level, low, high, width


@kernel
def draw_multiplier(
    stream: Stream, power: float, square: float, linear: float, inverse: float, reciprocal: float
) -> float:
    """One slice step (Neal 2003) from c = 1, where log c has the log density

    power × log c - square × c² - linear × c - inverse / c² - reciprocal / c.
    """
    keep_small()
    coefficients = (power, square, linear, inverse, reciprocal)
    level, low, high = _find_slice(stream, coefficients)[:3]
    for _ in range(_MOST_SHRINKS):
        log = low + (high - low) * uniform(stream)
        if _log_density(log, coefficients) >= level:
            return math.exp(log)
        low, high = (log, high) if log < 0.0 else (low, log)
    return 1.0


@kernel
def reflect_multiplier(
    stream: Stream, power: float, square: float, linear: float, inverse: float, reciprocal: float
) -> float:
    """Like `draw_multiplier`, but to the opposite side of the slice (Neal 2003, section 6)."""
    keep_small()
    coefficients = (power, square, linear, inverse, reciprocal)
    level, low, high, width = _find_slice(stream, coefficients)
    first, last = low, high
    for _ in range(_BISECTIONS):
        width /= 2.0
        first += 0.0 if _log_density(first + width, coefficients) > level else width
        last -= 0.0 if _log_density(last - width, coefficients) > level else width
    log = first + last
    return math.exp(log) if low < log < high and _log_density(log, coefficients) > level else 1.0


@kernel
def autoregressive_form(scatter: Floats, size: int, correlation: float) -> float:
    """The trace of the scatter (its lower triangle) times the inverse AR(1) correlation matrix."""
    keep_small()
    innovations = 0.0
    for i in range(1, size):
        innovations += scatter[i, i] + correlation * (
            correlation * scatter[i - 1, i - 1] - 2.0 * scatter[i, i - 1]
        )
    return scatter[0, 0] + innovations / (1.0 - correlation * correlation)


@kernel
def draw_autocorrelation(
    stream: Stream, current: float, scatter: Floats, size: int, fibres: int, df: float, scale: float
) -> float:
    """One slice step for ρ, with the variance (prior: scale / χ² on df) integrated out.

    The reference prior of Berger and Yang (1994), 1 / sqrt(1 - ρ²), is uniform in the angle arcsin ρ.
    """
    keep_small()
    start = angle = math.asin(current)
    low, high, level = -0.5 * math.pi, 0.5 * math.pi, 0.0
    for attempt in range(_MOST_SHRINKS):
        correlation = math.sin(angle)
        innovation = 1.0 - correlation * correlation
        density = -0.5 * fibres * (size - 1) * math.log(innovation)
        density -= (
            0.5 * (df + fibres * size) * math.log(scale + autoregressive_form(scatter, size, correlation))
        )
        if attempt == 0:
            level = density + math.log(uniform(stream))
        elif innovation > LEAST_INNOVATION and density >= level:
            return correlation
        else:
            low, high = (angle, high) if angle < start else (low, angle)
        angle = low + (high - low) * uniform(stream)
    return current
