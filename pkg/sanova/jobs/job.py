"""A command, and a job: a command with a checked value for each of its options."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from sanova.errors import InputError, listing, suggestion
from sanova.jobs.settings import REQUIRED, Setting, is_group, settings_of

# These say where the outputs go and what is shown meanwhile. They change no result, so no job file has them.
UNRECORDED = ("out", "progress")
_HDF5 = b"\x89HDF"


@dataclass(frozen=True)
class Command:
    """One kind of job.

    Attributes:
        function: Takes a `Work` and its options, and returns an `Output`. Its docstring is the help.
        writes: The files that it may write, for which the folder is checked before the work.
        opens: The kind of saved fit that it takes in place of a table, if any.
        complete: Takes a `Work`, and returns the options that the table itself settles.
    """

    name: str
    function: Callable[..., Any]
    writes: tuple[str, ...]
    opens: str | None = None
    complete: Callable[[Any], Mapping[str, Any]] | None = None

    @cached_property
    def settings(self) -> dict[str, Setting]:
        return {setting.name: setting for setting in settings_of(self.function)}

    def checked(self, name: str, value: object) -> Any:
        """The value of one option, in its own type."""
        if name not in self.settings:
            raise InputError(
                f"sanova {self.name} has no option {name!r}.{suggestion(name, self.settings)} Its options "
                f"are {listing(sorted(self.settings), most=len(self.settings))}."
            )
        return self.settings[name].checked(value)

    def job(self, given: Mapping[str, object]) -> "Job":
        """The job with these options, and the others at their defaults."""
        return Job(self, {name: setting.default for name, setting in self.settings.items()}).but(given)


def command(name: str, *writes: str, **details: Any) -> Callable[[Callable[..., Any]], Command]:
    """Make a function a `Command`."""
    return lambda function: Command(name, function, writes, **details)


@dataclass(frozen=True)
class Job:
    """`options` has every option of the command. One that is needed and not given is `REQUIRED`."""

    command: Command
    options: Mapping[str, Any]

    def but(self, changes: Mapping[str, object]) -> "Job":
        checked = {name: self.command.checked(name, value) for name, value in changes.items()}
        return replace(self, options={**self.options, **checked})

    @property
    def chosen(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        settings = self.command.settings
        return {name: value for name, value in self.options.items() if value != settings[name].default}

    @property
    def inputs(self) -> list[Path]:
        """The files that the job names, whether or not they exist."""
        found: list[Path] = []

        def record(path: Path) -> Path:
            found.append(Path(os.path.expanduser(path)))  # noqa: PTH111 - Path's own can raise.
            return path

        for name, value in self.options.items():
            if name not in UNRECORDED:
                self.command.settings[name].with_files(value, record)
        return found

    @cached_property
    def saved_fit(self) -> Path | None:
        """The data, if they are a saved fit and not a table."""
        data = self.options.get("data")
        files = data if isinstance(data, list) else [data]
        if len(files) > 1 or not isinstance(files[0], Path):
            return None
        try:
            # Reading the start of a pipe would take it from the table.
            if not (path := files[0].expanduser()).is_file():
                return path if path.suffix == ".nc" else None
            with path.open("rb") as stream:
                return path if stream.read(len(_HDF5)) == _HDF5 else None
        except (OSError, RuntimeError):
            return None

    @property
    def applicable(self) -> dict[str, Setting]:
        """The options that bear on the outputs. With a saved fit, those are only its questions."""
        return {
            name: setting
            for name, setting in self.command.settings.items()
            if name not in UNRECORDED and (name == "data" or setting.is_question or not self.saved_fit)
        }

    def require_complete(self) -> None:
        """Refuse a job that lacks an option, or that gives a saved fit one which only a new fit could use."""
        name, settings, applicable = self.command.name, self.command.settings, self.applicable
        if self.saved_fit and not self.command.opens:
            raise InputError(f"{self.saved_fit} is a saved fit, and sanova {name} needs a table.")
        if unused := [settings[key].flag for key in self.chosen if key not in (*applicable, *UNRECORDED)]:
            questions = [setting.flag for setting in applicable.values() if setting.is_question]
            raise InputError(
                f"{listing(unused)} would need a new fit, and {self.saved_fit} is a saved one. Give the "
                f"table in its place, or keep to {listing(questions, most=50)}."
            )
        if missing := [key for key in applicable if self.options[key] is REQUIRED]:
            needed = " ".join(f"{key} ({settings[key].flag}): {settings[key].option.help}" for key in missing)
            raise InputError(f"sanova {name} needs {needed}")

    def arguments(self) -> dict[str, Any]:
        """What the command's function takes: the single options, and the others in their groups."""
        return {
            name: self.group(one.annotation) if is_group(one.annotation) else self.options[name]
            for name, one in inspect.signature(self.command.function).parameters.items()
            if name != "work"
        }

    def group(self, kind: Any) -> Any:
        return kind(**{name: self.options[name] for name in inspect.signature(kind).parameters})
