"""Carry out a job: check it, do the work, and write its files as one run."""

import functools
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from sanova.errors import SanovaError
from sanova.folder import FIT, REPORT, Writer
from sanova.jobs.checksums import checksums
from sanova.jobs.job import Job
from sanova.jobs.job_file import FIRST_LINE, JOB, JobFile, job_text
from sanova.jobs.work import Note, Output, Work

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Run:
    """What `run` returns. It prints as the command does.

    Attributes:
        result: The fit, or other result, with all its methods.
        tables: Each table of the output folder, by its name without the suffix, such as "estimates".
        files: The paths that were written; none without `out`.
        notes: Advice on the job itself. What was done to the data is in the result's own notes.
        options: The value of every option, with the seed that was drawn.
        passed: False if a check against R found a difference.
    """

    result: Any
    tables: "Mapping[str, pd.DataFrame]"
    files: tuple[Path, ...]
    notes: tuple[str, ...]
    options: Mapping[str, Any]
    passed: bool
    _text: str = field(default="")

    def __repr__(self) -> str:
        return self._text


def execute(job: Job, listen: Callable[[str], object] | None = None, source: JobFile | None = None) -> Run:
    """`listen` is given each text as it arises. Without it, every table is made, for the caller to read."""
    said: list[str] = []

    def say(text: str) -> None:
        said.append(text)
        if listen:
            listen(text)

    # A file that someone wrote by hand is an input. One that a run wrote gives way to the next run's.
    protected = (source.path,) if source and source.lines[0] != FIRST_LINE else ()
    work = Work(job, say, listen is None or job.options.get("out") is not None, protected)
    job.require_complete()
    # A check against R joins the run that is in the folder, and leaves that run's job file alone.
    is_run = REPORT in job.command.writes
    if folder := work.folder:
        folder.check([*work.writes, *[JOB] * is_run], public=work.hides_counts)
    sums = checksums(job.inputs) if folder or source else {}
    if source:
        source.compare(sums, work.note)
    derived = job.command.complete(work) if job.command.complete and not job.saved_fit else {}
    work.job = job = job.but(derived)
    if "seed" in job.applicable and job.options["seed"] is None:
        work.job = job = job.but({"seed": secrets.randbelow(2**31)})

    output = job.command.function(work, **job.arguments())
    _require_usable(output, work.public)
    written: list[Path] = []
    try:
        if folder:
            # Whoever guesses the counts could confirm the guess by a checksum, and any input may hold counts.
            record = job_text(job, folder.path, {} if work.hides_counts else sums, derived)
            files = _writers(output, work) | ({JOB: _text_writer(record)} if is_run else {})
            written = folder.write(files, public=work.hides_counts)
    finally:
        say(repr(output.result) if output.text is None else output.text)
    if written:
        say("\n" + "\n".join(f"Wrote {path}" for path in written))
    passed = output.afterwards()
    return Run(
        result=output.result,
        tables=output.tables,
        files=tuple(written),
        notes=tuple(str(text) for text in said if isinstance(text, Note)),
        options={name: job.options[name] for name in job.applicable},
        passed=passed,
        _text="\n".join(text for text in said if not isinstance(text, Note)),
    )


def _writers(output: Output, work: Work) -> dict[str, Writer]:
    from sanova.tables.write import write_csv

    writers: dict[str, Writer] = {
        f"{name}.csv": functools.partial(write_csv, frame) for name, frame in output.tables.items()
    }
    if REPORT in work.job.command.writes:
        writers[REPORT] = output.result.report
    if FIT in work.writes:
        writers[FIT] = cast(Any, output.result).save
    return writers | dict(output.files)


def _text_writer(text: str) -> Writer:
    # A file's name may hold bytes that are no text.
    return lambda path: path.write_text(text, encoding="utf-8", errors="replace")


def _require_usable(output: Output, public: bool) -> None:
    import numpy as np

    from sanova.results.base import has_draws

    draws: Mapping[Any, Any] = {}
    if has_draws(output.result):
        from sanova.results.bayesian import BayesianResult, stored_of

        draws = stored_of(cast(BayesianResult, output.result))
    broken = [
        f"some draws of {name} are not finite"
        for name, variable in draws.items()
        if not all(np.isfinite(chain).all() for chain in variable.to_numpy())
    ]
    # A public table may withhold every estimate, and suppressed counts may leave no direct rate.
    for frame in list(output.tables.values())[:1] if len(draws) and not public else []:
        if "median" in frame and len(frame) and not np.isfinite(frame["median"].to_numpy(float)).any():
            broken.append("no estimate is finite")
    if broken:
        raise SanovaError(
            f"The fit is unusable: {broken[0]}. Nothing was written. Leave out the outcomes or groups that "
            "have almost no data (--where), or give a firmer prior."
        )
