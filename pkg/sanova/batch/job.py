"""One fit, as a worker runs it."""

import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from threadpoolctl import threadpool_limits

from sanova.errors import SanovaWarning
from sanova.mcmc.threads import thread_limit


@dataclass(frozen=True)
class Failure:
    """Why a job gave no result. It is text, so that it crosses from any worker.

    Attributes:
        error: The name of the exception's class.
        message: Its message.
        traceback: Where it was raised.
    """

    error: str
    message: str
    traceback: str

    def __str__(self) -> str:
        return f"{self.error}: {self.message}"


@dataclass(frozen=True)
class Outcome:
    """A job's value or its failure, with what it warned of."""

    value: Any = None
    failure: Failure | None = None
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0
    resumed: bool = False


def failed(error: BaseException) -> Failure:
    """An exception as a failure."""
    return Failure(type(error).__name__, str(error), "".join(traceback.format_exception(error)))


class Job:
    """A call to make. It is no dataclass, because Dask takes those apart in search of tasks."""

    def __init__(
        self, function: Callable[..., Any], arguments: Mapping[str, Any], reduce: Callable[[Any], Any] | None
    ) -> None:
        self.function, self.arguments, self.reduce = function, arguments, reduce
        # The worker calls this, and sends back what it returns in place of the outcome.
        self.keep: Callable[[Outcome], Outcome] | None = None


def run_job(job: Job) -> Outcome:
    """Fit on one thread, and return whatever happens short of Ctrl-C."""
    value, failure = None, None
    with _WORKER.job() as warned, thread_limit(1):
        began = time.perf_counter()
        try:
            fit = job.function(**job.arguments)
            value = fit if job.reduce is None else job.reduce(fit)
        except (Exception, SystemExit) as error:
            failure = failed(error)
    outcome = Outcome(value, failure, tuple(dict.fromkeys(warned)), time.perf_counter() - began)
    return outcome if job.keep is None else job.keep(outcome)


class _Worker:
    """Warning filters and BLAS threads belong to the whole process, which jobs in threads share.

    So the first job to start sets them and the last to end restores them.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.warned: dict[int, list[list[str]]] = {}
        self.settings = ExitStack()

    @contextmanager
    def job(self) -> Iterator[list[str]]:
        thread, messages = threading.get_ident(), list[str]()
        with self.lock:
            if not self.warned:
                self._take_over()
            self.warned.setdefault(thread, []).append(messages)
        try:
            yield messages
        finally:
            with self.lock:
                self.warned[thread].pop()
                if not self.warned[thread]:
                    del self.warned[thread]
                if not self.warned:
                    self.settings.close()

    def _take_over(self) -> None:
        # SciPy has a BLAS of its own, which can be limited only once it is loaded.
        import_module("scipy.linalg")
        self.settings.enter_context(threadpool_limits(1))
        self.settings.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", SanovaWarning)
        elsewhere = warnings.showwarning

        def keep(message: Warning | str, category: type[Warning], *place: Any, **named: Any) -> None:
            if running := self.warned.get(threading.get_ident()):
                running[-1].append(f"{category.__name__}: {message}")
            else:
                elsewhere(message, category, *place, **named)

        warnings.showwarning = keep


_WORKER = _Worker()
