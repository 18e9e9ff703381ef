"""job.toml: the record of a run, which people edit and run again.

It has no sections, so that a line means the same wherever it is added.
"""

import os
import re
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from sanova.errors import InputError, listing, suggestion, warn
from sanova.jobs.checksums import real_path
from sanova.jobs.job import Command, Job
from sanova.version import __version__

JOB = "job.toml"
FIRST_LINE = "# Written by sanova. To repeat this run: sanova run job.toml --out FOLDER"
_ADVICE = (
    "# Paths are relative to this file. To use an option that starts with #, remove the # and give a value.\n"
    '# Text goes in quotes, and several values in brackets: ["sex", "race"] or [1, 9].'
)
_DERIVED = "Used in this run. Each run works it out from the layout of the export."
_NO_OPTIONS = ("command", "version", "sha256")
_HELP_COLUMN = 36
_NEEDS_ESCAPE = re.compile(r'["\\\x00-\x1f\x7f]')
_PLACE_OF_FAULT = re.compile(r"(?P<reason>.*) \(at (?:line (?P<line>\d+), column \d+|end of document)\)")
_SYNTAX = 'Text goes in quotes, with / in paths; a list is written ["a", "b"]; and each option is given once.'


def job_text(job: Job, folder: Path, sums: Mapping[Path, str], derived: Collection[str] = ()) -> str:
    """The job as a file in `folder`, with the checksums of its inputs.

    Options that were `derived` from an export's layout are shown as comments. Next year's export is then
    checked as this one was, and may turn out to hide its counts within other bounds.
    """

    def relative(path: Path) -> Path:
        real = real_path(path.expanduser())
        # On Windows no relative path leads to another drive.
        return Path(os.path.relpath(real, folder.resolve())) if real.drive == folder.resolve().drive else real

    lines = [FIRST_LINE, _ADVICE, "", f'command = "{job.command.name}"', f'version = "{__version__}"']
    for group, settings in groupby(job.applicable.values(), lambda setting: setting.group):
        lines += ["", *([f"# {str(group.__doc__).splitlines()[0]}"] if group else [])]
        for setting in settings:
            value = setting.with_files(job.options[setting.name], relative)
            if setting.option.positional and isinstance(value, list) and len(value) == 1:
                value = value[0]
            entry = f"# {setting.name} =" if value is None else f"{setting.name} = {_toml(value)}"
            entry, remark = (
                (f"# {entry}", _DERIVED) if setting.name in derived else (entry, setting.option.help)
            )
            lines.append(f"{entry:<{_HELP_COLUMN}}  # {remark}")
    if sums:
        lines += ["", "# The inputs as they were. A run warns if one has changed."]
        lines += [f"sha256.{_toml(relative(path))} = {_toml(digest)}" for path, digest in sums.items()]
    return "\n".join(lines) + "\n"


def _toml(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str | Path):
        text = value.as_posix() if isinstance(value, Path) else value
        escaped = _NEEDS_ESCAPE.sub(lambda m: f"\\{m[0]}" if m[0] in '"\\' else f"\\u{ord(m[0]):04x}", text)
        return f'"{escaped}"'
    return str(value).lower().removesuffix(".0")


