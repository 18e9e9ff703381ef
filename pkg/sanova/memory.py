"""Refuse work that cannot fit in memory before any of it is done, and spare the garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

import psutil

from sanova import cgroups
from sanova.errors import InputError


def available_bytes() -> int:
    """The memory that this process can still take."""
    rooms = (int(psutil.virtual_memory().available), cgroups.memory_room(), *_rooms_under_ulimit())
    return min(room for room in rooms if room is not None)


def _rooms_under_ulimit() -> Iterator[int]:
    """What is left under `ulimit -v` and `ulimit -d`, where the system has them and they are set."""
    try:
        import resource
    except ImportError:
        return
    used = psutil.Process().memory_info()
    for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, getattr(used, "data", 0))):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield max(limit - taken, 0)


def require_memory(needed: float, what: str, advice: str) -> None:
    """Raise an InputError that gives both sizes if `what` needs more bytes than are free."""
    free = available_bytes()
    if needed > free:
        raise InputError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. {advice}"
        )


@contextmanager
def collector_paused() -> Iterator[None]:
    """For making millions of lists that hold no cycle, which the collector would search again and again."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()
