"""Run one job for each chain, in threads that Ctrl-C can leave at once."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import TypeVar

from threadpoolctl import ThreadpoolController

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


class _OneBlasThread:
    """BLAS's own threads spin while they wait for work, and so take the cores from ours.

    The limit is the whole process's, so it lasts until the last of its users has left.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._limits = threading.Lock(), 0, ExitStack()

    @cached_property
    def _libraries(self) -> ThreadpoolController:
        return ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limits.enter_context(self._libraries.limit(limits=1, user_api="blas"))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limits.close()


_one_blas_thread = _OneBlasThread()


def in_threads(job: Callable[[int], T], count: int, stop: threading.Event | None = None) -> list[T]:
    """`[job(0), ..., job(count - 1)]`. An error or Ctrl-C sets `stop`, which long jobs should watch."""
    threads = min(count, thread_count())
    with _one_blas_thread:
        if threads <= 1:
            return [job(index) for index in range(count)]
        return _side_by_side(job, count, threads, stop or threading.Event())


def _side_by_side(job: Callable[[int], T], count: int, threads: int, stop: threading.Event) -> list[T]:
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
