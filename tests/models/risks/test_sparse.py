import numpy as np
import pandas as pd
import pytest

from sanova import InputError, SanovaWarning
from tests.counts.registry import registry
from tests.models.risks.cases import fit, lattice

AREAS = lattice()
COLUMNS = {"area": "id", "disease": "site", "population": "pop", "expected": None}


def export():
    """Two common causes, and two with a row in one area."""
    rows = registry(ids=AREAS.ids, site=["gut", "lung", "rare", "rarer"])
    return pd.concat([rows[rows["site"] < "r"], rows[2:4]])


@pytest.mark.parametrize("model", ["sanova", "car"])
def test_causes_in_one_area_are_refused_by_name(model):
    with pytest.raises(InputError, match=r"'rarer?', 'rarer?' in only one or two of the 16 areas.*bym2"):
        fit(export(), AREAS, model=model, **COLUMNS)


def test_each_option_that_the_refusal_names_works():
    with pytest.warns(SanovaWarning, match="rest on the prior"):
        fits = [fit(export(), AREAS, model="bym2", **COLUMNS)]
    fits.append(fit(export(), AREAS, absent=(0, 9), **COLUMNS))
    for each in fits:
        assert np.isfinite(each.posterior["relative_risk"]).all()


def test_a_shared_factor_has_one_slope_for_each_level():
    rows = registry(ids=AREAS.ids, site=["gut", "lung"])
    rows = rows.assign(kind=np.resize(np.repeat(["city", "farm", "town"], 2), 32), x=np.arange(32) ** 2)
    slopes = fit(rows, AREAS, covariates="x", shared_covariates="kind", **COLUMNS).rate_ratios()
    assert slopes.query("disease == 'all'")["covariate"].tolist() == ["kind[farm]", "kind[town]"]
