"""Add, replace, remove and resize the areas' outliers, and draw how common and how large each kind is.

A *jump* takes one of an area's outliers away, or none, and then proposes one on any run, or none. The
proposal is close to the conditional posterior, with the area's fields all but integrated out, and
Metropolis's test makes it exact. Few areas have an outlier or any call for one, so the others are seldom
visited, and are the readier to gain one when they are.
"""

import math
from typing import NamedTuple

from sanova.mcmc.native.compiling import inlined, keep_small, kernel
from sanova.mcmc.native.lane_math import exp, log, sqrt
from sanova.mcmc.native.lanes import (
    WIDTH,
    Lanes,
    all_less,
    if_less,
    item,
    larger,
    largest,
    load,
    splat,
    store,
    total,
)
from sanova.mcmc.variates import gamma, relaxed_step, uniform
from sanova.sampler.arrays import NONE, Floats, Integers
from sanova.sampler.pieces.outlier_lines import (
    Lines,
    advance,
    begin,
    finish,
    gain_at,
    prior_along,
    quadratic_along,
    settle,
    subtract_fields,
)
from sanova.sampler.pieces.priors import draw_scale, simple_curve
from sanova.sampler.problem import BETA_BINOMIAL, BINOMIAL, NEGATIVE_BINOMIAL

# The rows of `Outliers.held`.
RUN, EFFECT = 0, 1
# The rows of `Outliers.by_run`. KEPT is the share of a run's information that the fields leave to it.
CURVATURE, KEPT, PRECISION, ODDS, MODE, WEIGHT = BY_RUN = range(6)
# The rows of `Outliers.by_column`.
SCORE, INFORMATION, LOW, HIGH, SIZE = BY_COLUMN = range(5)
# How often an area that has an outlier tries for another.
_BIRTH_CHANCE = 0.25
# How often the fields stay still. Lines can mislead in an area whose mix of people is unusual.
_PLAIN_CHANCE = 0.3
# So long an area has one outlier at most. If its first were patched by a second, neither could be replaced
# alone.
_FIRST_SWEEPS = 50
_NEWTON_STEPS = 2
# Heights of the log posterior beyond this are too rough to rank the runs by, so the proposal flattens them.
_TRUSTED_HEIGHT = 25.0
# A logistic proposal of this scale is a little wider than a standard normal, and has the tails of counts.
_LOGISTIC_SCALE = 0.62
_RELAXATION = 0.3
# The prior is cut off here, long before the likelihood would overflow.
ABSURD_EFFECT = 20.0
_ABSURD_MEAN = 1e12


class Outliers(NamedTuple):
    lines: Lines
    held: Floats  # (2, site, slot). An area's outliers come first, and its other slots have the run NONE
    rates: Floats  # by kind, for an area
    usual: Floats  # by kind: the mean of its rate's prior
    first_tau: int  # the place of the first kind's precision
    sites: Integers  # those that are areas
    clock: Integers
    eagerness: Floats  # by site: the chance of a jump, if it has no outlier
    visits: Floats  # (2, site), since the last tuning: jumps, and the sum of their chances of an outlier
    # Scratch space.
    by_column: Floats
    scores: Floats
    slopes: Floats  # by run
    sums: Floats  # (2, place in the order): running sums of the scores and the information
    by_run: Floats
    tally: Floats  # (2, kind)


@kernel
def count_held(state: Outliers, site: int) -> int:
    keep_small()
    count = 0
    while count < state.held.shape[2] and state.held[RUN, site, count] != NONE:
        count += 1
    return count


@inlined
def _birth_chance(state: Outliers, site: int, count: int) -> float:
    """That a jump starts by taking nothing away."""
    if count == state.held.shape[2] or (count and state.clock[0] < _FIRST_SWEEPS):
        return 0.0
    return _BIRTH_CHANCE if count else state.eagerness[site]


