"""Every likelihood and prior against JAGS, on a map in three parts, one of them a lone island."""

import copy
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import sanova
from sanova import Gamma, Wishart
from sanova.errors import InputError
from sanova.validation.jags import MOST_CELLS, compare
from sanova.validation.map import sample_in_jags
from sanova.validation.result import Validation
from tests.rbridge.live import assert_passes, needs_r

pytestmark = needs_r

# The ids are out of order, so that a draw given to the wrong area would show.
AREAS = sanova.Areas.from_pairs(
    [tuple(pair) for pair in ["ab", "bc", "ac", "cd", "de", "be", "ef", "gh", "hi"]], ids=list("dgajhbfeic")
)
SIZE_ARGUMENTS = {"poisson": {"expected": "size"}, "binomial": {"trials": "size"}, "normal": {}}

CASES = {
    "sanova": {"diseases": 3, "covariates": "x", "shared_covariates": "w"},
    "sanova, binomial, no interactions, separate": {
        "family": "binomial",
        "interactions": False,
        "islands": "separate",
        "prior": Gamma(2, 0.5),
    },
    "car, proper, time without interactions": {
        "model": "car",
        "alpha": 0.7,
        "periods": 3,
        "interactions": False,
        "prior": [Gamma(2, 1), Gamma(3, 0.2)],
        "time_prior": Gamma(2, 0.1),
    },
    "mcar, Wishart, separate": {
        "model": "mcar",
        "diseases": 3,
        "islands": "separate",
        "prior": Wishart([[1, 0.4, -0.2], [0.4, 0.6, 0], [-0.2, 0, 2]], 4.5),
    },
    "mcar, half-t, normal, time": {
        "model": "mcar",
        "family": "normal",
        "periods": 2,
        "error_prior": Gamma(3, 20),
    },
    "bym2, time": {"model": "bym2", "diseases": 1, "periods": 3, "covariates": "x"},
    "bym2, normal, contrasts, separate": {
        "model": "bym2",
        "family": "normal",
        "contrasts": [[0.6, 0.8], [0.8, -0.6]],
        "islands": "separate",
        "shared_covariates": "w",
        "error_prior": Gamma(3, 20),
    },
    "leroux, binomial, time": {
        "model": "leroux",
        "family": "binomial",
        "diseases": 1,
        "periods": 3,
        "time_prior": Gamma(2, 0.1),
    },
    "mcar, one disease": {"model": "mcar", "diseases": 1, "prior": Wishart(0.5, 2)},
    "bym2, hidden counts with their totals": {"model": "bym2", "totalled": True, "population": "people"},
    "sanova, binomial, hidden counts with their totals": {"family": "binomial", "totalled": True},
}


