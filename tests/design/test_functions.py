import json

import numpy as np
import pytest

from sanova import InputError, SanovaWarning
from sanova.design.new_data import code_new_data
from sanova.design.spec import build_design
from sanova.design.state import design_state, restore_design
from tests.classical.designs import visits

TABLE = visits(0).rename(columns={"age": "age (y)"})


def test_a_saved_design_codes_new_rows_as_it_coded_its_own():
    side = 'poly(x, 3) + cut(`age (y)`, 3) + I(g != "g1") + interaction(g, a) + as.numeric(a)'
    description, arrays = design_state(design := build_design(f"y ~ {side}", TABLE))
    codes, x = code_new_data(restore_design(json.loads(json.dumps(description)), arrays), TABLE.head(1))
    np.testing.assert_array_equal(codes, design.codes[:1])
    np.testing.assert_array_equal(x, design.x[:1])
    np.testing.assert_allclose(design.x[:, :3].T @ design.x[:, :3], np.eye(3), atol=1e-12)


def test_new_rows_have_no_rank():
    with pytest.raises(InputError, match="depends on the other rows"):
        code_new_data(build_design("y ~ rank(x)", TABLE), TABLE)


def test_as_numeric_warns_when_it_ignores_labels_that_are_numbers():
    table = TABLE.assign(dose=TABLE["a"].map({"a0": "0", "a1": "10", "a2": "50"}).astype("category"))
    with pytest.warns(SanovaWarning, match="write slope"):
        assert set(build_design("y ~ as.numeric(dose)", table).x[:, 0]) == {1, 2, 3}
    assert set(build_design("y ~ slope(dose)", table).x[:, 0]) == {0, 10, 50}


def test_values_outside_the_breaks_are_dropped_aloud():
    with pytest.warns(SanovaWarning, match=f"Dropped {(TABLE['x'] <= 0).sum()} rows"):
        build_design("y ~ cut(x, c(0, 1, Inf))", TABLE)


@pytest.mark.parametrize(
    ("side", "message"),
    [
        ("poly(x, 1e9)", "from 1 to 25"),
        ("poly(as.numeric(a), 3)", "more distinct values"),
        ("log(poly(x, 2))", "several columns"),
        ("cut(x)", "takes the arguments x, breaks"),
        ("cut(x, c(1, 1))", "all differ"),
        ("cut(x, 1:1e12)", "10,000 steps"),
        ('cut(x, 3, labels = c("low"))', "3 different labels"),
        ('I(g == "G 1")', "has no level 'G 1'"),
        ('I(g > "g1")', "only by =="),
        ("a + x > 0", "inside I"),
        ("log(cut(x, 3))", "is a factor"),
        ("a + offset(x)", "Take it from the response"),
        ("a + error(g)", "with a capital"),
    ],
)
def test_bad_calls_say_what_is_wrong(side, message):
    with pytest.raises(InputError, match=message):
        build_design(f"y ~ {side}", TABLE)