@inlined
def _hidden_moments(low: Lanes, high: Lanes, mean: Lanes) -> tuple[Lanes, Lanes]:
    """The mean and the variance of a Poisson count, given its bounds."""
    keep_small()
    if all_less(high, low + 0.5):
        return low, splat(0.0)
    mean = if_less(mean, _ABSURD_MEAN, mean, _ABSURD_MEAN)
    term, whole, first, second, above = splat(1.0), splat(1.0), splat(0.0), splat(0.0), 1.0
    while not all_less(high, low + above):
        term = if_less(high, low + above, 0.0, term * (mean / (low + above)))
        whole, first, second = whole + term, first + above * term, second + above * above * term
        above += 1.0
    first = first / whole
    return low + first, second / whole - first * first


@kernel
def _score_cells(state: Outliers, site: int) -> None:
    """Roughly, each cell's score and information after the steps so far.

    The quadratic may be far off there.
    """
    keep_small()
    lines, own, (block, number) = state.lines, state.by_column, divmod(site, WIDTH)
    counts = lines.cells.counts
    for column in range(lines.columns):
        cell = (block, column, number)
        own[SCORE, column] = item(lines.cells.predictor, cell) + lines.shift[column]
        own[LOW, column], own[HIGH, column] = item(counts.low, cell), item(counts.high, cell)
        own[SIZE, column] = item(counts.size, cell)
    spread = 1 / counts.theta[0] if counts.family in (NEGATIVE_BINOMIAL, BETA_BINOMIAL) else 0.0
    for column in range(0, own.shape[1], WIDTH):
        odds = exp(if_less(load(own, (SCORE, column)), 50.0, load(own, (SCORE, column)), 50.0))
        rest = 1.0 / (1.0 + odds) if counts.family in (BINOMIAL, BETA_BINOMIAL) else splat(1.0)
        mean, low, high = (
            load(own, (SIZE, column)) * odds * rest,
            load(own, (LOW, column)),
            load(own, (HIGH, column)),
        )
        damping = 1.0 / (1.0 + spread * mean * rest)
        count, doubt = _hidden_moments(low, high, mean)
        store(state.scores, (column,), (count - mean) * damping)
        store(own, (INFORMATION, column), larger(mean - doubt, 0.1 * mean) * rest * damping)
    # Only the quadratic knows of the wide ranges.
    for index in range(counts.first_wide[block], counts.first_wide[block + 1]):
        column, other = divmod(counts.wide[index].place, WIDTH)
        if other == number:
            own[INFORMATION, column] = curvature = lines.cells.curvature[block, column, number]
            state.scores[column] = lines.cells.linear[block, column, number] - curvature * own[SCORE, column]


@kernel
def _score_runs(state: Outliers, site: int, others: int) -> None:
    """Each run's slope and curvature on its line, and its prior beside so many other outliers."""
    keep_small()
    lines, sums, own = state.lines, state.sums, state.by_run
    score, information = 0.0, 0.0
    for place in range(len(lines.order)):
        column = item(lines.order, (place,))
        score += item(state.scores, (column,))
        information += item(state.by_column, (INFORMATION, column))
        sums[0, place + 1], sums[1, place + 1] = score, information
    picked = (1 - _birth_chance(state, site, others + 1)) / (others + 1)
    for number in range(len(lines.runs)):
        run = lines.runs[number]
        state.slopes[number] = item(sums, (0, run.last)) - item(sums, (0, run.first))
        own[CURVATURE, number] = item(sums, (1, run.last)) - item(sums, (1, run.first))
        own[PRECISION, number] = lines.fields.priors.tau[state.first_tau + run.kind]
        own[ODDS, number] = picked * state.rates[run.kind] * run.chance
        own[KEPT, number] = run.rest * run.information
    subtract_fields(lines, state.scores, state.slopes)
    for axis in range(len(lines.strengths)):
        left = 1 - lines.yields[axis]
        for number in range(0, own.shape[1], WIDTH):
            overlap = load(lines.overlaps, (axis, number))
            store(own, (KEPT, number), load(own, (KEPT, number)) + left * overlap * overlap)
    for number in range(len(lines.runs)):
        own[KEPT, number] /= lines.runs[number].information


