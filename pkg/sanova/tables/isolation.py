"""Run a reader in a process of its own, because ReadStat, which is written in C, crashes on some damage."""

import atexit
import multiprocessing
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

_IDLE_SECONDS = 10


def isolated(read: Callable[..., T], *arguments: object) -> T:
    """`read(*arguments)`, with a crash as a RuntimeError."""
    from loky import BrokenProcessPool

    # A cluster's worker may start no process.
    if multiprocessing.current_process().daemon:
        return read(*arguments)
    try:
        result: T = _reader().submit(read, *arguments).result()
    except BrokenProcessPool:
        _reader.cache_clear()
        raise RuntimeError("the reader crashed") from None
    except KeyboardInterrupt:
        _reader().shutdown(wait=False, kill_workers=True)
        _reader.cache_clear()
        raise
    return result


@cache
def _reader() -> Any:
    """One process, kept for a while so that many files pay for its start only once."""
    from loky import ProcessPoolExecutor

    # An executor that outlives the interpreter's modules complains as it goes.
    atexit.register(_reader.cache_clear)
    return ProcessPoolExecutor(max_workers=1, timeout=_IDLE_SECONDS, env={"PYTHONFAULTHANDLER": ""})
