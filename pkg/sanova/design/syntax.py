"""Read a formula's text into a tree, with R's precedence. Nothing in it is ever run as code."""

import re
from dataclasses import dataclass, field, replace

from sanova.errors import InputError

_TOKEN = re.compile(
    r"""\s*+(?:
      (?P<name>`[^`]+`)
    | (?P<string>"[^"]+"|'[^']+')
    | (?P<number>(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?(?![\w.])(?!\s++\w))
    | (?P<word>[\w.]++(?:[ ]++[\w.]++)*+)
    | (?P<symbol>%in%|\*\*|[<>=!]=|[-+*/:^~(),<>=!&|])
    )""",
    re.VERBOSE,
)
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
CONSTANTS = {"TRUE": 1.0, "FALSE": 0.0, "Inf": float("inf")}
_BINDING = {"~": 1, "|": 2, "&": 3, **dict.fromkeys(COMPARISONS, 4)}
_BINDING |= {"+": 5, "-": 5, "*": 6, "/": 6, "%in%": 7, ":": 8, "^": 10}
_SIGN_BINDING = {"!": 3, "+": 9, "-": 9}
_MOST_DEPTH = 200
_LONGEST_FORMULA, _LONGEST_WORD, _LONGEST_SHOWN = 50_000, 1000, 200


@dataclass(frozen=True)
class Node:
    """A piece of a formula.

    Attributes:
        kind: "name", "number", "string", "constant", "dot", "call", "keyword" (a named argument),
            "group" (brackets), "sign" or "operator".
        text: The name, the digits, the function or the symbol.
        parts: The operands or arguments.
    """

    kind: str
    text: str
    parts: tuple["Node", ...] = ()
    height: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "height", 1 + max((part.height for part in self.parts), default=0))

    def render(self, quoted: bool = False) -> str:
        """The piece as a label or, if `quoted`, as text that reads back as the same piece."""
        parts = [part.render(quoted) for part in self.parts]
        if self.kind == "name":
            plain = re.fullmatch(r"[^\W\d][\w.]*", self.text) and self.text not in (*CONSTANTS, "T", "F")
            return _quote(self.text, "`\"'") if quoted and not plain else self.text
        if self.kind == "string":
            return _quote(self.text, "\"'")
        if self.kind in ("call", "group"):
            return f"{self.text}({', '.join(parts)})"
        if self.kind == "keyword":
            return f"{self.text} = {parts[0]}"
        if self.kind == "operator":
            return (self.text if self.text in ("/", ":", "^") else f" {self.text} ").join(parts)
        return self.text + "".join(parts)

    def names(self) -> list[str]:
        """The columns that the piece mentions, in order."""
        if self.kind == "name":
            return [self.text]
        return list(dict.fromkeys(name for part in self.parts for name in part.names()))

    def calls(self, *functions: str) -> bool:
        """Whether any of the functions is called, at any depth."""
        return self.is_call(*functions) or any(part.calls(*functions) for part in self.parts)

    def is_call(self, *functions: str) -> bool:
        """Whether this is a call of one of the given functions."""
        return self.kind == "call" and self.text in functions

    def is_operator(self, *symbols: str) -> bool:
        """Whether this is one of the given two-sided operators."""
        return self.kind == "operator" and self.text in symbols


def _quote(text: str, marks: str) -> str:
    mark = next((mark for mark in marks if mark not in text), marks[0])
    return f"{mark}{text}{mark}"


def parse(text: str) -> Node:
    """The tree of a formula, or of one expression in it."""
    reader = _Reader(text)
    tree = reader.expression(0, 0)
    if reader.tokens:
        raise reader.error(f"{reader.tokens[-1].text!r} is out of place")
    return _settled(tree, False)


