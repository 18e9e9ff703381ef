import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import sanova
from tests.models.risks.cases import archipelago, laplacian

AREAS = archipelago()
EXPECTED = pd.DataFrame({"a": 50.0, "b": 20.0}, index=list(AREAS.ids))


def test_the_fields_have_the_priors_covariance():
    q = laplacian(AREAS)
    null = linalg.null_space(q)
    centring = np.eye(16) - 1 / 16
    values, vectors = np.linalg.eigh(centring @ np.linalg.inv(q + null @ null.T) @ centring)
    names = [f"d{number}" for number in range(400)]
    table = sanova.simulate.measurement_map(AREAS, names, tau=4, error_precision=9, level=3, seed=1)
    white = vectors[:, 1:].T @ (table["mean"].to_numpy().reshape(16, -1) - 3) * np.sqrt(4 / values[1:, None])
    assert stats.chi2.sf((white**2).sum(axis=1), 400).min() > 1e-5
    assert stats.chi2.cdf((white**2).sum(axis=1), 400).min() > 1e-5
    assert stats.kstest(3 * (table["value"] - table["mean"]), "norm").pvalue > 1e-4


def test_an_infinite_precision_gives_the_diseases_one_map():
    table = sanova.simulate.disease_map(AREAS, EXPECTED, tau=[1, np.inf], level=[0, 1], seed=1)
    risk = np.log(table.pivot(index="area", columns="disease", values="relative_risk"))
    np.testing.assert_allclose(risk["b"] - risk["a"], 1)
    mean = table["expected"] * table["relative_risk"]
    assert 1e-4 < stats.chi2.sf(((table["cases"] - mean) ** 2 / mean).sum(), len(table)) < 1 - 1e-4


@pytest.mark.parametrize(
    ("expected", "tau", "message"),
    [(EXPECTED.iloc[1:], 1, "a000"), (EXPECTED, [1, 2, 3], "tau"), (EXPECTED, 0, "tau")],
)
def test_bad_input_is_named(expected, tau, message):
    with pytest.raises(sanova.InputError, match=message):
        sanova.simulate.disease_map(AREAS, expected, tau=tau)
