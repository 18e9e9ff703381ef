import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sanova
from sanova import InputError, SanovaWarning
from sanova.design.spec import build_design
from sanova.rbridge.service import call_r
from tests.classical.designs import for_r, random_design, visits
from tests.rbridge.live import assert_passes, needs_r

pytestmark = pytest.mark.filterwarnings("ignore::sanova.SanovaWarning")
AS_WRITTEN = Path(__file__).with_name("as_written.R")


@needs_r
@pytest.mark.parametrize("seed", range(40))
def test_a_random_design_matches_emmeans_and_weighted_lm(seed):
    side, table = random_design(seed)
    rng, formula = np.random.default_rng(seed), f"yield ~ {side}"
    names = [factor.name for factor in build_design(formula, table).factors]
    weights = rng.gamma(2, size=len(table)) if seed % 3 else None
    by = names[0] if names[1:] and rng.random() < 0.5 else None
    adjust = str(rng.choice(["tukey", "holm", "dunnett", "none"]))
    result = sanova.marginal_means(
        formula, table, names[-1], by=by, adjust=adjust, level=0.9, weights=weights
    )
    assert_passes(sanova.validate(result))
    assert_passes(sanova.validate(sanova.anova(formula, table, 1 + seed // 3 % 3, weights=weights)))
    assert_passes(
        sanova.validate(sanova.manova(f"y3 + {formula}", table, type=1 + seed % 2, weights=weights))
    )


@needs_r
@pytest.mark.parametrize(
    ("side", "specs"),
    [
        ("g + log(age) + x + I(x^2)", "g"),
        ("g * poly(age, 2) + a", "g"),
        ("g * a + smoker * age", "a | g"),
        ("g / id + a", "g"),
        ("g * a + id", "a"),
    ],
)
def test_the_reference_grid_is_that_of_emmeans(side, specs):
    table = visits(1, lost=0.1).assign(smoker=lambda rows: (rows["x"] > 0.5) * 1.0)
    theirs = call_r(AS_WRITTEN, "emmeans_rows", formula=f"y ~ {side}", data=for_r(table), specs=f"~ {specs}")
    ours = sanova.marginal_means(f"y ~ {side}", table, specs).summary()
    np.testing.assert_allclose(ours[["mean", "se", "df"]], theirs, rtol=1e-8)


@needs_r
@pytest.mark.parametrize("groups", [(6, 6, 6), (4, 9, 6)])
@pytest.mark.parametrize("terms", ["g", "a | g", "g | a", "g:b"])
def test_means_with_strata_match_emmeans(groups, terms):
    table = visits(2, groups=groups, b=2)
    assert_passes(sanova.validate(sanova.marginal_means("y ~ g * a * b + Error(id / (a * b))", table, terms)))


@needs_r
def test_means_of_unequal_groups_with_strata_are_a_mixed_models():
    table = visits(3, groups=(4, 9, 6))
    theirs = call_r(
        AS_WRITTEN, "emmeans_rows", formula="y ~ g * a", data=for_r(table), specs="~ g:a", mixed=True
    )
    ours = sanova.marginal_means("y ~ g * a + Error(id / a)", table).summary()
    # lme finds its variances by a search.
    np.testing.assert_allclose(ours[["mean", "se"]], theirs[:, :2], rtol=1e-4)


def test_what_needs_an_empty_cell_is_blank_and_named(unbalanced, tmp_path):
    table = unbalanced[(unbalanced["a"] != "a0") | (unbalanced["b"] != "b1")]
    with pytest.warns(SanovaWarning, match="mean of a0 cannot be estimated, nor 2 of"):
        result = sanova.marginal_means("y ~ a * b", table, "a")
    assert result.summary()["mean"].isna().tolist() == [True, False, False]
    assert result.pairs()["p_value"].isna().tolist() == [True, True, False]
    assert [text.get_text() for text in result.plot_means().axes[0].texts] == ["not estimable"]
    assert "a0:b1" in result.report(tmp_path / "means.html").read_text()
    assert "no data for a0:b1" in sanova.anova("y ~ a * b", table).notes[0]
    assert "(a0:b1)" in " ".join(sanova.tukey_hsd("y ~ a * b", table).notes)


def test_the_tables_have_the_promised_columns(unbalanced):
    result = sanova.marginal_means("y ~ a * b", unbalanced, "a", by="b", control="a1")
    assert list(result.summary()) == ["a", "b", "mean", "se", "df", "lower", "upper"]
    assert list(result.pairs()) == ["b", *sanova.tukey_hsd("y ~ a", unbalanced).summary()]
    assert result.pairs()["level_b"].tolist() == ["a1"] * 8


@pytest.mark.parametrize(("side", "message"), [("a + x", "adjusted for x"), ("a + b", "not balanced")])
def test_tukey_warns_when_its_means_are_not_adjusted(unbalanced, side, message):
    with pytest.warns(SanovaWarning, match=f"{message}.*marginal_means"):
        sanova.tukey_hsd(f"y ~ {side}", unbalanced)


def test_tukey_is_quiet_where_it_agrees_with_the_adjusted_means(unbalanced):
    row, column = np.indices((4, 4)).reshape(2, -1)
    square = pd.DataFrame({"a": row, "b": column, "c": (row + column) % 4}).astype(str)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for formula, table, term in (
            ("y ~ a + b + c", square.assign(y=unbalanced["y"]), "c"),
            ("y ~ a * b", unbalanced, "a:b"),
        ):
            tukey = sanova.tukey_hsd(formula, table, terms=term).summary()
            pd.testing.assert_frame_equal(tukey, sanova.marginal_means(formula, table, term).pairs())


def test_weights_drop_rows_aloud_and_are_not_survey_weights(unbalanced):
    weights = np.r_[0, np.nan, np.linspace(1, 3, 88)]
    with pytest.warns(SanovaWarning, match="w: 1"):
        result = sanova.anova("y ~ a", unbalanced.assign(w=weights), weights="w")
    assert result.summary()["df"].tolist() == [2, 85]
    assert "1 row of weight 0" in result.notes[0]
    assert "not survey weights" in result.notes[1]


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x", {}, "needs a factor"),
        ("y ~ a + x", {"terms": "x"}, "Choose from 'a'"),
        ("y ~ a + b", {"terms": "a", "by": "a"}, "different factors"),
        ("y ~ a", {"adjust": "scheffe"}, "adjust must be"),
        ("y ~ a", {"control": "a9"}, "not a level of a"),
        ("y ~ a", {"control": "a1", "adjust": "holm"}, "control is for"),
        ("y ~ x + cut(x, 3)", {}, "both a factor and a slope"),
        ("y ~ a", {"weights": [1, 2]}, "90 numbers"),
        ("y ~ a", {"weights": -np.ones(90)}, "negative"),
    ],
)
def test_bad_requests_say_what_to_do(unbalanced, formula, options, message):
    with pytest.raises(InputError, match=message):
        sanova.marginal_means(formula, unbalanced, **options)