def simulate(family, diseases, periods):
    generator = np.random.default_rng(1)
    labels = [sorted(AREAS.ids), range(periods), ["lung", "oral", "skin"][:diseases]]
    table = pd.MultiIndex.from_product(labels, names=["area", "year", "disease"]).to_frame(index=False)
    shape, rows = tuple(map(len, labels)), len(table)
    table["x"], table["w"] = generator.normal(500, 100, rows), generator.uniform(0, 0.01, rows)
    effects = generator.normal(0, 0.4, (shape[0], 1, 1)) + generator.normal(0, 0.25, shape)
    predictor = effects.ravel() + 0.2 * table["year"] + (table["x"] - 500) / 500 + 30 * table["w"]
    if family == "normal":
        table["y"] = 100 + np.tile([10, 3, 5][:diseases], rows // diseases) * predictor
    elif family == "binomial":
        table["size"] = generator.integers(15, 80, rows)
        table["y"] = generator.binomial(table["size"], expit(predictor - 1.2))
    else:
        table["size"] = generator.uniform(2, 25, rows)
        table["y"] = generator.poisson(table["size"] * np.exp(predictor))
    return table


def with_gaps(table, family):
    """Area b has no rows, one cell is empty, and some counts are known only within bounds."""
    table = table[table["area"] != "b"].reset_index(drop=True).astype({"y": object})
    if family != "normal":
        table.loc[0, "y"] = "<10"
        table.loc[3, "y"] = "3-12"
        table.loc[4, "y"] = ">5"
    table.loc[2, "y"] = None
    return table


def with_totals(table):
    """Half of the counts are hidden within wide bounds, so that their totals say far more than the bounds."""
    table = table.assign(people=(1000 * table["size"]).round())
    totals = table.groupby("disease", as_index=False)[["y", "size", "people"]].sum().assign(area="Total")
    hidden = table["y"].astype(object).mask(table["area"].isin(list("abdgj")), "0-200")
    return pd.concat([table.assign(y=hidden), totals], ignore_index=True)


@cache
def fitted(case):
    options = {"family": "poisson", "diseases": 2, "periods": 1} | CASES[case]
    family, periods = options["family"], options.pop("periods")
    table = simulate(family, options.pop("diseases"), periods)
    table = with_totals(table) if options.pop("totalled", False) else with_gaps(table, family)
    options |= SIZE_ARGUMENTS[family] | ({"time": "year"} if periods > 1 else {})
    return sanova.smooth_map(table, AREAS, area="area", cases="y", disease="disease", seed=1, **options)


@cache
def reference(case):
    return sample_in_jags(fitted(case))


@pytest.mark.parametrize("case", CASES)
def test_the_posterior_is_that_of_jags(case):
    fit, theirs = fitted(case), reference(case)
    assert fit.table.suppressed.any() == (fit.family != "normal")
    assert len(fit.table.totals) == 2 * ("totals" in case)
    assert {name: draws.shape[2:] for name, draws in theirs.draws.items()} == {
        name: draws.shape[2:] for name, draws in fit.posterior.items()
    }
    assert theirs.effective_size >= 400
    assert_passes(Validation(case, compare(fit, theirs), ""))


@pytest.mark.parametrize(
    ("case", "variable", "tamper"),
    [
        ("sanova", "relative_risk", lambda draws: draws * 1.1),
        ("sanova", "relative_risk", lambda draws: draws.mean((0, 1)) * (draws / draws.mean((0, 1))) ** 0.75),
        ("sanova", "tau", lambda draws: draws * 1.5),
        ("sanova", "coefficient", lambda draws: draws + 0.5 * draws.std((0, 1))),
        ("bym2, time", "mixing", lambda draws: draws**2),
        ("mcar, Wishart, separate", "precision", lambda draws: draws * 1.5),
    ],
    ids=["risks", "narrow intervals", "tau", "slopes", "mixing", "precision"],
)
def test_tampered_draws_fail(case, variable, tamper):
    fit = copy.copy(fitted(case))
    draws = fit.posterior[variable]
    fit.posterior = fit.posterior.assign({variable: draws.copy(data=tamper(draws.to_numpy()))})
    table = Validation(case, compare(fit, reference(case)), "").summary()
    failed = table.loc[table["verdict"] == "fail", "quantity"]
    assert len(failed)
    assert failed.str.contains(variable.replace("_", " ")).all()


def test_validate_asks_jags_only_on_request():
    fit = fitted("mcar, one disease")
    with_jags = sanova.validate(fit, posterior=True)
    assert_passes(with_jags)
    assert "mean of log relative risk [j, lung]" in set(with_jags.summary()["quantity"])
    assert not sanova.validate(fit).summary()["quantity"].str.startswith("mean of").any()


@pytest.mark.filterwarnings("ignore::sanova.errors.ConvergenceWarning")
def test_a_map_too_large_for_jags_is_refused():
    ids = np.arange(MOST_CELLS + 1)
    areas = sanova.Areas.from_pairs(np.column_stack([ids[:-1], ids[1:]]))
    table = pd.DataFrame({"area": ids, "y": 3 + ids % 5, "size": 5.0})
    fit = sanova.smooth_map(table, areas, area="area", cases="y", expected="size", seed=1, draws=20, thin=1)
    with pytest.raises(InputError, match=rf"{len(ids)} cells.*at most {MOST_CELLS}.*subset"):
        sanova.validate(fit, posterior=True)
