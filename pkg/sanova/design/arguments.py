"""The arguments of a function in a formula, matched by position and by name as in R."""

import numpy as np

from sanova.design.syntax import CONSTANTS, Node
from sanova.errors import InputError, listing

_LONGEST_SEQUENCE = 10_000


def match_arguments(call: Node, *names: str, required: int = 1) -> dict[str, Node]:
    """The arguments that are given, by name. The first `required` must be."""
    named = [part for part in call.parts if part.kind == "keyword"]
    given = {part.text: part.parts[0] for part in named}
    unnamed = [part for part in call.parts if part.kind != "keyword"]
    given |= zip([name for name in names if name not in given], unnamed, strict=False)
    if len(given) < len(call.parts) or not set(names[:required]) <= set(given) <= set(names):
        takes = f"the arguments {listing(names)}" if names[1:] else "one argument"
        raise InputError(f"{call.text}() takes {takes}, not {call.render()!r}.")
    return given


def constant(node: Node) -> float:
    """A number that is written out, with or without a sign."""
    if node.kind == "sign" and node.text != "!":
        return constant(node.parts[0]) * (-1 if node.text == "-" else 1)
    if node.kind == "number":
        return float(node.text)
    if node.kind == "constant":
        return CONSTANTS[node.text]
    raise InputError(f"The formula needs a plain number in place of {node.render()!r}.")


def switch(given: dict[str, Node], name: str, default: bool) -> bool:
    """An argument that is TRUE or FALSE."""
    return bool(constant(given[name])) if name in given else default


def whole_number(node: Node, what: str, least: int, most: int) -> int:
    """A whole number within bounds."""
    value = constant(node)
    if not (least <= value <= most and value.is_integer()):
        raise InputError(f"{what} must be a whole number from {least} to {most:,}, not {node.render()}.")
    return int(value)


def constants(node: Node) -> list[float]:
    """The numbers of `c(1, 2, 3)`, `1:3` or `seq(1, 3, by = 1)`."""
    if node.is_call("c"):
        return [value for part in node.parts for value in constants(part)]
    if node.is_operator(":"):
        first, last, step = *sorted(map(constant, node.parts)), 1.0
    elif node.is_call("seq"):
        given = match_arguments(node, "from", "to", "by", required=2)
        first, last, step = (constant(given.get(name, Node("number", "1"))) for name in ("from", "to", "by"))
    else:
        return [constant(node)]
    if not (0 < abs(step) < np.inf and 0 <= (last - first) / step <= _LONGEST_SEQUENCE):
        raise InputError(f"{node.render()} must reach its end within {_LONGEST_SEQUENCE:,} steps.")
    return [first + step * count for count in range(int((last - first) / step + 1e-10) + 1)]
