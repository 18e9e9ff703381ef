"""The `sanova` command."""

import atexit
import gc
from pathlib import Path
from typing import Annotated

import typer

from sanova.cli.console import finish, plainly, show
from sanova.cli.flags import Flags, with_flags
from sanova.jobs.api import run_file
from sanova.jobs.catalogue import COMMANDS
from sanova.version import __version__

app = typer.Typer(
    name="sanova",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _run(
    job: Annotated[Path, typer.Argument(metavar="JOB", help="A job.toml, or the folder that holds one.")],
    out: Annotated[Path | None, typer.Option(help="The folder for the tables and the report.")] = None,
) -> None:
    """Repeat a run from the job.toml that it wrote, as it is or edited.

    It warns if an input, or the version of sanova, is not the one that the file records.
    """
    finish(run_file(job, {} if out is None else {"out": out}, show))


_FUNCTIONS = {name: with_flags(command) for name, command in COMMANDS.items()} | {"run": plainly(_run)}
for _name, _function in _FUNCTIONS.items():
    # Left to itself, the list of commands cuts each line short.
    app.command(_name, cls=Flags, short_help=(_function.__doc__ or "").partition("\n")[0])(_function)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"sanova {__version__}")
        raise typer.Exit


@app.callback()
def _sanova(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Smoothed rates and disease maps, and the ANOVA family behind them, for cells too small to trust."""


def main() -> None:
    """Run the command line."""
    # Importing and compiling make millions of lasting objects, which are not worth searching again and again.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    app(prog_name="sanova")
