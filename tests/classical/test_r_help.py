"""The formulas are read from the examples of R's own help pages."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sanova
from sanova.design.spec import build_design
from sanova.rbridge.service import call_r
from tests.classical.designs import for_r, visits
from tests.rbridge.live import assert_passes, needs_r

pytestmark = [needs_r, pytest.mark.filterwarnings("ignore::sanova.SanovaWarning")]
AS_WRITTEN = Path(__file__).with_name("as_written.R")
TESTED = ["df", "sum_sq", "f", "p_value"]


@pytest.mark.parametrize(
    ("topic", "name", "count", "method"),
    [
        ("aov", "npk", 4, "anova"),
        ("TukeyHSD", "warpbreaks", 1, "tukey_hsd"),
        ("oneway.test", "sleep", 1, "welch_anova"),
    ],
)
def test_every_formula_of_a_help_page(topic, name, count, method):
    table = pd.DataFrame(call_r(AS_WRITTEN, "help_data", name=name))
    formulas = call_r(AS_WRITTEN, "help_formulas", topic=topic)
    assert len(formulas) >= count
    for formula in formulas:
        theirs = call_r(AS_WRITTEN, "aov_rows", formula=formula, data=for_r(table))
        np.testing.assert_allclose(sanova.anova(formula, table).summary()[TESTED], theirs, rtol=1e-8)
        assert_passes(sanova.validate(getattr(sanova, method)(formula, table)))


def test_the_formula_of_summary_manova():
    (formula,), plastic = (
        call_r(AS_WRITTEN, "help_formulas", topic="summary.manova"),
        call_r(AS_WRITTEN, "help_plastic"),
    )
    ours = sanova.manova(formula.replace("Y", "cbind(tear, gloss, opacity)"), pd.DataFrame(plastic["data"]))
    np.testing.assert_allclose(ours.summary().iloc[:, 1:], plastic["stats"], rtol=1e-8)


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ poly(age, 3) * g",
        "y ~ poly(x, degree = 2, raw = TRUE):poly(age, 2) + a",
        "rank(y) ~ g + rank(age)",
        "y ~ interaction(g, a)",
        "y ~ cut(age, 3) + cut(x, c(-Inf, 0, 1), right = FALSE)",
        'y ~ I(age > 50) * I(g == "g1") + I(!(x < 0) & age <= 55 | a %in% c("a0"))',
        "y ~ I((age > 50) * (age - 50)) + as.numeric(x >= 0)",
        "y ~ as.numeric(a) + a + as.numeric(cut(age, seq(0, 100, by = 10)))",
        "as.numeric(g) ~ factor(age > 50) + I(as.numeric(a)^2)",
    ],
)
def test_functions_in_formulas_are_rs(formula):
    table = visits(1, lost=0.1)
    for weights in (None, table["age"].to_numpy()):
        theirs = call_r(AS_WRITTEN, "aov_rows", formula=formula, data=for_r(table), weights=weights)
        np.testing.assert_allclose(
            sanova.anova(formula, table, weights=weights).summary()[TESTED], theirs, rtol=1e-8
        )
    for type in (2, 3):
        assert_passes(sanova.validate(sanova.anova(formula, table, type)))


@pytest.mark.parametrize(
    "call", ["cut(age, 4)", "cut(x, -4:4, include.lowest = TRUE, right = F)", "interaction(g, a)", "I(x > 0)"]
)
def test_computed_levels_have_rs_labels(call):
    table = visits(1)
    factor = build_design(f"y ~ {call}", table).factors[0]
    theirs = call_r(AS_WRITTEN, "labels_of", expression=call, data=for_r(table))
    assert [factor.levels[code] for code in factor.codes] == theirs
