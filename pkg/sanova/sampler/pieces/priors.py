"""The priors of precisions and loadings, and draws of a precision under them."""

import math
from typing import NamedTuple

from sanova.mcmc.native.compiling import keep_small, kernel
from sanova.mcmc.variates import Stream, gamma, uniform
from sanova.sampler.arrays import NONE, Floats, Records, record
from sanova.sampler.problem import HALF_T_DF

FIXED, TRIANGULAR, WISHART, HALF_T = range(4)
# `Priors.lookup` holds a function of logit(mix) at evenly spaced points between these limits.
LOOKUP_LIMIT = 20.0
# One precision. The components from `first` to `last` share their `covariance`, and `scale` is its sd or
# half-t scale. With a `partner` (BYM2) the prior is of their joint precision. `rank` counts what τ weighs.
PRECISION = record("covariance first last partner", "rank shape rate penalty knee least scale")

# The slice sampler's first bracket, on the log of a standard deviation.
_BRACKET = 4.0
_MOST_SHRINKS = 100
_BISECTIONS = 4
_DECISIVE_RANK = 40


class Priors(NamedTuple):
    """Components come first, and then the precisions of the tables, the outliers and the likelihood."""

    stream: Stream
    precisions: Records
    tau: Floats
    loading: Floats  # (component, coordinate)
    dual: Floats  # the inverse transpose of each part's loadings, where they are learnt
    wishart: Floats  # the rows of each part's matrix R
    lookup: Floats


class Curve(NamedTuple):
    """The log density, beside τ's prior, of the log t of a factor s on a standard deviation.

    With a = s - 1, and c = 1 - s or, if `bent`, s - s², it is
    power t + slope · (a, c) - (a, c)′ bend (a, c) / 2 - (energy + 2 overlap c s + length c²) / (2 s²).
    """

    power: float
    slope: float
    bend: float
    energy: float
    centre_slope: float
    cross_bend: float
    centre_bend: float
    overlap: float
    length: float
    bent: float


