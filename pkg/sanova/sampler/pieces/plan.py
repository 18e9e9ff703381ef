"""A sweep is a list of steps. Each is a compiled update, called with its piece's own state and a number."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from sanova.mcmc.native.compiling import Pinned, address_of, call, entry_point, inlined, keep_small
from sanova.sampler.arrays import Floats, Integers, Records, record

STEP = record("address pointer number period phase")


class Step(NamedTuple):
    """`update(state, number)`, once in `period` sweeps."""

    update: Callable[[Any, int], None]
    state: Pinned
    number: int = 0
    period: int = 1
    phase: int = 0


def compile_steps(steps: Iterable[Step]) -> Records:
    """The caller must keep the steps' states alive."""
    rows = [(address_of(step.update, step.state.type), step.state.pointer, *step[2:]) for step in steps]
    return np.array(rows, STEP)


@inlined
def is_due(step: Any, sweep: int) -> bool:
    return step.period == 1 or (sweep + step.phase) % step.period == 0


@entry_point
def run_sweeps(
    plan: Records,
    clock: Integers,
    thin: int,
    sources: tuple[Floats, ...],
    places: tuple[Integers, ...],
    kept: tuple[Floats, ...],
) -> None:
    """After every `thin` sweeps, keep some places of each source."""
    keep_small()
    for draw in range(len(kept[0])):
        for _ in range(thin):
            clock[0] += 1
            for step in plan:
                if is_due(step, clock[0]):
                    call(step.address, step.pointer, step.number)
        for number in range(len(sources)):
            source, own, target = sources[number], places[number], kept[number]
            for index in range(len(own)):
                target[draw, index] = source[own[index]]


def take_steps(steps: Iterable[Step], clock: Integers | None = None, sweeps: int = 1) -> None:
    """Make sweeps of some steps, and keep nothing."""
    # As many sources as a chain has, so that one compiled form serves both.
    sources, places, kept = (np.zeros(0),) * 3, (np.zeros(0, np.int64),) * 3, (np.zeros((1, 0)),) * 3
    run_sweeps(
        compile_steps(steps), np.zeros(1, np.int64) if clock is None else clock, sweeps, sources, places, kept
    )
