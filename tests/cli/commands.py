import typer
from typer.testing import CliRunner

from sanova.cli import common, options


def invoke(action, *arguments):
    def command(out: options.Out = None):
        action(out)

    alone = typer.Typer()
    alone.command()(common.plainly(command))
    return CliRunner().invoke(alone, list(map(str, arguments)))
