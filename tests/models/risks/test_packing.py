"""A large map's draws, which are kept in half precision and unpacked when they are read."""

import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import sanova
from sanova.batch.identity import Digester
from sanova.models.risks import packing
from sanova.rates import draws
from sanova.results import bayesian, lazy
from sanova.results.storage import read_fit
from tests.models.rates.tables import AREAS, by_area, counted, hidden, people_of
from tests.models.risks import cases

pytestmark = pytest.mark.filterwarnings("ignore::sanova.SanovaWarning")

PEOPLE = people_of(size=1500, period=[2001, 2002, 2003], disease=["lung", "skin"])
TABLE = hidden(counted(PEOPLE, 0.01 * (1 + by_area(PEOPLE, 0.2))))[6:]


def fit(model):
    options = {"expected": None, "population": "population", "time": "period", "suppressed": (1, 9)}
    return cases.fit(TABLE, AREAS, model=model, **options)


@pytest.mark.parametrize("model", ["sanova", "array"])
def test_packed_draws_give_the_same_answers_and_stay_packed_when_saved(model, monkeypatch, tmp_path):
    plain = fit(model)
    monkeypatch.setattr(packing, "HALF_PRECISION_FROM", 0)
    packed = fit(model)
    # Half precision keeps 11 bits of a log risk's departure, which is below 4 here.
    assert_allclose(packed.posterior["relative_risk"], plain.posterior["relative_risk"], rtol=4 * 2**-11)
    assert list(packed.posterior) == list(plain.posterior)
    assert packed.dic().d_bar == pytest.approx(plain.dic().d_bar, rel=1e-3)
    path = packed.save(tmp_path / "fit.nc")
    assert read_fit(path).posterior["log_risk_departure"].dtype == "float16"
    again = sanova.load(sanova.load(path).save(tmp_path / "again.nc"))
    assert again.posterior.identical(packed.posterior)
    assert_frame_equal(again.summary(), packed.summary())


def test_no_answer_unpacks_more_than_a_few_areas(monkeypatch, tmp_path):
    monkeypatch.setattr(packing, "HALF_PRECISION_FROM", 0)
    for module in (lazy, packing, bayesian, draws):
        monkeypatch.setattr(module, "_BLOCK_VALUES", 2 * 200 * 6)
    sizes = []
    monkeypatch.setattr(lazy, "require_memory", lambda size, *_: sizes.append(size / 4))
    result = fit("sanova")
    sanova.run({"command": "map", "data": result.save(tmp_path / "fit.nc")}, out=tmp_path / "out")
    result.diagnostics()
    result.exceedance(1.2)
    result.rates(pool="period").summary()
    result.to_arviz()
    sanova.compare(one=result, other=result)
    Digester()(result)
    assert 0 < max(sizes) <= 3 * 200 * 6
