"""A sweep is a list of steps. Each is a compiled update, called with its piece's own state and a number."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from sanova.mapping.core.arrays import Floats, Integers, Records, record
from sanova.mcmc.native.compiling import Pinned, address_of, call, entry_point, inlined, keep_small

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
    source: Floats,
    places: Integers,
    kept: Floats,
    parameters: Floats,
    kept_parameters: Floats,
) -> None:
    """After every `thin` sweeps, keep `source[places]` and the parameters."""
    keep_small()
    for draw in range(len(kept)):
        for _ in range(thin):
            clock[0] += 1
            for step in plan:
                if is_due(step, clock[0]):
                    call(step.address, step.pointer, step.number)
        for index in range(len(places)):
            kept[draw, index] = source[places[index]]
        for index in range(len(parameters)):
            kept_parameters[draw, index] = parameters[index]


def take_steps(steps: Iterable[Step], clock: Integers | None = None, sweeps: int = 1) -> None:
    """Make sweeps of some steps, and keep nothing."""
    nothing, kept, clock = np.zeros(0), np.zeros((1, 0)), np.zeros(1, np.int64) if clock is None else clock
    run_sweeps(compile_steps(steps), clock, sweeps, nothing, np.zeros(0, np.int64), kept, nothing, kept)