@dataclass(frozen=True)
class JobFile:
    """A job file that has been parsed, and can say where each of its entries is."""

    path: Path
    lines: list[str]
    entries: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> "JobFile":
        try:
            text = path.read_text(encoding="utf-8-sig")
        except OSError as error:
            raise InputError(f"Cannot read the job file {path}: {error.strerror}.") from error
        except UnicodeDecodeError:
            raise InputError(f"{path} is not a job file, which is text saved as UTF-8.") from None
        lines = text.rstrip().split("\n")
        try:
            return cls(path, lines, tomllib.loads(text))
        except tomllib.TOMLDecodeError as error:
            fault = _PLACE_OF_FAULT.fullmatch(str(error))
            number = min(int((fault and fault["line"]) or len(lines)), len(lines))
            reason = fault["reason"] if fault else error
            raise InputError(f"{_quoted(path, lines, number)}\n{reason}. {_SYNTAX}") from None

    def job(self, find_command: Callable[[object], Command], changes: Mapping[str, object]) -> Job:
        """With its paths leading from the working folder, and with `changes` in place of its own entries."""
        with self._entry("command"):
            command = find_command(self.entries.get("command"))
        given = {}
        for name, value in self.entries.items():
            with self._entry(name):
                if name == "sha256" and not isinstance(value, dict):
                    raise InputError('A checksum is written sha256."deaths.csv" = "…", or left out.')
                if name not in (*_NO_OPTIONS, *changes):
                    value = command.checked(name, value)
                    given[name] = command.settings[name].with_files(value, self._located)
                    if name != "out":
                        command.settings[name].with_files(given[name], _existing)
        return command.job({**given, **changes})

    def compare(self, sums: Mapping[Path, str], note: Callable[[str], None]) -> None:
        """Say how a run with these inputs departs from the one that was recorded."""
        version = self.entries.get("version", __version__)
        if version != __version__:
            warn(
                f"{self.path} was written by sanova {version}, and this is {__version__}. Results may differ."
            )
        recorded = {
            real_path(self._located(Path(name))): digest
            for name, digest in self.entries.get("sha256", {}).items()
        }
        if changed := [_shown(path) for path, digest in sums.items() if recorded.get(path, digest) != digest]:
            warn(
                f"{listing(changed)} {'has' if len(changed) == 1 else 'have'} changed since {self.path} was "
                "written, so this is not a repeat of that run."
            )
        # A job that was written by hand is the record of no run.
        if "version" in self.entries and (new := [_shown(path) for path in sums if path not in recorded]):
            note(f"{self.path} has no checksum of {listing(new)}, so the input may differ from that run's.")

    @contextmanager
    def locating(self, overridden: Mapping[str, object]) -> Iterator[None]:
        """Lead an error from the work itself with the entry that it speaks of first, if it speaks of one."""
        try:
            yield
        except InputError as error:
            places = {
                name: place
                for name, value in self.entries.items()
                if name not in (*_NO_OPTIONS, *overridden)
                and (place := _first_mention(str(error), name, value)) is not None
            }
            if not places:
                raise
            with self._entry(min(places, key=places.__getitem__)):
                raise

    @contextmanager
    def _entry(self, name: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            start = re.compile(rf"""\s*\[*["']?{re.escape(name)}["']?\s*[=.\]]""")
            number = next((at for at, line in enumerate(self.lines, 1) if start.match(line)), None)
            place = _quoted(self.path, self.lines, number) if number else f"{self.path}:"
            raise InputError(f"{place}\n{error}") from None

    def _located(self, path: Path) -> Path:
        return Path(_shown(real_path(self.path.parent / os.path.expanduser(path))))  # noqa: PTH111


def _quoted(path: Path, lines: list[str], number: int) -> str:
    return f"{path}, line {number}: {lines[number - 1].partition('  # ')[0].strip()[:200]}"


def _shown(path: Path) -> str:
    here = Path.cwd().resolve()
    return str(path.relative_to(here) if path.is_relative_to(here) else path)


def _existing(path: Path) -> Path:
    if not os.path.exists(path):  # noqa: PTH110 - It never raises.
        near = suggestion(path.name, [other.name for other in path.parent.glob("*")])
        raise InputError(f"There is no file {path}.{near} Paths are relative to the job file.")
    return path


def _first_mention(message: str, name: str, value: object) -> tuple[int, bool] | None:
    """Where a message first has an option's name, as a flag or a keyword, or quotes a part of its value.

    Of two options with a value in common, the one that the message also names comes first.
    """
    named = rf"^{name}\b|\b{name}=|--{name.replace('_', '-')}(?![\w-])"
    texts = [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]
    parts = {part.strip() for text in texts for part in (text, *re.split("[=,]", text))}
    found = re.search("|".join([named, *(re.escape(repr(part)) for part in parts)]), message)
    return found and (found.start(), not re.search(named, message))
