"""Any formula gives an answer or an InputError. SANOVA_FUZZ=100 tries a hundred times as many."""

import os
import random

import numpy as np
import pandas as pd
import pytest

import sanova
from sanova import InputError
from tests.classical.designs import visits

pytestmark = [
    pytest.mark.filterwarnings("ignore"),
    pytest.mark.timeout(60 * int(os.environ.get("SANOVA_FUZZ", "1"))),
]

ROUNDS = 250 * int(os.environ.get("SANOVA_FUZZ", "1"))
TABLE = visits(0, groups=(3, 3), b=2).assign(gap=lambda rows: rows["x"].where(rows["x"] > 0), none=np.nan)
LEAVES = [
    *["a", "b", "g", "id", "x", "age"] * 5,
    "gap",
    "none",
    ".",
    "0",
    "1",
    "2",
    "1e999",
    "TRUE",
    '"a1"',
    "٣",
]
OPERATORS = [*"+++**::/-^<&|~", "==", "%in%"]
FUNCTIONS = "I log exp rank scale factor slope as.numeric interaction cut poly c seq Error Q cbind terms"
ARGUMENTS = ["2", "3", "c(-1, 0, 1)", "raw = T", "right = x", "labels = 1", "column = 2", "sep = 1", "a"]
STRAYS = [*"()`\"',=!~\0²\n ", "9" * 5000]


def expression(draw, depth):
    kind = draw.random()
    if not depth or kind < 0.2:
        return draw.choice(LEAVES)
    inner = expression(draw, depth - 1)
    if kind < 0.65:
        return f"{inner} {draw.choice(OPERATORS)} {expression(draw, depth - 1)}"
    if kind < 0.72:
        return f"{draw.choice(['', '', '-', '!'])}({inner})"
    more = draw.sample(ARGUMENTS, draw.choice([0, 0, 0, 1, 1, 2]))
    return f"{draw.choice(FUNCTIONS.split())}({', '.join([inner, *more])})"


@pytest.mark.parametrize("method", ["anova", "marginal_means", "tukey_hsd", "welch_anova"])
def test_nothing_but_an_input_error_escapes(method):
    draw, answered = random.Random(method), 0
    for _ in range(ROUNDS):
        text = (
            f"{expression(draw, 2) if draw.random() < 0.1 else 'y'} ~ {expression(draw, draw.randint(1, 3))}"
        )
        text += f" + Error({expression(draw, 1)})" * (draw.random() < 0.2)
        if draw.random() < 0.15:
            at = draw.randrange(len(text))
            text = text[:at] + draw.choice(STRAYS) + text[at + draw.randint(0, 1) :]
        try:
            answered += bool(repr(getattr(sanova, method)(text, TABLE)))
        except InputError:
            continue
        except Exception as error:
            pytest.fail(f"{text!r}: {error!r}")
    assert answered > ROUNDS / 20


@pytest.mark.parametrize(
    "side",
    [
        "(" * 12 + ("a+" * 100 + "a)") + ("+a" * 100 + ")") * 11,
        "-" * 5000 + "a",
        "I(" + "x^" * 5000 + "x)",
        "log(" * 5000 + "x" + ")" * 5000,
        "(a + b)^" + "9" * 5000,
        "1" * 40_000 + "x",
        "a " * 1_000_000,
    ],
    ids=["deep", "signs", "powers", "calls", "exponent", "digits", "long"],
)
def test_huge_formulas_get_a_short_refusal(side):
    with pytest.raises(InputError) as refusal:
        sanova.anova(f"y ~ {side}", TABLE)
    assert len(str(refusal.value)) < 400


def test_a_label_may_have_thousands_of_digits():
    table = TABLE.replace({"a": {"a0": "1" * 50_000 + "x"}})
    assert sanova.anova("y ~ a", table).summary()["df"][0] == 2


def test_thousands_of_terms_are_answered_or_refused():
    rng = np.random.default_rng(0)
    numbers = pd.DataFrame(rng.normal(size=(48, 12))).add_prefix("v")
    table = pd.concat([numbers > 0] * 2).assign(y=rng.normal(size=96))
    assert sanova.anova("y ~ .^12", table).summary()["df"].sum() == 95
    for formula, data, type in (
        ("y ~ .^12", table, 2),
        ("y ~ (.^12):(.^12)", table, 1),
        ("y ~ .^12", numbers.assign(y=rng.normal(size=48)), 1),
    ):
        with pytest.raises(InputError, match=r"\(a \+ b \+ c\)\^2"):
            sanova.anova(formula, data, type)
