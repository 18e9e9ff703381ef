"""What a case is, and the rows that it gives. Each kind of row is a table of docs/speed.md.

Every ratio is the peer's cost over sanova's, so that above 1 sanova is the quicker. `at_least` marks a
ratio that is only a lower bound, and `agree` is None where there is no second answer to compare.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Wait:
    """A whole process, from its start to its last file."""

    work: str
    seconds: float
    fitting: float
    output: float
    gigabytes: float
    converged: bool | None


@dataclass(frozen=True)
class Page:
    work: str
    megabytes: float
    seconds_to_open: float
    seconds_to_switch: float
    slowest_switch: float


@dataclass(frozen=True)
class Versus:
    """sanova's seconds beside a peer's, on one core each."""

    work: str
    seconds: float
    peer: str | None = None
    its_seconds: float | None = None
    ratio: float | None = None
    at_least: bool = False
    agree: bool | None = None
    note: str | None = None


@dataclass(frozen=True)
class Growth:
    """`seconds` and `converged` are the larger fit's. The rest are its costs over the smaller fit's."""

    work: str
    seconds: float | None
    time: float | None
    time_a_sweep: float
    time_an_effective_draw: float | None
    memory: float | None
    converged: bool | None
    note: str | None = None


Row = Wait | Page | Versus | Growth


@dataclass(frozen=True)
class Case:
    """`run(quick)` yields the rows. `minutes` is a rough guide to a full run."""

    run: Callable[[bool], Iterator[Row]]
    minutes: float
