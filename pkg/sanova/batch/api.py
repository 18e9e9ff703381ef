"""`fit_many`: the same function on many sets of arguments."""

import hashlib
import inspect
import json
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

from sanova.batch.executors import as_executor, run_jobs
from sanova.batch.identity import Digester
from sanova.batch.job import Job, Outcome
from sanova.batch.result import Batch
from sanova.batch.store import Store
from sanova.errors import ConvergenceWarning, InputError, SanovaWarning, counted, listing, warn
from sanova.files import PathLike
from sanova.mcmc.progress import meter
from sanova.mcmc.settings import Sampling
from sanova.results.encoding import Encoder
from sanova.version import __version__

Arguments = Mapping[str, Any]


def fit_many(
    function: Callable[..., Any],
    jobs: Mapping[Any, Arguments] | Sequence[Arguments],
    *,
    shared: Arguments | None = None,
    reduce: Callable[[Any], Any] | None = None,
    seed: int | None = None,
    executor: Any = None,
    folder: PathLike | None = None,
    progress: bool | None = None,
) -> Batch:
    """Run many fits, each on one thread. One that fails loses no other.

    Args:
        function: Any fitting function, such as `smooth_map`, or one of your own.
        jobs: The keyword arguments of each call, by a key: text, a number, or a tuple of them.
            A list of jobs has the keys 0, 1, 2 and so on.
        shared: Keyword arguments for every call. A job's own take precedence.
        reduce: Turns each fit into what is kept, such as a small table or dict. It runs in the worker.
        seed: The master seed. If `function` takes `seed`, a job without one gets its own, from this
            and its key alone. So no result depends on the executor, or on the other jobs.
        executor: A `concurrent.futures` executor or a Dask `Client`, which is left open.
            By default, a process for each local core.
        folder: Save each result here as it ends, and reuse those whose function, data, arguments,
            seed and release of sanova are unchanged. Workers write their fits here, and the batch opens
            one each time that it is asked for.
        progress: Show a bar; by default only in a terminal or a notebook.

    Returns:
        A mapping from key to result, with `failures`, `summary()` and `table()`.
    """
    for name, given in (("function", function), ("reduce", reduce or function)):
        if not callable(given):
            raise InputError(f"{name} must be a function, not {type(given).__name__}.")
    calls, pool = _calls(jobs, shared), as_executor(executor)
    store = None if folder is None else Store(folder)
    master = Sampling(seed=seed).seed or 0
    if store:
        master = store.master_seed(master, given=seed is not None)
    planned = _plan(function, calls, reduce, master)
    outcomes = _run(planned, pool, store, progress)
    _warn_of(outcomes)
    return Batch(outcomes, {key: job.arguments.get("seed") for key, job in planned.items()}, master)


def _calls(jobs: Any, shared: Any) -> dict[Hashable, Arguments]:
    if not isinstance(jobs, Mapping | list | tuple) or not jobs:
        raise InputError('jobs must be a dict or list of at least one job, such as {"men": {"data": men}}.')
    keyed = dict(jobs) if isinstance(jobs, Mapping) else dict(enumerate(jobs))
    common = {} if shared is None else shared
    for name, arguments in [("shared", common), *((f"Job {key!r}", each) for key, each in keyed.items())]:
        if not isinstance(arguments, Mapping) or not all(isinstance(word, str) for word in arguments):
            raise InputError(
                f'{name} must be a dict of keyword arguments, such as {{"data": table}}, '
                f"not {type(arguments).__name__}."
            )
    return {key: {**common, **arguments} for key, arguments in keyed.items()}


def _plan(
    function: Callable[..., Any],
    calls: Mapping[Hashable, Arguments],
    reduce: Callable[[Any], Any] | None,
    master: int,
) -> dict[Hashable, Job]:
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:
        parameters = inspect.Signature().parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    # A seed that functools.partial has bound is the caller's own.
    seeded = ("seed" in parameters or takes_any) and getattr(function, "keywords", {}).get("seed") is None
    jobs = {}
    for key, given in calls.items():
        arguments = {**({"progress": False} if "progress" in parameters else {}), **given}
        derived = _job_seed(master, key)
        if seeded and arguments.get("seed") is None:
            arguments["seed"] = derived
        jobs[key] = Job(function, arguments, reduce)
    return jobs


def _job_seed(master: int, key: Hashable) -> int:
    """53 bits, which a table of floats holds exactly and thousands of jobs will not repeat."""
    return int.from_bytes(hashlib.sha256(f"{master}:{_key_text(key)}".encode()).digest()[:8]) >> 11


def _key_text(key: Hashable) -> str:
    try:
        return json.dumps(Encoder().encode(key))
    except TypeError as error:
        raise InputError(f"A job's key must be text, a number or a tuple of them, not {key!r}.") from error


def _run(
    jobs: Mapping[Hashable, Job], executor: Any, store: Store | None, progress: bool | None
) -> dict[Hashable, Outcome]:
    digests = _digests(jobs) if store else {}
    outcomes = {key: found for key in jobs if store and (found := store.read(key, digests[key]))}
    unsaved: list[str] = []

    def receive(key: Hashable, outcome: Outcome) -> None:
        outcomes[key] = outcome
        if store and outcome.failure is None:
            try:
                outcomes[key] = store.write(key, digests[key], outcome)
            except TypeError as error:
                unsaved.append(f"{error}. Pass reduce= to keep a table or dict in its place.")
            except InputError as error:
                unsaved.append(str(error))
        bar.advance(1)

    with meter(progress) as bar, ExitStack() as running:
        if store:
            sign = running.enter_context(store.shown_to_workers())
            for key, job in jobs.items():
                job.keep = partial(store.write_in_worker, sign, key, digests[key])
        bar.begin("Fitting", len(jobs))
        bar.advance(len(outcomes))
        run_jobs({key: job for key, job in jobs.items() if key not in outcomes}, executor, receive)
    if unsaved:
        warn(f"{counted(len(unsaved), 'result')} could not be saved for resuming: {unsaved[0]}")
    return {key: outcomes[key] for key in jobs}


def _digests(jobs: Mapping[Hashable, Job]) -> dict[Hashable, str]:
    digest = Digester()
    return {
        key: digest((__version__, _key_text(key), job.function, job.reduce, sorted(job.arguments.items())))
        for key, job in jobs.items()
    }


def _warn_of(outcomes: Mapping[Hashable, Outcome]) -> None:
    total = counted(len(outcomes), "job")
    if failures := {key: each.failure for key, each in outcomes.items() if each.failure}:
        first = next(iter(failures.values()))
        warn(f"{len(failures):,} of {total} failed ({listing(map(repr, failures), 5)}). The first: {first}")
    for category, about_chains in ((ConvergenceWarning, True), (SanovaWarning, False)):
        messages = {
            key: text
            for key, each in outcomes.items()
            for text in reversed(each.warnings)
            if text.startswith(ConvergenceWarning.__name__) == about_chains
        }
        if messages:
            keys, first_text = listing(map(repr, messages), 5), next(iter(messages.values()))
            warn(
                f"{len(messages):,} of {total} warned ({keys}); see summary(). The first: {first_text}",
                category,
            )