@kernel
def simple_curve(power: float, slope: float, bend: float, energy: float) -> Curve:
    return Curve(power, slope, bend, energy, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@kernel
def look_up(priors: Priors, logit: float) -> float:
    """Interpolate the table linearly, and extend it linearly past its ends."""
    table, last = priors.lookup, len(priors.lookup) - 2
    position = (logit + LOOKUP_LIMIT) / (2 * LOOKUP_LIMIT) * (last + 1)
    index = (int(position) if position < last else last) if position > 0 else 0
    return table[index] + (position - index) * (table[index + 1] - table[index])


@kernel
def wishart_form(priors: Priors, left: int, right: int) -> float:
    """The entry of a part's matrix R for two of its components."""
    keep_small()
    own, value = priors.precisions[left], 0.0
    for one in range(own.last - own.first):
        for other in range(one if own.covariance == HALF_T else 0, own.last - own.first):
            value += (
                priors.dual[left, one] * priors.wishart[own.first + one, other] * priors.dual[right, other]
            )
            if own.covariance == HALF_T:
                break
    return value


@kernel
def _half_t_rate(priors: Priors, index: int, tau: float, coordinate: int) -> float:
    keep_small()
    own = priors.precisions[index]
    scale = priors.precisions[own.first + coordinate].scale
    rate = 1 / (scale * scale)
    for other in range(own.first, own.last):
        weight = priors.dual[other, coordinate]
        rate += HALF_T_DF * (tau if other == index else priors.tau[other]) * weight * weight
    return rate


@kernel
def draw_half_t(priors: Priors, index: int) -> None:
    """The diagonal R of a part's half-t prior (Huang and Wand 2013). It is drawn afresh for every use."""
    keep_small()
    own = priors.precisions[index]
    for coordinate in range((own.last - own.first) * (own.covariance == HALF_T)):
        variate = gamma(priors.stream, (HALF_T_DF + own.last - own.first) / 2)
        rate = _half_t_rate(priors, index, priors.tau[index], coordinate)
        priors.wishart[own.first + coordinate, coordinate] = 2 * HALF_T_DF * variate / rate


@kernel
def log_prior(priors: Priors, index: int, tau: float) -> float:
    """The log density of log τ. The half-t's R is integrated out: given R, a large τ would crawl."""
    keep_small()
    own, value = priors.precisions[index], 0.0
    if own.covariance == HALF_T:
        for coordinate in range(own.last - own.first):
            rate = _half_t_rate(priors, index, tau, coordinate)
            value -= (HALF_T_DF + own.last - own.first) / 2 * math.log(rate)
    elif own.covariance == WISHART:
        value = -tau * wishart_form(priors, index, index) / 2
    elif own.partner != NONE:
        other = priors.tau[own.partner]
        value = look_up(priors, math.log(other / tau if index < own.partner else tau / other))
        tau = 1 / (1 / tau + 1 / other)
    sd = 1 / math.sqrt(tau)
    if sd < own.least:
        return -math.inf
    if own.knee:
        value -= 2 * math.log1p(sd / own.knee)
    return value + own.shape * math.log(tau) - own.rate * tau - own.penalty * sd


@kernel
def _height(priors: Priors, index: int, curve: Curve, t: float) -> float:
    keep_small()
    scale = math.exp(t)
    a, shrink = scale - 1, 1 / (scale * scale)
    c = -a * (scale if curve.bent else 1.0)
    value = curve.power * t + a * (curve.slope - a * curve.bend / 2 - c * curve.cross_bend)
    value += c * (curve.centre_slope - c * curve.centre_bend / 2)
    value -= shrink * (curve.energy + c * (2 * scale * curve.overlap + c * curve.length)) / 2
    return value + log_prior(priors, index, priors.tau[index] * shrink)


@kernel
def draw_scale(priors: Priors, index: int, curve: Curve, reflect: bool) -> float:
    """Slice-sample the factor on a standard deviation, under its prior times the curve.

    With `reflect`, go to the opposite side of the slice instead (Neal 2003, section 6).
    """
    keep_small()
    level = _height(priors, index, curve, 0.0) + math.log(uniform(priors.stream))
    left = -_BRACKET * uniform(priors.stream)
    right = left + _BRACKET
    for _ in range(_MOST_SHRINKS):
        t = left + (right - left) * (0.5 if reflect else uniform(priors.stream))
        if _height(priors, index, curve, t) > level:
            break
        left, right = (t, right) if t < 0 else (left, t)
    else:
        return 1.0
    if not reflect:
        return math.exp(t)
    first, last, width = left, right, (right - left) / 2
    for _ in range(_BISECTIONS):
        width /= 2
        first += 0.0 if _height(priors, index, curve, first + width) > level else width
        last -= 0.0 if _height(priors, index, curve, last - width) > level else width
    t = first + last
    return math.exp(t) if left < t < right and _height(priors, index, curve, t) > level else 1.0


@kernel
def draw_precision(priors: Priors, index: int, squares: float) -> None:
    """Draw τ given the sum of squares that it weighs, and R. A reflection here could undo a rescaling's."""
    keep_small()
    own = priors.precisions[index]
    if own.penalty == 0 and own.partner == NONE:
        squares += wishart_form(priors, index, index) if own.covariance >= WISHART else 0.0
        priors.tau[index] = gamma(priors.stream, own.shape + own.rank / 2) / (own.rate + squares / 2)
    elif own.rank >= _DECISIVE_RANK and own.partner == NONE:
        # The prior is nearly flat beside so many squares, so a draw that ignores it is seldom refused.
        tau = gamma(priors.stream, own.rank / 2) / (squares / 2)
        gain = log_prior(priors, index, tau) - log_prior(priors, index, priors.tau[index])
        if math.log(uniform(priors.stream)) < gain:
            priors.tau[index] = tau
    else:
        scale = draw_scale(
            priors, index, simple_curve(-own.rank, 0.0, 0.0, priors.tau[index] * squares), False
        )
        priors.tau[index] /= scale * scale


@kernel
def shear_prior(priors: Priors, target: int, source: int) -> tuple[float, float]:
    """The slope and curvature of the log prior, as the source's loading gains a multiple of the target's."""
    keep_small()
    own = priors.precisions[target]
    if own.covariance >= WISHART:
        tau = priors.tau[target]
        return tau * wishart_form(priors, target, source), tau * wishart_form(priors, source, source)
    slope, curvature, sd = 0.0, 0.0, priors.precisions[source].scale
    for coordinate in range(own.last - own.first):
        weight = priors.loading[target, coordinate] / (sd * sd)
        slope -= weight * priors.loading[source, coordinate]
        curvature += weight * priors.loading[target, coordinate]
    return slope, curvature
