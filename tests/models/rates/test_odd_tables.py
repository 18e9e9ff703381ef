"""Tables of an odd but real shape get every answer, or a clear error."""

import numpy as np
import pandas as pd
import pytest

import sanova
from tests.models.rates.tables import AGES, AREAS, counted, fit, people_of

PAIR = sanova.Areas.from_pairs([("a", "b")])
SHAPES = {
    "two ages": (people_of(age=["0-64", "65+"]), AREAS),
    "one age and one period": (people_of(age=["65+"], period=[2020]), AREAS),
    "two periods": (people_of(period=[2001, 2005]), AREAS),
    "two areas": (people_of(PAIR.ids, age=AGES), PAIR),
    "one area": (people_of(["a"], age=AGES, period=[2001, 2002, 2003]), None),
    "one area of a map": (people_of(AREAS.ids[:1], age=AGES), AREAS),
    "one cell": (pd.DataFrame({"population": [5000]}), None),
    "huge counts": (people_of(size=10**11, age=AGES, period=[2001, 2002]), AREAS),
    "forty diseases": (people_of(disease=[f"cause {number}" for number in range(40)]), AREAS),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_whole_maps_rate_is_found_and_every_output_is_made(shape, tmp_path):
    people, areas = SHAPES[shape]
    result = fit(table := counted(people), areas, draws=48)
    whole = result.rates(pool=[dim for dim in ("area", "period") if dim in result.table.dims]).summary()
    error = 1000 / np.sqrt(table["cases"].sum() / len(whole))
    assert (np.abs(whole["median"] - 1000) < 4.5 * error).all()
    assert np.isfinite(result.anova()["median"]).all()
    assert np.isfinite(result.dic().dic)
    assert sanova.load(result.save(tmp_path / "fit.nc")).summary().equals(result.summary())
    assert "Methods" in result.report(tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"cases": 0}, {}, "has no cases at all"),
        ({"x": 1.0}, {"covariates": "x"}, "'x' is 1 wherever there are data"),
        ({"cases": 10**6}, {"family": "binomial"}, "smaller than the number of cases"),
        ({"shape": lambda table: table["age"]}, {"age": None, "by": "shape"}, "uses the name 'shape'"),
    ],
)
def test_a_table_that_cannot_be_fitted_says_why(change, options, message):
    with pytest.raises(sanova.InputError, match=message):
        fit(counted(people_of(age=AGES)).assign(**change), **options)
