"""What the footer of a CDC WONDER export says about its counts and its query."""

import re

from sanova.errors import warn

_BELOW = re.compile(r"suppressed when [^.]*?(?:less|fewer) than (\d+|ten)\b")
_RANGE = re.compile(r"representing (?:\w+ (?:to|through) \w+ )?\(?(\d+) ?(?:-|to) ?(\d+)\)?[^.]*? suppressed")
_HIDDEN = re.compile(r"show (suppressed|zero values): false")
_QUERY = re.compile(r"^Dataset: .*?(?=^---|\Z)", re.MULTILINE | re.DOTALL)
_PARAMETER = re.compile(r"^([^;():\n]+):(?= |$)", re.MULTILINE)


def read_footer(footer: str, name: str) -> tuple[tuple[int, int] | None, list[str]]:
    """The bounds of a suppressed count, if the footer states just one rule, and notes."""
    text = " ".join(footer.casefold().split())
    if "wonder" not in text:
        return None, []
    rules = {(0, int(limit.replace("ten", "10")) - 1) for limit in _BELOW.findall(text)}
    rules |= {(int(low), int(high)) for low, high in _RANGE.findall(text)}
    notes = []
    if hidden := _HIDDEN.findall(text):
        options = " and ".join(f'"Show {option.title()}"' for option in hidden)
        notes.append(
            f"{name} was exported without {options}, so the areas with the fewest cases have no row and "
            "cannot be told from missing ones. That biases rates upward: export it again with those rows."
        )
        warn(notes[-1])
    return (rules.pop() if len(rules) == 1 else None), notes


def read_query(footer: str) -> dict[str, str]:
    """The data set and the parameters of the query, by name. A long value runs over several lines."""
    found = _QUERY.search(footer)
    parts = _PARAMETER.split(found[0])[1:] if found else []
    return {name: " ".join(value.split()) for name, value in zip(parts[::2], parts[1::2], strict=True)}
