import typer
from typer.testing import CliRunner

from sanova.cli.flags import with_flags
from sanova.jobs.commands import options
from sanova.jobs.job import Command
from sanova.jobs.work import Output


def invoke(action, *arguments):
    """Run a command that has only --out. `action` makes its result."""

    def function(work, out: options.Out = None):
        result = action(out)
        return Output(result, {"summary": result.summary()})

    alone = typer.Typer()
    alone.command()(with_flags(Command("alone", function, ("summary.csv", "report.html", "fit.nc"))))
    return CliRunner().invoke(alone, list(map(str, arguments)))
