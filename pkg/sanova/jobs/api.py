"""`run`: do from Python all that a command does."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from sanova.errors import InputError
from sanova.files import PathLike
from sanova.jobs.catalogue import find_command
from sanova.jobs.execute import Run, execute
from sanova.jobs.job_file import JOB, JobFile


def run(job: PathLike | Mapping[str, Any], *, out: PathLike | None = None, **changes: Any) -> Run:
    """Repeat a run from its job file, or do a job that is given as a mapping. Nothing is printed.

    It warns if an input, or the version of sanova, is not the one that the file records.

    Args:
        job: The path of a job.toml, or of the folder that holds one; or a mapping with the same keys, such as
            `{"command": "rates", "data": "deaths.txt"}`.
        out: The folder for the tables, the report and the new job file. Without it nothing is written.
        changes: Options that replace the job's own, such as `data="2025.csv"` or `ages=(0, 64)`. Their paths
            lead from the working folder.
    """
    if isinstance(job, Mapping):
        options = {**job, **changes, "out": out or job.get("out")}
        return execute(find_command(options.pop("command", None)).job(options))
    if not isinstance(job, str | os.PathLike):
        raise InputError(f"job must be the path of a job file, or a mapping, not {type(job).__name__}.")
    return run_file(Path(job), changes | ({} if out is None else {"out": out}))


def run_file(path: Path, changes: Mapping[str, Any], listen: Callable[[str], object] | None = None) -> Run:
    path = Path(os.path.expanduser(path))  # noqa: PTH111 - Path's own can raise.
    source = JobFile.read(path / JOB if path.is_dir() else path)
    job = source.job(find_command, changes)
    with source.locating(changes):
        return execute(job, listen, source)
