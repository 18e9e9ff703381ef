"""Turn a command's options into flags, and the flags that were given into a job."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from sanova.cli.console import finish, plainly, show
from sanova.jobs.execute import execute
from sanova.jobs.job import Command
from sanova.jobs.settings import REQUIRED, Setting


class Flags(TyperCommand):
    """Lets `--absent 0` stand for `--absent 0 0`, since a flag otherwise takes a fixed number of values."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = [part for word in args for part in (word.split("=") if word == "--absent=0" else [word])]
        for at in reversed(range(len(words) - 1)):
            if words[at : at + 2] == ["--absent", "0"] and not "".join(words[at + 2 : at + 3]).isdecimal():
                words.insert(at + 1, "0")
        return super().parse_args(ctx, words)


def with_flags(command: Command) -> Callable[..., None]:
    """A function whose signature Typer reads."""

    def run(**given: Any) -> None:
        finish(execute(command.job(given), show))

    flags = [_parameter(setting, command) for setting in command.settings.values()]
    run.__doc__ = command.function.__doc__
    vars(run)["__signature__"] = inspect.Signature(flags)
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return plainly(run)


def _parameter(setting: Setting, command: Command) -> inspect.Parameter:
    option, annotation, default = setting.option, setting.annotation, setting.default
    if option.positional:
        flag = typer.Argument(metavar=option.metavar, help=option.help)
    else:
        negatable = setting.kind is bool and (option.negatable or default is not False)
        spelling = f"{setting.flag}/--no-{setting.flag[2:]}" if negatable else setting.flag
        flag = typer.Option(spelling, metavar=option.metavar, help=option.help)
        if default is REQUIRED and command.opens:
            # A saved fit needs no such flag, so it is for the job to miss it.
            annotation, default = annotation | None, None
    return inspect.Parameter(
        setting.name, inspect.Parameter.KEYWORD_ONLY, annotation=Annotated[annotation, flag], default=default
    )