@kernel
def _weigh_runs(state: Outliers) -> float:
    """Find each run's mode, its curvature there and its height, and give the greatest height.

    Along a line the log posterior is taken for a Poisson's, with less skew the more the fields absorb.
    """
    keep_small()
    own, highest = state.by_run, splat(0.0)
    for number in range(0, own.shape[1], WIDTH):
        slope, kept, tau = (
            load(state.slopes, (number,)),
            load(own, (KEPT, number)),
            load(own, (PRECISION, number)),
        )
        bend, skew = kept * load(own, (CURVATURE, number)), larger(kept * kept, splat(1e-3))
        reach, grown = 1.0 / skew, larger(1.0 + skew * slope / (bend + tau), splat(0.05))
        mode = log(grown) * reach
        # That took the prior for more cases, which is too rough for a large effect.
        for _ in range(_NEWTON_STEPS if total(if_less(grown, 2.0, 0.0, 1.0)) else 0):
            step = (slope - bend * (grown - 1.0) * reach - tau * mode) / (bend * grown + tau)
            mode = mode + if_less(step, reach, step, reach)
            grown = exp(skew * mode)
        height = mode * (slope - 0.5 * tau * mode) - bend * (grown - 1.0 - skew * mode) * reach * reach
        highest = larger(highest, height)
        store(own, (MODE, number), mode)
        store(own, (CURVATURE, number), bend * grown + tau)
        store(own, (WEIGHT, number), height)
    return largest(highest)


@kernel
def pick_run(lines: Lines, weights: Floats, whole: float, stay: float) -> int:
    """A run by its weight, or NONE, which weighs `stay`. `whole` is the sum of the runs' weights."""
    keep_small()
    left = uniform(lines.fields.priors.stream) * (whole + stay)
    for number in range(len(lines.runs) * (left < whole)):
        left -= item(weights, (number,))
        if left < 0:
            return number
    return NONE


@kernel
def _choose(state: Outliers, site: int, stay: float, highest: float) -> int:
    """A run by its odds, which are Laplace's approximation, or NONE, whose own weight is `stay`."""
    keep_small()
    own, sums, flattening = state.by_run, splat(0.0), _TRUSTED_HEIGHT / max(highest, _TRUSTED_HEIGHT)
    for number in range(0, own.shape[1], WIDTH):
        narrowing = sqrt(load(own, (PRECISION, number)) / load(own, (CURVATURE, number)))
        weight = load(own, (ODDS, number)) * narrowing * exp(flattening * load(own, (WEIGHT, number)))
        store(own, (WEIGHT, number), weight)
        sums = sums + weight
    state.visits[0, site] += 1
    state.visits[1, site] += total(sums) / (1 + total(sums))
    return pick_run(state.lines, own[WEIGHT], total(sums), stay)


@kernel
def _surplus(state: Outliers, run: int, effect: float) -> float:
    """The log of an outlier's prior density over its proposal's. For none it is 0."""
    keep_small()
    if run == NONE:
        return 0.0
    own = state.by_run
    tau, scale = own[PRECISION, run], _LOGISTIC_SCALE / math.sqrt(own[CURVATURE, run])
    distance = abs(effect - own[MODE, run]) / scale
    proposal = math.log(own[WEIGHT, run]) - distance - 2 * math.log1p(math.exp(-distance))
    prior = math.log(own[ODDS, run] * scale * math.sqrt(tau / (2 * math.pi))) - tau * effect * effect / 2
    return prior - proposal


