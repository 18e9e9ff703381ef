"""Random variates for compiled code, from a chain's own stream."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sanova.mcmc.native.compiling import inlined, keep_small, kernel
from sanova.mcmc.native.lane_math import exp, log, sine, sqrt, uniforms
from sanova.mcmc.native.lanes import WIDTH, Lanes, if_less, lane, splat, store, total

Stream = NDArray[np.uint64]
_MOST_TRIES = 100
_RESERVE_SIZE = 32 * WIDTH


def new_stream(generator: np.random.Generator) -> Stream:
    return generator.integers(1, 2**64, size=(4, WIDTH), dtype=np.uint64)


@kernel
def uniform(stream: Stream) -> float:
    keep_small()
    return lane(uniforms(stream), 0)


@kernel
def normal(stream: Stream) -> float:
    keep_small()
    pair = uniforms(stream)
    return math.sqrt(-2 * math.log(lane(pair, 0))) * math.cos(2 * math.pi * lane(pair, 1))


@kernel
def relaxed_step(stream: Stream, slope: float, curvature: float, relaxation: float) -> float:
    """An over-relaxed step from 0, for a Gaussian whose log density has this slope and curvature there."""
    noise = math.sqrt((1 - relaxation * relaxation) / curvature) * normal(stream)
    return (1 + relaxation) * slope / curvature + noise


@kernel
def gamma(stream: Stream, shape: float) -> float:
    """A gamma variate of rate 1 (Marsaglia and Tsang 2000)."""
    keep_small()
    boost = math.exp(math.log(uniform(stream)) / shape) if shape < 1 else 1.0
    centre = shape + (2 / 3 if shape < 1 else -1 / 3)
    while True:
        deviate = normal(stream)
        root = 1 + deviate / math.sqrt(9 * centre)
        cube = root * root * root
        if root > 0 and math.log(uniform(stream)) < deviate * deviate / 2 + centre * (
            1 - cube + math.log(cube)
        ):
            return boost * centre * cube


@inlined
def normal_pair(stream: Stream) -> tuple[Lanes, Lanes]:
    """Box and Muller's pair in each lane, from the sine of half the angle."""
    radius = sqrt(-2.0 * log(uniforms(stream)))
    half = sine(math.pi * (uniforms(stream) - 0.5))
    square = if_less(half * half, 1.0, half * half, 1.0)
    return radius * (1.0 - 2.0 * square), 2.0 * radius * half * sqrt(1.0 - square)


@kernel
def fill_normals(stream: Stream, noise: NDArray[np.float64], count: int) -> None:
    """Fill the first `count` places, and up to 15 more, for which there must be room."""
    keep_small()
    for place in range(0, count, 2 * WIDTH):
        first, second = normal_pair(stream)
        store(noise, (place,), first)
        store(noise, (place + WIDTH,), second)


class Reserve(NamedTuple):
    """Normal variates that are made in bulk and spent one by one, for a loop that needs many of them."""

    stream: Stream
    normals: NDArray[np.float64]
    left: NDArray[np.int64]


def new_reserve(generator: np.random.Generator) -> Reserve:
    return Reserve(new_stream(generator), np.empty(_RESERVE_SIZE), np.zeros(1, np.int64))


@kernel
def next_normal(reserve: Reserve) -> float:
    keep_small()
    left = reserve.left[0]
    if not left:
        left = _RESERVE_SIZE
        fill_normals(reserve.stream, reserve.normals, left)
    reserve.left[0] = left - 1
    return reserve.normals[np.uint64(left - 1)]


@kernel
def chi_square(stream: Stream, df: float) -> float:
    return 2.0 * gamma(stream, 0.5 * df)


@kernel
def gammas(stream: Stream, shape: Lanes) -> Lanes:
    """`gamma` in each lane."""
    keep_small()
    centre = shape + if_less(shape, 1.0, 2 / 3, -1 / 3)
    reach, found = 1.0 / sqrt(9.0 * centre), splat(0.0)
    # A shape that is not a number would never be accepted.
    for _ in range(_MOST_TRIES):
        deviate = normal_pair(stream)[0]
        root = 1.0 + reach * deviate
        cube, square, chance = root * root * root, deviate * deviate, uniforms(stream)
        # A squeeze from Taylor's remainder. The usual one leaves some lane in doubt half the time.
        surplus = 108.0 * centre * if_less(root, 1.0, root, 1.0) * (1.0 - chance) - square * square
        if total(if_less(0.0, surplus, 0.0, 1.0)):
            bound = 0.5 * square + centre * (1.0 - cube + log(cube))
            surplus = if_less(0.0, root, bound - log(chance), -1.0)
        found = if_less(0.0, found, found, if_less(0.0, surplus, centre * cube, 0.0))
        if not total(if_less(0.0, found, 0.0, 1.0)):
            break
    if total(if_less(shape, 1.0, 1.0, 0.0)):
        return found * if_less(shape, 1.0, exp(log(uniforms(stream)) / shape), 1.0)
    return found


@inlined
def _scrambled(word: np.uint64) -> np.uint64:
    """The output function of SplitMix64."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel
def seed_stream(stream: Stream, seed: int, first: int, second: int) -> None:
    """A stream of its own for each three numbers."""
    keep_small()
    word = _scrambled(_scrambled(_scrambled(np.uint64(seed)) + np.uint64(first)) + np.uint64(second))
    for place in range(stream.size):
        word += np.uint64(0x9E3779B97F4A7C15)
        stream[0, place] = _scrambled(word)
