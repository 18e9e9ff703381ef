"""Run one job for each chain, in threads that Ctrl-C can leave at once."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from sanova.cgroups import cpu_quota
from sanova.errors import InputError

T = TypeVar("T")

_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


@contextmanager
def thread_limit(threads: int) -> Iterator[None]:
    """Use at most this many threads inside the block."""
    token = _limit.set(threads)
    try:
        yield
    finally:
        _limit.reset(token)


def thread_count() -> int:
    """The threads to use: the enclosing `thread_limit`, else SANOVA_THREADS, else every usable core."""
    if limit := _limit.get():
        return limit
    if setting := os.environ.get("SANOVA_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"SANOVA_THREADS must be a whole number of at least 1, not {setting!r}.")
        return int(setting)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, cpu_quota() or cores)


def in_threads(job: Callable[[int], T], count: int, stop: threading.Event | None = None) -> list[T]:
    """`[job(0), ..., job(count - 1)]`. An error or Ctrl-C sets `stop`, which long jobs should watch."""
    threads = min(count, thread_count())
    if threads <= 1:
        return [job(index) for index in range(count)]

    stop = stop or threading.Event()
    waiting = iter(range(count))
    results: dict[int, T] = {}
    failures: list[BaseException] = []

    def work() -> None:
        try:
            while not stop.is_set() and (index := next(waiting, None)) is not None:
                results[index] = job(index)
        except BaseException as failure:
            failures.append(failure)
            stop.set()

    # Daemons, unlike an executor's threads, are not waited for at exit, even in the middle of compiling.
    workers = [threading.Thread(target=work, daemon=True) for _ in range(threads)]
    try:
        for worker in workers:
            worker.start()
        for worker in workers:
            while worker.is_alive():
                worker.join(0.1)
    except BaseException:
        stop.set()
        raise
    if failures:
        raise failures[0]
    return [results[index] for index in range(count)]