@kernel
def _jump(state: Outliers, site: int) -> None:
    keep_small()
    lines, held, stream, count = (
        state.lines,
        state.held,
        state.lines.fields.priors.stream,
        count_held(state, site),
    )
    adding = uniform(stream) < _birth_chance(state, site, count)
    if not adding and not count:
        return
    slot = count if adding else int(uniform(stream) * count)
    old, others = int(held[RUN, site, slot]), count - (not adding)
    begin(lines, site)
    for axis in range(len(lines.yields) * (uniform(stream) < _PLAIN_CHANCE)):
        lines.yields[axis] = 0.0
    if old != NONE:
        advance(lines, old, -held[EFFECT, site, slot])
    _score_cells(state, site)
    _score_runs(state, site, others)
    new = _choose(state, site, _birth_chance(state, site, others), _weigh_runs(state))
    if new == NONE and old == NONE:
        return
    effect = 0.0
    if new != NONE:
        chance, scale = uniform(stream), _LOGISTIC_SCALE / math.sqrt(state.by_run[CURVATURE, new])
        effect = state.by_run[MODE, new] + scale * math.log(chance / (1 - chance))
        if not abs(effect) < ABSURD_EFFECT:
            return
        advance(lines, new, effect)
    (slope, curvature), gain = prior_along(lines), gain_at(lines, site, 1.0)
    surplus = _surplus(state, new, effect) - _surplus(state, old, held[EFFECT, site, slot])
    if math.log(uniform(stream)) < gain + slope - curvature / 2 + surplus:
        settle(lines, site, 1.0, gain)
        if new == NONE:
            held[RUN, site, slot], held[EFFECT, site, slot] = (
                held[RUN, site, others],
                held[EFFECT, site, others],
            )
            slot = others
        held[RUN, site, slot], held[EFFECT, site, slot] = new, effect


@kernel
def _resize(state: Outliers, site: int, slot: int) -> None:
    """An over-relaxed step along one outlier's line, from the quadratic."""
    keep_small()
    lines, priors, run = state.lines, state.lines.fields.priors, int(state.held[RUN, site, slot])
    begin(lines, site)
    advance(lines, run, 1.0)
    rise, bend = quadratic_along(lines, site)
    (slope, curvature), tau = prior_along(lines), priors.tau[state.first_tau + lines.runs[run].kind]
    slope += rise - tau * state.held[EFFECT, site, slot]
    step = relaxed_step(priors.stream, slope, curvature + bend + tau, _RELAXATION)
    if not abs(state.held[EFFECT, site, slot] + step) < ABSURD_EFFECT:
        return
    gain = gain_at(lines, site, step)
    if math.log(uniform(priors.stream)) < gain - step * (rise - step * bend / 2):
        settle(lines, site, step, gain)
        state.held[EFFECT, site, slot] += step


def update_outliers(state: Outliers, period: int) -> None:
    """An area that often has an outlier has a turn in every sweep, and the others in one of `period`."""
    keep_small()
    lines, priors, tally = state.lines, state.lines.fields.priors, state.tally
    for place in range(tally.size):
        tally[0, place] = 0.0
    for site in state.sites:
        if state.eagerness[site] == 1 or (site + state.clock[0]) % period == 0:
            _jump(state, site)
        if state.eagerness[site] == 1 and count_held(state, site):
            _resize(state, site, int(uniform(priors.stream) * count_held(state, site)))
        for slot in range(count_held(state, site)):
            kind = lines.runs[int(state.held[RUN, site, slot])].kind
            tally[0, kind] += 1
            tally[1, kind] += state.held[EFFECT, site, slot] ** 2
    finish(lines)
    for kind in range(len(state.rates)):
        place = state.first_tau + kind
        state.rates[kind] = gamma(priors.stream, 1 + tally[0, kind]) / (
            1 / state.usual[kind] + len(state.sites)
        )
        curve = simple_curve(-tally[0, kind], 0.0, 0.0, priors.tau[place] * tally[1, kind])
        priors.tau[place] /= draw_scale(priors, place, curve, False) ** 2
