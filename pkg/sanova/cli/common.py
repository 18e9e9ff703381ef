"""What happens before and after every command: its flags, its errors and its files."""

import functools
import inspect
import io
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import typer
from typer.core import TyperCommand

from sanova.cli.options import Group
from sanova.errors import SanovaError, SanovaWarning
from sanova.folder import FIT, REPORT, Folder, Writer

if TYPE_CHECKING:
    import pandas as pd

    from sanova.results.base import Result

Command = TypeVar("Command", bound=Callable[..., None])

_inputs: ContextVar[tuple[Path, ...]] = ContextVar("inputs", default=())


class Flags(TyperCommand):
    """Lets `--absent 0` stand for `--absent 0 0`, since a flag otherwise takes a fixed number of values."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = [part for word in args for part in (word.split("=") if word == "--absent=0" else [word])]
        for at in reversed(range(len(words) - 1)):
            if words[at : at + 2] == ["--absent", "0"] and not "".join(words[at + 2 : at + 3]).isdecimal():
                words.insert(at + 1, "0")
        return super().parse_args(ctx, words)


def writes(*names: str) -> Callable[[Command], Command]:
    """Declare the files that a command may put in --out, so that the folder is checked before the work."""

    def declare(command: Command) -> Command:
        vars(command)["outputs"] = names
        return command

    return declare


def plainly(command: Callable[..., None]) -> Callable[..., None]:
    """Make a function a command: spread its groups of options into flags, check --out, and word its errors.

    Bad input exits with 2, and Ctrl-C with 130.
    """
    parameters = inspect.signature(command).parameters.values()
    groups = {
        one.name: one.annotation
        for one in parameters
        if inspect.isclass(one.annotation) and issubclass(one.annotation, Group)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flags = [
        flag.replace(kind=flag.KEYWORD_ONLY)
        for one in parameters
        for flag in members.get(one.name, {one.name: one}).values()
    ]

    @functools.wraps(command)
    def run(**given: Any) -> None:
        with _plain_errors():
            _inputs.set(tuple(_files_among(value for name, value in given.items() if name != "out")))
            if given.get("out") is not None:
                names = getattr(command, "outputs", (REPORT,))
                _folder(given["out"]).check(names, public=bool(given.get("public")))
            for name, group in groups.items():
                given[name] = group(**{member: given.pop(member) for member in members[name]})
            command(**given)

    vars(run)["__signature__"] = inspect.Signature(flags)
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return run


def finish(
    result: "Result",
    out: Path | None,
    tables: "Mapping[str, pd.DataFrame] | None" = None,
    *,
    files: Mapping[str, Writer] | None = None,
    public: bool = False,
    text: str | None = None,
) -> None:
    """Write a result's files as one run, if there is a folder, and then print it.

    Args:
        result: It gives report.html and, if it can be saved, fit.nc.
        out: The folder.
        tables: CSV files by name; by default the summary, as summary.csv.
        files: Other files, each with a function that writes it to a path. One can replace report.html.
        public: Write no fit.nc, ask for the public report, and leave nothing of an earlier run.
        text: What to print, if not the result itself.
    """
    from sanova.tables.write import write_csv

    _require_usable(result, {} if public else tables or {})
    writers: dict[str, Writer] = {}
    if out is not None:
        tables = {"summary.csv": result.summary()} if tables is None else tables
        writers = {name: functools.partial(write_csv, frame) for name, frame in tables.items()}
        audience: dict[str, Any] = {"public": True} if public else {}
        writers[REPORT] = functools.partial(result.report, **audience)
        if hasattr(result, "save") and not public:
            writers[FIT] = result.save
    deliver(repr(result) if text is None else text, out, {**writers, **(files or {})}, public=public)


def deliver(text: str, out: Path | None, files: Mapping[str, Writer], *, public: bool = False) -> None:
    """Write files as one run, then print the text. Neither's failure costs the other."""
    try:
        written = [] if out is None else _folder(out).write(files, public=public)
    finally:
        typer.echo(text)
    if written:
        typer.echo("\n" + "\n".join(f"Wrote {path}" for path in written))


def reserve(out: Path | None, *names: str) -> None:
    """Check the folder for files that only some runs of a command write, before the work."""
    if out is not None:
        _folder(out).check(names)


def _require_usable(result: "Result", tables: "Mapping[str, pd.DataFrame]") -> None:
    import numpy as np

    from sanova.results.base import has_draws

    draws: Mapping[Any, Any] = {}
    if has_draws(result):
        from sanova.results.bayesian import BayesianResult, stored_of

        draws = stored_of(cast(BayesianResult, result))
    broken = [
        f"some draws of {name} are not finite"
        for name, variable in draws.items()
        if not all(np.isfinite(chain).all() for chain in variable.to_numpy())
    ]
    for frame in list(tables.values())[:1]:
        if "median" in frame and len(frame) and not np.isfinite(frame["median"].to_numpy(float)).any():
            broken.append("no estimate is finite")
    if broken:
        raise SanovaError(
            f"The fit is unusable: {broken[0]}. Nothing was written. Leave out the outcomes or groups that "
            "have almost no data (--where), or give a firmer prior."
        )


def _folder(out: Path) -> Folder:
    return Folder(Path(os.path.expanduser(out)), _inputs.get())  # noqa: PTH111 - Path's own can raise.


def _files_among(values: Iterable[object]) -> Iterator[Path]:
    """Every file that an argument names, whole or after an equals sign."""
    for value in values:
        if isinstance(value, list | tuple):
            yield from _files_among(value)
        elif isinstance(value, str | Path):
            for text in {str(value), str(value).partition("=")[2].strip()}:
                if os.path.exists(path := os.path.expanduser(text)):  # noqa: PTH110, PTH111 - These never raise.
                    yield Path(path)


@contextmanager
def _plain_errors() -> Iterator[None]:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console in a legacy code page cannot show every name, nor Greek letters.
            stream.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", SanovaWarning)
        warnings.showwarning = _show_warning
        try:
            yield
        except SanovaError as error:
            raise _leave(f"Error: {error}", 2) from None
        except MemoryError:
            raise _leave("Error: the memory ran out. Use fewer --draws, or a larger machine.", 2) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            place = f" ({error.filename})" if error.filename else ""
            raise _leave(f"Error: {error.strerror or error}{place}.", 2) from None
        except KeyboardInterrupt:
            raise _leave("Stopped.", 130) from None


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    typer.echo(f"Warning: {message}", err=True)


def _leave(message: str, code: int) -> typer.Exit:
    typer.echo(message, err=True)
    return typer.Exit(code)
