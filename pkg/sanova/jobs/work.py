"""What a command is given besides its options, and what it gives back."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sanova.errors import InputError
from sanova.folder import FIT, Folder, Writer
from sanova.jobs.job import Job

if TYPE_CHECKING:
    import pandas as pd

    from sanova.results.base import Result


class Note(str):
    """Advice for whoever runs a job. It is no part of the result, so a command shows it on standard error."""


@dataclass(frozen=True)
class Output:
    """All that a command has made.

    Attributes:
        result: It gives the report and, if it can be saved, fit.nc.
        tables: The CSV files, by their names without the suffix.
        files: Other files, each with a function that writes it to a path. One can replace the report.
        text: What to show, if not the result itself.
        afterwards: A last step, once the files are safe. It returns False if a check has failed.
    """

    result: "Result"
    tables: "Mapping[str, pd.DataFrame]"
    files: Mapping[str, Writer] = field(default_factory=dict)
    text: str | None = None
    afterwards: Callable[[], bool] = lambda: True


@dataclass
class Work:
    """A job under way.

    Attributes:
        say: Takes each piece of text for the user as it arises: a `Note`, or a part of the result.
        in_full: Whether anyone will see more than the text. If not, the other tables need not be made.
        protected: Files besides the job's inputs that its outputs must not replace.
        kept: What one step has read for the next.
    """

    job: Job
    say: Callable[[str], object]
    in_full: bool
    protected: tuple[Path, ...] = ()
    kept: dict[str, Any] = field(default_factory=dict)

    @property
    def public(self) -> bool:
        return bool(self.job.options.get("public"))

    @property
    def hides_counts(self) -> bool:
        """Whether the folder is for people who must not learn the small counts."""
        return self.public or self.job.options.get("protect") is not None

    @property
    def writes(self) -> list[str]:
        """The command's files. A fit holds the counts, and one that was opened needs no copy."""
        keeps_fit = not (self.public or self.job.saved_fit)
        return [name for name in self.job.command.writes if name != FIT or keeps_fit]

    @property
    def folder(self) -> Folder | None:
        if (out := self.job.options.get("out")) is None:
            return None
        inputs = tuple(filter(os.path.exists, [*self.job.inputs, *self.protected]))
        return Folder(Path(os.path.expanduser(out)), inputs)  # noqa: PTH111 - Path's own can raise.

    def note(self, text: str) -> None:
        self.say(Note(text))

    def reserve(self, *names: str) -> None:
        """Check the folder for files that only some runs of a command write, before the work."""
        if folder := self.folder:
            folder.check(names)

    @cached_property
    def saved(self) -> Any:
        """The saved fit that the job was given in place of a table, or None."""
        if (path := self.job.saved_fit) is None:
            return None
        from sanova.loading import load
        from sanova.results.base import kind_of

        fit = load(path)
        if kind_of(fit) != self.job.command.opens:
            raise InputError(f"{path} was made by sanova {kind_of(fit)}, so use that command to open it.")
        return fit
