"""The algebra of a formula's right side: what + - : * / ^ and %in% make of its variables."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from sanova.design.syntax import COMPARISONS, Node
from sanova.errors import InputError

FACTOR_MARKS = {"factor": "factor", "as.factor": "factor", "C": "factor", "ordered": "ordered"}
MOST_TERMS = 4096
# Products can repeat one another, so the number of terms does not bound the work.
_MOST_PRODUCTS = 1_000_000

Terms = list[frozenset[str]]


@dataclass(frozen=True)
class Variable:
    """A column or expression on the right side.

    `role` is "factor", "ordered", "slope" or "" if unsaid. `written` would give it again in a formula.
    """

    name: str
    expression: Node
    role: str
    written: str


def makes_factor(node: Node) -> bool:
    """Whether an expression gives levels, not numbers."""
    return node.is_call(*FACTOR_MARKS, "cut", "interaction") or is_condition(node)


def is_condition(node: Node) -> bool:
    """Whether an expression is TRUE or FALSE."""
    if node.kind == "group" or node.is_call("I"):
        return is_condition(node.parts[0])
    return node.is_operator(*COMPARISONS, "&", "|", "%in%") or (node.kind, node.text) == ("sign", "!")


def too_many_terms() -> InputError:
    """The refusal of a formula that expands too far."""
    return InputError(f"The formula has over {MOST_TERMS:,} terms. Limit their order: '(a + b + c)^2'.")


def _distinct(terms: Iterable[frozenset[str]]) -> Terms:
    distinct: dict[frozenset[str], None] = {}
    for term in terms:
        distinct[term] = None
        if len(distinct) > MOST_TERMS:
            raise too_many_terms()
    return list(distinct)


class Expander:
    """Turns pieces of a formula into terms, and collects their variables."""

    def __init__(self, others: Sequence[str], is_factor: Callable[[str], bool]) -> None:
        self.others, self.is_factor = others, is_factor
        self.variables: dict[str, Variable] = {}
        self.mentions: list[str] = []
        self.intercept = True
        self._products = 0

    def terms(self, node: Node, adding: bool = True) -> Terms:
        """The terms of a piece. `adding` is False under a minus."""
        if node.kind == "nothing":
            return []
        if node.kind == "number":
            if float(node.text) not in (0, 1):
                raise InputError(f"{node.text} is not a term. If it is a column, write `{node.text}`.")
            self.intercept = (float(node.text) == 1) == adding
            return []
        if node.kind == "dot":
            self._spend(len(self.others) * 10)
            return _distinct(self._variable(Node("name", column)) for column in self.others)
        if node.kind in ("name", "call"):
            return [self._variable(node)]
        if node.is_operator("+", "-", ":", "*", "/", "^", "%in%"):
            return self._combine(node, adding)
        if node.kind == "group" or (node.kind, node.text) == ("sign", "+"):
            return self.terms(node.parts[0], adding)
        if (node.kind, node.text) == ("sign", "-"):
            self.terms(node.parts[0], not adding)
            return []
        if node.is_operator("|"):
            raise InputError(
                f"In {node.render()!r}, | has no meaning: mixed models are not supported. "
                "For subjects or plots that are measured several times, anova takes Error() strata."
            )
        raise InputError(f"{node.render()!r} is not a term. Put a comparison inside I(), as in I(age > 65).")

    def _combine(self, node: Node, adding: bool) -> Terms:
        left = self.terms(node.parts[0], adding)
        if node.text == "^":
            return self._power(left, node)
        right = self.terms(node.parts[1], adding != (node.text == "-"))
        self._spend(len(left) // 10)
        match node.text:
            case "+":
                return _distinct(left + right)
            case "-":
                removed = set(right)
                return [term for term in left if term not in removed]
            case ":":
                return self._interact(left, right)
            case "*":
                return _distinct(left + right + self._interact(left, right))
            case "/":
                return _distinct(left + self._interact([frozenset().union(*left)], right))
        return self._interact(left, [frozenset().union(*right)])

    def _spend(self, products: int) -> None:
        self._products += products
        if self._products > _MOST_PRODUCTS:
            raise too_many_terms()

    def _interact(self, left: Terms, right: Terms) -> Terms:
        self._spend(len(left) * len(right))
        return _distinct(first | second for first in left for second in right)

    def _power(self, base: Terms, node: Node) -> Terms:
        power = float(node.parts[1].text) if node.parts[1].kind == "number" else 0.0
        if power < 1 or not power.is_integer():
            raise InputError(
                f"In {node.render()!r} the power must be a whole number. For arithmetic, use I()."
            )
        if len(base) == 1:
            raise InputError(
                f"In a formula ^ crosses terms, so {node.render()!r} adds nothing. "
                f"For a power, write I({node.render()})."
            )
        terms = base
        for _ in range(min(int(power), len(base)) - 1):
            terms = self._interact(base, terms)
        return terms

    def _variable(self, written: Node) -> frozenset[str]:
        role, node = self._role(written)
        name = node.render()
        known = self.variables.get(name)
        if known and known.role and role and (known.role == "slope") != (role == "slope"):
            raise InputError(f"{name!r} is both a factor and a slope. For the slope, write I({name}).")
        if role or not known:
            self.variables[name] = Variable(name, node, role, written.render(quoted=True))
        self.mentions.append(name)
        return frozenset([name])

    def _role(self, node: Node) -> tuple[str, Node]:
        """What a variable is said to be, and the variable without the mark that says so."""
        if node.kind == "name":
            return "", node
        if node.is_call("Error"):
            raise InputError("Error() is added to the other terms: 'y ~ group * visit + Error(id / visit)'.")
        inner = node.parts[0]
        of_column = len(node.parts) == 1 and inner.kind == "name"
        if node.is_call("slope") and not of_column:
            raise InputError(f"slope() takes one column's name, not {node.render()!r}.")
        if of_column and node.is_call(*FACTOR_MARKS):
            return FACTOR_MARKS[node.text], inner
        if node.is_call("slope") or (
            of_column and node.is_call("as.numeric") and not self.is_factor(inner.text)
        ):
            return "slope", inner
        return FACTOR_MARKS.get(node.text, "factor") if makes_factor(node) else "slope", node
