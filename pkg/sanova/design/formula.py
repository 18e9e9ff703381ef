"""Expand a formula into its responses, variables and terms, in the order that R's `terms` gives."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from sanova.design.arguments import match_arguments, switch
from sanova.design.expansion import Expander, Terms, Variable
from sanova.design.syntax import Node, parse
from sanova.errors import InputError


@dataclass(frozen=True)
class Formula:
    """An expanded formula. Each term, and each of the `strata` of Error(), is a tuple of variables' names."""

    responses: tuple[Node, ...]
    variables: tuple[Variable, ...]
    terms: tuple[tuple[str, ...], ...]
    intercept: bool
    strata: tuple[tuple[str, ...], ...]


def expand_formula(
    text: str,
    columns: Sequence[str],
    resolve: Callable[[str], str] = str,
    is_factor: Callable[[str], bool] = lambda name: False,
) -> Formula:
    """Expand a formula.

    Args:
        text: The formula.
        columns: The table's columns, for which "." stands.
        resolve: Turns a name as typed into the table's own name.
        is_factor: Whether a column holds levels, which as.numeric() then numbers.
    """
    if not isinstance(text, str) or "~" not in text or text.lstrip().startswith("~"):
        raise InputError(f"The formula must name a response, then ~, then terms ('y ~ a * b'), not {text!r}.")
    tree, as_written = _resolved(parse(text), resolve), False
    if tree.is_call("terms"):
        given = match_arguments(tree, "x", "keep.order")
        tree, as_written = given["x"], switch(given, "keep.order", False)
    if not tree.is_operator("~") or tree.parts[0].is_operator("~"):
        raise InputError(f"The formula {text!r} must have exactly one ~.")
    responses = _responses(tree.parts[0])
    side, errors = _without_error(tree.parts[1])
    if errors[1:]:
        raise InputError("A formula has one Error() at most. Join them: Error(a + b), or Error(a / b).")
    taken = {name for node in (*responses, *errors) for name in node.names()}
    expander = Expander([column for column in columns if column not in taken], is_factor)
    terms = sorted(expander.terms(side), key=lambda term: 0 if as_written else len(term))
    intercept, n_mentions = expander.intercept, len(expander.mentions)
    strata = sorted((term for error in errors for term in expander.terms(error)), key=len)
    if errors and not strata:
        raise InputError("Error() must name the subjects, blocks or plots, as in Error(id / visit).")
    present = frozenset().union(*terms, *strata)
    used = [variable for name, variable in expander.variables.items() if name in present]
    labels = [response.render() for response in responses]
    for label in labels:
        if labels.count(label) > 1 or label in present:
            raise InputError(f"The response {label!r} is in the formula twice. Remove one of them.")
    named = _in_order(terms, expander.mentions), _in_order(strata, expander.mentions[n_mentions:])
    return Formula(tuple(responses), tuple(used), named[0], intercept, named[1])


def _in_order(terms: Terms, names: Iterable[str]) -> tuple[tuple[str, ...], ...]:
    place = {name: at for at, name in enumerate(dict.fromkeys(names))}
    return tuple(tuple(sorted(term, key=place.__getitem__)) for term in terms)


def _resolved(node: Node, resolve: Callable[[str], str]) -> Node:
    if node.is_call("Q") and len(node.parts) == 1:
        return _resolved(node.parts[0], resolve)
    if node.kind == "name":
        return replace(node, text=resolve(node.text))
    return replace(node, parts=tuple([_resolved(part, resolve) for part in node.parts]))


def _responses(node: Node) -> list[Node]:
    if node.is_call("cbind"):
        return list(node.parts)
    if node.is_operator("+", "-") and node.parts[0].is_operator("-" if node.text == "+" else "+"):
        raise InputError(
            f"In {node.render()!r}, + separates responses. Put arithmetic inside I(): 'I(y1 - y2) + y3 ~ a'."
        )
    return [*_responses(node.parts[0]), node.parts[1]] if node.is_operator("+") else [node]


def _without_error(node: Node) -> tuple[Node, list[Node]]:
    """The right side with each Error() that is added to it taken out, and what those hold."""
    if node.is_call("Error"):
        return Node("nothing", ""), [match_arguments(node, "x")["x"]]
    if not node.is_operator("+", "-"):
        return node, []
    left, errors = _without_error(node.parts[0])
    right, more = _without_error(node.parts[1]) if node.text == "+" else (node.parts[1], [])
    return replace(node, parts=(left, right)), errors + more
