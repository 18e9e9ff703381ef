"""Work out the expressions of a formula on a table, from a fixed list of functions."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sanova.design import functions
from sanova.design.arguments import constant, constants, match_arguments
from sanova.design.core import cell_index
from sanova.design.expansion import FACTOR_MARKS, is_condition, makes_factor
from sanova.design.levels import code_column, is_factor_column, number_label
from sanova.design.model import Level, Scalings
from sanova.design.syntax import COMPARISONS, Node
from sanova.errors import InputError, listing, suggestion
from sanova.tables.source import Table

_FUNCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "I": np.positive,
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "log1p": np.log1p,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "asin": np.arcsin,
    "logit": lambda share: np.log(share) - np.log1p(-share),
    "rank": lambda values: pd.Series(values.ravel()).rank().to_numpy(),
}
_KNOWN = [*_FUNCTIONS, "scale", "center", "poly", "as.numeric", "cut", "interaction"]
# Added to the table as a column, each of these would be fitted as something else.
_INSTEAD = {
    "offset": "Take it from the response, as in 'I(y - x) ~ a'.",
    "error": "Strata are written Error(), with a capital.",
}
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_LOGIC: dict[str, np.ufunc] = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_LOGIC |= {"==": np.equal, "!=": np.not_equal, "&": np.logical_and, "|": np.logical_or}


@dataclass
class Evaluator:
    """Expressions' values in every row of a table.

    Attributes:
        table: The data.
        scalings: What each call learnt from the fitted data. Those that are absent are added.
        missing: The rows in which a column that was read has no value.
    """

    table: Table
    scalings: Scalings
    missing: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.missing = np.zeros(len(self.table.frame), dtype=bool)

    def numbers(self, node: Node) -> np.ndarray:
        """NaN or infinite where the expression is undefined. A condition is 1 or 0."""
        if node.kind == "name":
            return self._column(node.text)
        if node.kind in ("number", "constant"):
            return np.full(len(self.missing), constant(node))
        with np.errstate(all="ignore"):
            if node.kind == "call":
                return self._call(node)
            if node.kind == "group":
                return self.numbers(node.parts[0])
            if node.kind == "sign":
                values = self.numbers(node.parts[0])
                return {"+": values, "-": -values, "!": 1 - np.sign(np.abs(values))}[node.text]
            if node.is_operator(*_ARITHMETIC):
                return np.asarray(_ARITHMETIC[node.text](*map(self.numbers, node.parts)))
            if node.is_operator(*_LOGIC, "%in%"):
                return self._condition(node)
        raise InputError(f"{node.render()!r} is not arithmetic. Use columns, numbers and + - * / ^ there.")

    def levels(self, node: Node) -> tuple[np.ndarray, list[Level]]:
        """Each row's code (-1 if missing) and the levels of the expression, taken as a factor."""
        if node.is_call(*FACTOR_MARKS):
            return self.levels(match_arguments(node, "x")["x"])
        if node.kind == "name":
            codes, levels = code_column(self.table.labels(node.text))
        elif node.is_call("cut"):
            values = self.numbers(functions.cut_arguments(node)["x"])
            codes, levels = functions.cut(node, values, self.scalings)
        elif node.is_call("interaction"):
            codes, levels = self._interaction(node)
        elif is_condition(node):
            codes, levels = np.nan_to_num(self.numbers(node), nan=-1).astype(np.int64), ["FALSE", "TRUE"]
        else:
            codes, levels = code_column(pd.Series(self.numbers(node)))
        self.missing |= codes < 0
        return codes, levels

    def _column(self, name: str) -> np.ndarray:
        if self.table.column(name).dtype.kind in "Mmc":
            raise InputError(
                f"Column {name!r} holds dates, times or complex numbers. Convert it to plain numbers."
            )
        values = self.table.numbers(name)
        self.missing |= np.isnan(values)
        return values

    def _call(self, node: Node) -> np.ndarray:
        if node.is_call(*FACTOR_MARKS, "cut", "interaction"):
            raise InputError(f"{node.render()} is a factor. For its levels' numbers, put it in as.numeric().")
        if node.text in _INSTEAD:
            raise InputError(f"{node.render()} is not supported. {_INSTEAD[node.text]}")
        if node.text not in _KNOWN:
            raise InputError(
                f"{node.text}() is not a transform that a formula knows.{suggestion(node.text, _KNOWN)} "
                f"They are {listing(_KNOWN, most=20)}; write a power as I(x^2), "
                "and add anything else to the table as a column."
            )
        if node.text == "poly":
            values = self.numbers(functions.poly_arguments(node)["x"])
            return functions.polynomial(node, values, self.scalings)
        argument = match_arguments(node, "x")["x"]
        if node.text == "as.numeric":
            return self._level_numbers(node, argument)
        if node.text in _FUNCTIONS:
            return _FUNCTIONS[node.text](self.numbers(argument))
        return functions.standardise(node, self.numbers(argument), self.scalings)

    def _level_numbers(self, call: Node, argument: Node) -> np.ndarray:
        """As in R, a factor's levels are numbered from 1, whatever their labels."""
        of_column = argument.kind == "name" and is_factor_column(self.table, argument.text)
        derived = makes_factor(argument) and not is_condition(argument)
        if not (of_column or derived or call.render() in self.scalings):
            return self.numbers(argument)
        codes, levels = self.levels(argument)
        fitted = self.scalings.setdefault(call.render(), tuple(map(str, levels)))
        number = {label: at + 1.0 for at, label in enumerate(fitted)}
        return np.array([*(number.get(str(level), np.nan) for level in levels), np.nan])[codes]

    def _condition(self, node: Node) -> np.ndarray:
        left, right = node.parts[::-1] if node.parts[0].kind == "string" else node.parts
        wanted = right.parts if node.text == "%in%" and right.is_call("c") else (right,)
        if all(part.kind == "string" for part in wanted):
            return self._has_label(node, left, [part.text for part in wanted])
        if node.text == "%in%":
            values = self.numbers(left)
            return np.where(np.isnan(values), np.nan, np.isin(values, constants(right)))
        first, second = self.numbers(left), self.numbers(right)
        unknown = np.isnan(first) | np.isnan(second)
        if node.text not in COMPARISONS:
            # One side can settle it: TRUE | NA is TRUE, and FALSE & NA is FALSE.
            sides = np.abs([first, second])
            unknown &= ~(sides > 0 if node.text == "|" else sides == 0).any(axis=0)
        return np.where(unknown, np.nan, _LOGIC[node.text](first, second))

    def _has_label(self, node: Node, subject: Node, wanted: list[str]) -> np.ndarray:
        if node.text not in ("==", "!=", "%in%"):
            raise InputError(f"In {node.render()!r}, text can be compared only by ==, != or %in%.")
        codes, levels = self.levels(subject)
        labels = [str(level) for level in levels]
        fitted = self.scalings.setdefault(node.render(), tuple(labels))
        for text in wanted:
            if text not in fitted and number_label(text) not in fitted:
                raise InputError(
                    f"{subject.render()!r} has no level {text!r}.{suggestion(text, fitted)} "
                    f"Its levels are {listing(map(repr, fitted))}."
                )
        found = [(label in wanted or label in map(number_label, wanted)) for label in labels]
        return np.array([*(hit != (node.text == "!=") for hit in found), np.nan])[codes]

    def _interaction(self, node: Node) -> tuple[np.ndarray, list[Level]]:
        options = {part.text: part.parts[0] for part in node.parts if part.kind == "keyword"}
        # Reversed, because R's first factor runs fastest.
        coded = [self.levels(part) for part in node.parts[::-1] if part.kind != "keyword"]
        if not coded or set(options) - {"sep", "drop"}:
            raise InputError(f"interaction() takes factors, sep and drop, not {node.render()!r}.")
        codes = np.column_stack([own for own, _ in coded])
        complete, combined = (codes >= 0).all(axis=1), np.full(len(codes), -1)
        if not complete.any():
            return combined, []
        combined[complete], cells = cell_index(codes[complete], tuple(len(levels) for _, levels in coded))
        names = [[str(levels[at]) for (_, levels), at in zip(coded, cell, strict=True)] for cell in cells]
        between = options["sep"].text if "sep" in options else "."
        labels: list[Level] = [between.join(cell[::-1]) for cell in names]
        if len(set(labels)) < len(labels):
            raise InputError(f'Two cells of {node.render()} would share a label. Add sep = "_" or the like.')
        return combined, labels
