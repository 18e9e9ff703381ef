"""How an option is declared, once, for Python, the job file and the command line.

An option is a parameter of a command, or a field of a `Group` that the command takes whole:

    level: Annotated[float, Option("The coverage of intervals.")] = 0.95
"""

import inspect
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, ClassVar, get_args, get_origin

from sanova.errors import InputError, whole

REQUIRED: Any = inspect.Parameter.empty
_IN_WORDS = {
    str: "text in quotes",
    Path: "a path in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
}


@dataclass(frozen=True)
class Option:
    """What an option's type and default leave unsaid.

    Attributes:
        help: One sentence, for `--help`, the manual and the job file.
        metavar: How `--help` shows the value.
        positional: On the command line it is given without a flag.
        negatable: Though it is off by default, it has a `--no-` flag.
        name_or_file: Its text is a file if it looks like a path, and otherwise a name, such as "us2000".
        question: It can be asked of a saved fit.
    """

    help: str
    metavar: str | None = None
    positional: bool = False
    negatable: bool = False
    name_or_file: bool = False
    question: bool = False


@dataclass(frozen=True)
class Group:
    """Options that go together. The first line of a group's docstring heads them in the job file."""

    questions: ClassVar[bool] = False

    def keywords(self) -> dict[str, Any]:
        """The options, as the keywords of the function that they are for."""
        return asdict(self)


@dataclass(frozen=True)
class Setting:
    """One option of one command."""

    name: str
    annotation: Any
    default: Any
    option: Option
    group: type[Group] | None

    @property
    def flag(self) -> str:
        return self.option.metavar or "" if self.option.positional else f"--{self.name.replace('_', '-')}"

    @property
    def is_question(self) -> bool:
        return self.option.question or (self.group is not None and self.group.questions)

    @property
    def kind(self) -> Any:
        """The type of a value that is given."""
        is_optional = isinstance(self.annotation, UnionType) and NoneType in get_args(self.annotation)
        return get_args(self.annotation)[0] if is_optional else self.annotation

    def checked(self, value: object) -> Any:
        """The value in the option's type, or the default for None. One item may stand for a list of it."""
        if value is None:
            return self.default
        shape, (item, *_) = get_origin(self.kind), get_args(self.kind) or (self.kind,)
        try:
            if shape is tuple:
                pair = (0, 0) if item is float and value == 0 and value is not False else value
                if not isinstance(pair, list | tuple) or len(pair) != 2:
                    raise TypeError
                return tuple(_converted(each, item) for each in pair)
            if shape is list:
                return [_converted(each, item) for each in _listed(value)] or self.default
            return _converted(value, item)
        except TypeError:
            wanted = {
                tuple: f"two {'numbers, as in [0, 9]' if item is float else 'labels, as in [2018, 2022]'}",
                list: f"{_IN_WORDS[item]}, or a list of such",
            }
            raise InputError(
                f"{self.name} must be {wanted.get(shape, _IN_WORDS[item])}, not {value!r}. {self.option.help}"
            ) from None

    def with_files(self, value: Any, change: Callable[[Path], Path]) -> Any:
        """The value, with each file that it names passed through `change`."""
        if isinstance(value, list):
            return [self.with_files(each, change) for each in value]
        if isinstance(value, Path):
            return change(value)
        if not (isinstance(value, str) and self.option.name_or_file):
            return value
        # Only an option that repeats has the form "name=file".
        name, equals, text = value.partition("=") if get_origin(self.kind) is list else ("", "", value)
        path = Path(text.strip())
        is_path = path.suffix or len(path.parts) > 1 or os.path.isfile(path)  # noqa: PTH113 - It never raises.
        return f"{name}{equals}{change(path).as_posix()}" if is_path else value


def settings_of(function: Callable[..., Any], group: type[Group] | None = None) -> Iterator[Setting]:
    """The options in a signature, with each group's in its place."""
    for name, parameter in inspect.signature(function).parameters.items():
        if is_group(parameter.annotation):
            yield from settings_of(parameter.annotation, parameter.annotation)
        elif name != "work":
            annotation, option = get_args(parameter.annotation)
            yield Setting(name, annotation, parameter.default, option, group)


def is_group(annotation: object) -> bool:
    return inspect.isclass(annotation) and issubclass(annotation, Group)


def _listed(value: object) -> list[object]:
    """A mapping such as {"sex": "F"} is taken as the flags write it, "sex=F"."""
    if isinstance(value, Mapping):
        return [f"{name}={each}" for name, values in value.items() for each in _listed(values)]
    return list(value) if isinstance(value, list | tuple) else [value]


def _converted(value: Any, kind: type) -> Any:
    """A label may be written as a whole number, as a year or the number of a sheet is."""
    value = value if kind is float else whole(value)
    allowed: dict[type, Any] = {str: str | int | os.PathLike, Path: str | os.PathLike, float: int | float}
    if not isinstance(value, allowed.get(kind, kind)) or isinstance(value, bool) != (kind is bool):
        raise TypeError
    return kind(value)
