"""The `sanova` command."""

import atexit
import gc
from collections.abc import Callable
from typing import Annotated

import typer

from sanova.cli import array, bayes, classical, collapse, common, demo, rates, smooth, validate
from sanova.cli.map import map_
from sanova.version import __version__

_COMMANDS: dict[str, Callable[..., None]] = {
    "demo": demo.demo,
    "rates": rates.rates,
    "map": map_,
    "anova": classical.anova,
    "manova": classical.manova,
    "tukey": classical.tukey,
    "means": classical.means,
    "welch": classical.welch,
    "bayes": bayes.bayes,
    "array": array.array,
    "smooth": smooth.smooth,
    "collapse": collapse.collapse,
    "validate": validate.validate,
}

app = typer.Typer(
    name="sanova",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _name, _command in _COMMANDS.items():
    # Left to itself, the list of commands cuts each line short.
    app.command(_name, cls=common.Flags, short_help=(_command.__doc__ or "").partition("\n")[0])(
        common.plainly(_command)
    )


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
