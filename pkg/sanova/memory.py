"""Refuse work that cannot fit in memory before any of it is done, and spare the garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

import psutil

from sanova import cgroups
from sanova.errors import InputError


def available_bytes() -> int:
    """The memory that this process can still take."""
    free, allowed = int(psutil.virtual_memory().available), cgroups.memory_room()
    return free if allowed is None else min(free, allowed)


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
