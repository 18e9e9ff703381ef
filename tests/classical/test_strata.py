import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import sanova
from sanova import InputError, SanovaWarning
from sanova.rbridge.service import call_r
from tests.classical.designs import for_r, visits
from tests.rbridge.live import assert_passes, needs_r

pytestmark = pytest.mark.filterwarnings("ignore::sanova.SanovaWarning")
AS_WRITTEN = Path(__file__).with_name("as_written.R")
SIDES = [
    "g * a + Error(id)",
    "g * a + Error(id / a)",
    "g * a * b + Error(id / (a * b))",
    "g * a * b + Error(id / a / b)",
    "age + g * a + x + Error(id / a)",
    "g + b + Error(id + a)",
    "a * b + Error(g / id)",
    "a + poly(x, 2) + Error(g:a + id) - 1",
    "age * a + Error(id / a)",
]


@needs_r
@pytest.mark.parametrize("seed", range(4 * len(SIDES)))
def test_a_random_design_matches_aov(seed):
    rng = np.random.default_rng(seed)
    lost = (0, 0.04, 0.3, 0)[seed // len(SIDES)]
    table = visits(seed, groups=rng.integers(3, 8, 3), a=rng.integers(2, 5), b=rng.integers(2, 4), lost=lost)
    formula = f"y ~ {SIDES[seed % len(SIDES)]}"
    result = sanova.anova(formula, table)
    theirs = call_r(AS_WRITTEN, "aov_rows", formula=formula, data=for_r(table))
    np.testing.assert_allclose(result.summary()[["df", "sum_sq", "f", "p_value"]], theirs, rtol=1e-8)
    assert_passes(sanova.validate(result))


@needs_r
@pytest.mark.parametrize(("type", "a", "b"), [(2, 4, 3), (3, 3, 2), (3, 5, 3)])
def test_sphericity_and_adjusted_types_match_afex(type, a, b):
    table = visits(a, groups=(6, 9, 7), a=a, b=b)
    result = sanova.anova("y ~ g * a * b + Error(id / (a * b))", table, type)
    theirs = call_r(AS_WRITTEN, "afex_tables", data=for_r(table), between="g", within=["a", "b"], type=type)
    f = result.summary().set_index("term")["f"][theirs["terms"][1:]]
    np.testing.assert_allclose(f, theirs["f"][1:], rtol=1e-8)
    assert result.sphericity()["term"].tolist() == theirs["corrected"]
    np.testing.assert_allclose(result.sphericity().iloc[:, 1:], theirs["sphericity"], rtol=1e-8)
    assert_passes(sanova.validate(result))


@pytest.mark.parametrize("side", ["g * a + id", "id + g * a", "g / id + a + g:a", "g / number + g * a"])
def test_a_subject_as_a_term_is_answered_with_the_right_formula(side):
    table = visits(1, groups=(4, 4, 4))
    table["number"] = "n" + (table["id"].str[1:].astype(int) % 4).astype(str)
    table = table.rename(columns={"y": "pain (0-10)"})
    with pytest.warns(SanovaWarning, match="g is constant within") as caught:
        sanova.anova(f"`pain (0-10)` ~ {side}", table)
    advised = str(caught[-1].message).partition("instead: ")[2]
    right = sanova.anova("`pain (0-10)` ~ g * a + Error(id / a)", table).summary()
    np.testing.assert_allclose(sanova.anova(advised, table).summary()["f"], right["f"])


def test_a_subjects_covariate_is_answered_with_the_right_formula_atop_the_report(tmp_path):
    table = visits(1)
    with pytest.warns(SanovaWarning, match="age is constant within each level of id") as caught:
        result = sanova.anova("y ~ age + a + id", table)
    advised = str(caught[-1].message).partition("instead: ")[2]
    assert advised == "y ~ age + a + Error(id/a)"
    assert (
        advised in result.report(tmp_path / "report.html").read_text(encoding="utf-8").partition("<nav>")[0]
    )
    assert {type(note) for note in result.notes} == {str}


def test_a_test_of_lack_of_fit_is_not_taken_for_a_subject():
    assert not any("Error(" in note for note in sanova.anova("y ~ as.numeric(a) + a", visits(1)).notes)


def test_numbers_in_error_are_levels():
    table = visits(2)
    numbered = table.assign(id=table["id"].str[1:].astype(int), a=table["a"].str[1:].astype(int))
    with pytest.warns(SanovaWarning, match="R would fit one slope"):
        ours = sanova.anova("y ~ g * a + Error(id / a)", numbered).summary()
    np.testing.assert_allclose(ours["f"], sanova.anova("y ~ g * a + Error(id / a)", table).summary()["f"])


def test_lost_visits_are_warned_of_and_leave_sphericity_untested():
    with pytest.warns(SanovaWarning, match="more than one test of a"):
        result = sanova.anova("y ~ g * a + Error(id / a)", visits(3, lost=0.1))
    assert result.sphericity().empty
    assert "Sphericity is assumed" in " ".join(result.notes)


def test_a_stratum_with_only_rounding_for_error_gives_no_test():
    table = visits(4)
    table["y"] -= table.groupby("id")["y"].transform("mean")
    with pytest.warns(SanovaWarning, match="no test of g"):
        assert np.isnan(sanova.anova("y ~ g + a + Error(id)", table).summary()["f"][0])


def test_memory_grows_in_proportion_to_the_subjects():
    peaks = []
    for size in (200, 1600):
        table = visits(5, groups=(size, size), a=3, b=2)
        tracemalloc.start()
        sanova.anova("y ~ g * a * b + Error(id / (a * b))", table)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # Eight times the subjects take at most 8 times the memory; a matrix of subjects would take near 64.
    assert peaks[1] < 20 * peaks[0]


@pytest.mark.parametrize(
    ("method", "formula", "options", "message"),
    [
        ("anova", "y ~ a + Error(id)", {"weights": "age"}, "not supported with Error"),
        ("anova", "y ~ a + Error(id)", {"type": 3}, "several Error"),
        ("anova", "y ~ a + Error(id) + Error(g)", {}, "one Error"),
        ("anova", "y ~ a * Error(id)", {}, "added to the other terms"),
        ("anova", "y ~ a + Error(id / log(age))", {}, "takes factors"),
        ("anova", "y ~ a + (1 | id)", {}, "mixed models are not supported"),
        ("tukey_hsd", "y ~ a + Error(id)", {}, "marginal_means"),
        ("manova", "y + x ~ a + Error(id)", {}, "does not support"),
        ("marginal_means", "y ~ a + Error(id)", {}, "complete subjects"),
    ],
)
def test_what_is_not_supported_says_so(method, formula, options, message):
    with pytest.raises(InputError, match=message):
        getattr(sanova, method)(formula, visits(6, lost=0.1), **options)
