"""All that the package raises or warns of on purpose, and the helpers that word it."""

import warnings
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from inspect import currentframe
from numbers import Integral
from pathlib import Path
from typing import Any

_PACKAGE = str(Path(__file__).parent)


class SanovaError(Exception):
    """The base of every error that sanova raises on purpose."""


class InputError(SanovaError, ValueError):
    """A file, table or argument cannot be used. The message says which, and what to do."""


class SanovaWarning(UserWarning):
    """The base of every warning that sanova gives on purpose."""


class ConvergenceWarning(SanovaWarning):
    """The chains are too short to trust."""


class NestingWarning(SanovaWarning):
    """A map's polygons contain one another."""


def warn(message: str, category: type[SanovaWarning] = SanovaWarning) -> None:
    """Warn, pointing at the caller's own line however deep in the package the cause lies."""
    frame, level = currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def listing(items: Iterable[object], most: int = 10) -> str:
    """The items joined by commas, cut short with a count: "a, b and 3 more"."""
    names = [str(item) for item in items]
    if len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most:,} more"


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun: "1 area", "3,105 areas"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, with a leading space; empty if none is near."""
    by_folded = {str(item).casefold(): item for item in known}
    folded = str(name).casefold()
    # "1974" is nearer to "1974-78" than to "1979-84", although it shares as many characters with each.
    longer = [text for text in by_folded if text.startswith(folded)]
    near = get_close_matches(folded, longer, n=1) or get_close_matches(folded, by_folded, n=1)
    return f" Did you mean {by_folded[near[0]]!r}?" if near else ""


def require_choice(argument: str, value: object, allowed: Collection[object]) -> None:
    """Refuse a value that is not one of those allowed."""
    if not any(isinstance(value, type(choice)) and value == choice for choice in allowed):
        choices = listing(map(repr, allowed), most=30)
        raise InputError(f"{argument} must be one of {choices}, not {value!r}.{suggestion(value, allowed)}")


def whole(value: Any) -> Any:
    """A whole number as an int, even if it came as a float, as R's 4 does. Anything else is left as it is."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    return int(value) if is_whole and not isinstance(value, bool) else value


def checked_whole(argument: str, value: object, least: int) -> int:
    """Refuse anything but a whole number of at least `least`."""
    number = whole(value)
    if isinstance(number, bool) or not isinstance(number, int) or number < least:
        raise InputError(f"{argument} must be a whole number of at least {least}, not {number!r}.")
    return number


def require_probability(argument: str, value: float) -> None:
    """Refuse a level or rate that is not strictly between 0 and 1."""
    try:
        inside = 0 < value < 1
    except TypeError:
        inside = False
    if not inside:
        raise InputError(f"{argument} must be a number between 0 and 1, such as 0.95, not {value!r}.")