def _settled(node: Node, is_value: bool) -> Node:
    """Quotes and bare words name columns, except where a value is expected, as in I(sex == "F")."""
    if node.kind == "word":
        return replace(node, kind="constant" if is_value and node.text in CONSTANTS else "name")
    if node.kind == "string":
        return node if is_value else replace(node, kind="name")
    if node.kind == "keyword" and node.parts[0] in (Node("word", "T"), Node("word", "F")):
        return replace(node, parts=(Node("constant", "TRUE" if node.parts[0].text == "T" else "FALSE"),))
    if node.is_operator(*COMPARISONS):
        right = _settled(node.parts[1], True)
        return replace(node, parts=(_settled(node.parts[0], bool(right.names())), right))
    holds_values = node.kind == "keyword" or node.is_call("c") or (is_value and node.kind == "sign")
    return replace(node, parts=tuple([_settled(part, holds_values) for part in node.parts]))


class _Reader:
    def __init__(self, text: str) -> None:
        self.text = text
        if len(text) > _LONGEST_FORMULA:
            raise self._too_long()
        self.tokens = self._split()[::-1]

    def error(self, reason: str) -> InputError:
        shown = self.text if len(self.text) <= _LONGEST_SHOWN else f"{self.text[:60]} ..."
        return InputError(
            f"Cannot read the formula {shown!r}: {reason}. Write it like 'y ~ a * b', "
            "with backticks around a column name that holds symbols: `weight (kg)`."
        )

    def _too_long(self) -> InputError:
        return self.error("it is too long; '.' stands for all the other columns")

    def _split(self) -> list[Node]:
        tokens, position, end = [], 0, len(self.text.rstrip())
        while position < end:
            match = _TOKEN.match(self.text, position)
            if match is None:
                raise self.error(f"{self.text[position:].lstrip()[0]!r} has no meaning there")
            kind = str(match.lastgroup)
            word, position = match[kind], match.end()
            if len(word) > _LONGEST_WORD:
                raise self.error(f"it has a name or number of {len(word):,} characters")
            if kind in ("name", "string"):
                tokens.append(Node(kind, word[1:-1]))
            else:
                tokens.append(Node("dot" if word == "." else kind, "^" if word == "**" else word))
        return tokens

    def _next_symbol(self) -> str:
        return self.tokens[-1].text if self.tokens and self.tokens[-1].kind == "symbol" else ""

    def expression(self, weakest: int, depth: int) -> Node:
        left = self._operand(depth)
        while _BINDING.get(symbol := self._next_symbol(), 0) > weakest and left.height <= _MOST_DEPTH:
            self.tokens.pop()
            # The power alone groups from the right.
            right = self.expression(_BINDING[symbol] - (symbol == "^"), depth + 1)
            left = Node("operator", symbol, (left, right))
        # `depth` bounds the recursion of this reader, and `height` that of all that walk the tree.
        if left.height > _MOST_DEPTH + 1 or _BINDING.get(symbol, 0) > weakest:
            raise self._too_long()
        return left

    def _operand(self, depth: int) -> Node:
        if depth > _MOST_DEPTH:
            raise self._too_long()
        if not self.tokens:
            raise self.error("it ends too soon")
        token = self.tokens.pop()
        if token.kind in ("word", "name", "string") and self._next_symbol() == "(":
            self.tokens.pop()
            return Node("call", token.text, self._arguments(depth))
        if token.kind != "symbol":
            return token
        if token.text in _SIGN_BINDING:
            return Node("sign", token.text, (self.expression(_SIGN_BINDING[token.text], depth + 1),))
        if token.text == "(" and len(inside := self._arguments(depth)) == 1 and inside[0].kind != "keyword":
            return Node("group", "", inside)
        raise self.error(f"a name is missing before {token.text!r}")

    def _arguments(self, depth: int) -> tuple[Node, ...]:
        arguments = []
        while True:
            if self.tokens[-2:-1] == [Node("symbol", "=")] and self.tokens[-1].kind == "word":
                keyword, _ = self.tokens.pop(), self.tokens.pop()
                arguments.append(Node("keyword", keyword.text, (self.expression(0, depth + 2),)))
            else:
                arguments.append(self.expression(0, depth + 2))
            if (symbol := self._next_symbol()) not in (",", ")"):
                raise self.error("a bracket is not closed")
            self.tokens.pop()
            if symbol == ")":
                return tuple(arguments)
