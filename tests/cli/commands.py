import typer
from typer.testing import CliRunner

from sanova.cli.flags import with_flags
from sanova.jobs.commands import options
from sanova.jobs.job import Command
from sanova.jobs.work import Output


def invoke(action, *arguments, writes=("summary.csv", "report.html", "fit.nc")):
    """Run a command that has only --out. `action` makes its result."""

    def function(work, out: options.Out = None):
        result = action(out)
        return Output(result, {"summary": result.summary()} if "summary.csv" in writes else {})

    alone = typer.Typer()
    alone.command()(with_flags(Command("alone", function, writes)))
    return CliRunner().invoke(alone, list(map(str, arguments)))
