"""The array prior against coda and JAGS, on a map in two parts, one of them a lone island."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sanova
from sanova.models.rates.api import smooth_rates
from sanova.validation.jags import compare
from sanova.validation.rates import sample_in_jags
from sanova.validation.result import Validation
from tests.rbridge.live import assert_passes, needs_r

pytestmark = needs_r

# The ids are out of order, so that a draw given to the wrong area would show.
AREAS = sanova.Areas.from_pairs([tuple(pair) for pair in ["ab", "bc", "cd"]], ids=list("daebc"))
ROLES = {"area": "area", "cases": "cases", "population": "population", "seed": 1, "thin": 5}


def table_of(**levels):
    people = pd.MultiIndex.from_product([AREAS.ids, *levels.values()], names=["area", *levels]).to_frame(
        index=False
    )
    people["population"] = np.random.default_rng(1).integers(300, 1500, len(people))
    return sanova.simulate.rate_table(people, AREAS, rate=1000, area_sd=0.4, interaction_sd=0.2, seed=1)


def test_ages_and_periods_agree_and_a_shifted_rate_does_not():
    table = table_of(age=["0-64", "65+"], period=[1, 2])
    fit = smooth_rates(table, AREAS, age="age", time="period", draws=4000, **ROLES)
    reference = sample_in_jags(fit)
    assert set(reference.draws) == {"rate", "sd", "loading", "size_exponent", "outlier_rate"}
    assert_passes(Validation("rates", compare(fit, reference), ""))
    shifted = replace(reference, draws={"rate": reference.draws["rate"] * 1.1})
    assert not Validation("rates", compare(fit, shifted), "").passed


def test_suppressed_diseases_with_a_covariate_agree():
    table = table_of(disease=["x", "y"])
    table["income"] = table["area"].map(dict(zip("abcde", [3, 1, 4, 1, 5], strict=True)))
    table["cases"] = table["cases"].astype(object).mask(table["cases"].between(1, 9), "Suppressed")
    fit = smooth_rates(table, AREAS, disease="disease", covariates="income", suppressed=(1, 9), **ROLES)
    assert fit.table.suppressed.any()
    validation = sanova.validate(fit, posterior=True)
    assert_passes(validation)
    quantities = validation.summary()["quantity"]
    assert quantities.str.startswith("mean of log rate").sum() == len(table)
    assert quantities.str.startswith("coda_ess").any()


def test_a_map_with_the_array_prior_agrees():
    table, roles = table_of(disease=["x", "y"]), ROLES | {"population": None, "trials": "population"}
    fit = sanova.smooth_map(table, AREAS, model="array", family="binomial", disease="disease", **roles)
    validation = sanova.validate(fit, posterior=True)
    assert_passes(validation)
    assert validation.summary()["quantity"].str.startswith("mean of log relative risk").sum() == len(table)


@pytest.mark.filterwarnings("ignore::sanova.ConvergenceWarning")
def test_a_large_table_has_its_diagnostics_checked_but_is_refused_by_jags():
    options = ROLES | {"thin": 1, "draws": 100, "warmup": 50}
    fit = smooth_rates(table_of(period=range(1950, 2011)), AREAS, time="period", **options)
    assert_passes(sanova.validate(fit))
    with pytest.raises(sanova.InputError, match="305 cells"):
        sanova.validate(fit, posterior=True)
