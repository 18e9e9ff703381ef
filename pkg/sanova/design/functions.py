"""The functions of a formula that learn something from the data, which new data must then reuse."""

from itertools import pairwise

import numpy as np

from sanova.design.arguments import constants, match_arguments, switch, whole_number
from sanova.design.model import Level, Scalings
from sanova.design.syntax import Node
from sanova.errors import InputError

_HIGHEST_DEGREE = 25
_MOST_INTERVALS = 10_000


def standardise(call: Node, values: np.ndarray, scalings: Scalings) -> np.ndarray:
    """`scale(x)` or `center(x)`."""
    if call.render() not in scalings:
        ordered = _finite_in_order(values)
        if ordered.size < 2 or ordered[0] == ordered[-1]:
            scalings[call.render()] = (float(ordered[0]) if ordered.size else 0.0), 1.0
        else:
            spread = float(ordered.std(ddof=1)) if call.text == "scale" else 1.0
            scalings[call.render()] = float(ordered.mean()), spread
    centre, spread = scalings[call.render()]
    return np.asarray((values - centre) / spread)


def _finite_in_order(values: np.ndarray) -> np.ndarray:
    # Sorted, so that the order of the rows cannot change the last digit.
    return np.sort(values[np.isfinite(values)])


def poly_arguments(call: Node) -> dict[str, Node]:
    """The arguments of `poly`. `column` picks one degree, since each is a covariate of its own."""
    return {"degree": Node("number", "1")} | match_arguments(call, "x", "degree", "raw", "column")


def poly_columns(call: Node) -> list[Node]:
    """A call for each column of `poly(x, degree)`."""
    degree = whole_number(poly_arguments(call)["degree"], "The degree of poly()", 1, _HIGHEST_DEGREE)
    picks = [Node("keyword", "column", (Node("number", str(at + 1)),)) for at in range(degree)]
    return [Node("call", "poly", (*call.parts, pick)) for pick in picks]


def polynomial(call: Node, values: np.ndarray, scalings: Scalings) -> np.ndarray:
    """One column of R's orthonormal polynomials, by their three-term recurrence."""
    given = poly_arguments(call)
    if "column" not in given:
        raise InputError(f"{call.render()} gives several columns, so it must stand by itself after the ~.")
    degree = whole_number(given["column"], "The degree of poly()", 1, _HIGHEST_DEGREE)
    if switch(given, "raw", False):
        return values**degree
    if call.render() not in scalings:
        ordered = _finite_in_order(values)
        if degree >= len(np.unique(ordered)):
            raise InputError(
                f"poly() needs more distinct values of {given['x'].render()} than its degree, and there "
                f"are {len(np.unique(ordered))}. Lower the degree."
            )
        scalings[call.render()] = _recurrence(ordered, degree)
    first, *steps = scalings[call.render()]
    before, current, last_length = np.zeros_like(values), np.full_like(values, first), 0.0
    for centre, length in zip(steps[::2], steps[1::2], strict=True):
        before, current = current, ((values - centre) * current - last_length * before) / length
        last_length = length
    return current


def _recurrence(values: np.ndarray, degree: int) -> tuple[float, ...]:
    """The constant polynomial, then the centre and the length of each step."""
    found = [len(values) ** -0.5]
    before, current, length = np.zeros_like(values), np.full_like(values, found[0]), 0.0
    for _ in range(degree):
        centre = float(values @ current**2)
        following = (values - centre) * current - length * before
        length = float(np.linalg.norm(following))
        before, current = current, following / length
        found += [centre, length]
    return tuple(found)


def cut_arguments(call: Node) -> dict[str, Node]:
    """The arguments of `cut`."""
    return match_arguments(call, "x", "breaks", "labels", "include.lowest", "right", required=2)


def cut(call: Node, values: np.ndarray, scalings: Scalings) -> tuple[np.ndarray, list[Level]]:
    """Each value's interval (-1 if it is in none), and the intervals' labels, as R's `cut` gives them."""
    given = cut_arguments(call)
    if given["breaks"].kind != "number":
        breaks = np.sort(constants(given["breaks"]))
    else:
        breaks = np.array(scalings.setdefault(call.render(), _even_breaks(given["breaks"], values)))
    if np.isnan(breaks).any() or len(np.unique(breaks)) < max(len(breaks), 2):
        raise InputError(f"{call.render()} needs two or more breaks that all differ, and values that vary.")
    right, closed = switch(given, "right", True), switch(given, "include.lowest", False)
    codes = np.searchsorted(breaks, values, side="left" if right else "right") - 1
    if closed:
        codes[values == breaks[0 if right else -1]] = 0 if right else len(breaks) - 2
    codes[codes >= len(breaks) - 1] = -1
    if "labels" not in given:
        return codes, _interval_labels(breaks, right, closed)
    parts = given["labels"].parts if given["labels"].is_call("c") else ()
    labels: list[Level] = [part.text if part.kind == "string" else part.render() for part in parts]
    if not len(set(labels)) == len(labels) == len(breaks) - 1:
        raise InputError(f'{call.render()} needs {len(breaks) - 1} different labels, as c("low", "high").')
    return codes, labels


def _even_breaks(node: Node, values: np.ndarray) -> tuple[float, ...]:
    ordered = _finite_in_order(values)
    count = whole_number(node, "The number of intervals of cut()", 2, _MOST_INTERVALS)
    if not ordered.size:
        return ()
    breaks = np.linspace(ordered[0], ordered[-1], count + 1)
    breaks[[0, -1]] += np.ptp(ordered) / 1000 * np.array([-1, 1])
    return tuple(breaks.tolist())


def _interval_labels(breaks: np.ndarray, right: bool, closed: bool) -> list[Level]:
    for digits in range(3, 18):
        ends = [f"{value + 0:.{digits}g}".replace("inf", "Inf") for value in breaks]
        if len(set(ends)) == len(ends):
            break
    labels = [f"({low},{high}]" if right else f"[{low},{high})" for low, high in pairwise(ends)]
    if closed and right:
        labels[0] = f"[{labels[0][1:]}"
    elif closed:
        labels[-1] = f"{labels[-1][:-1]}]"
    return [*labels]
