"""What the console shows: a job's text, its warnings, and its errors with their exit codes."""

import functools
import io
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import typer

from sanova.errors import SanovaError, SanovaWarning
from sanova.jobs.execute import Run
from sanova.jobs.work import Note


def show(text: str) -> None:
    typer.echo(text, err=isinstance(text, Note))


def finish(run: Run) -> None:
    """A check that found a difference exits with 1."""
    if not run.passed:
        raise typer.Exit(1)


def plainly(command: Callable[..., None]) -> Callable[..., None]:
    """Show a command's errors and warnings as plain lines. Bad input exits with 2, and Ctrl-C with 130."""

    @functools.wraps(command)
    def run(**given: Any) -> None:
        with _plain_errors():
            command(**given)

    return run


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
