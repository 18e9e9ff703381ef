"""The sampler against posteriors that can be written down."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats
from scipy.special import softmax

import sanova
from tests.models.risks.cases import FALSE_ALARM, archipelago, fit, laplacian, lattice

TAU, ERROR_PRECISION = np.array([0.5, 8.0, 2.0]), 3.0
OUTCOMES = ["x", "y", "z"]


def fixed(value):
    return sanova.Gamma(1e9, 1e9 / value)


def assert_means(values, truth):
    """Chains are independent, so the spread of their means is the Monte Carlo error, whatever the mixing."""
    means = values.mean(axis=1)
    t = (means.mean(axis=0) - truth) / stats.sem(means, axis=0)
    assert np.abs(t).max() < stats.t.isf(FALSE_ALARM / (2 * t.size), len(means) - 1)


def spatial_precision(areas, islands="pooled", alpha=1.0):
    """Of one contrast's field plus its flat level."""
    q = laplacian(areas)
    if alpha < 1:
        q = alpha * q + np.diag(np.maximum(np.diag(q), 1) - alpha * np.diag(q))
    elif islands == "pooled":
        null = linalg.null_space(q)
        q = q + null @ null.T
    else:
        return q
    pull = q.sum(axis=1)
    return q - np.outer(pull, pull) / pull.sum()


@pytest.mark.parametrize(
    ("areas", "options"),
    [
        (lattice(), {}),
        (archipelago(), {}),
        (archipelago(), {"islands": "separate"}),
        (archipelago(), {"alpha": 0.7}),
    ],
    ids=["connected", "pooled", "separate", "proper"],
)
def test_normal_errors_at_fixed_precisions(areas, options):
    table = sanova.simulate.measurement_map(
        areas, OUTCOMES, tau=TAU, error_precision=3, level=[5, -2, 40], seed=2
    )
    table["dose"] = np.repeat(np.random.default_rng(3).normal(1e4, 300, len(areas.ids)), 3)
    table.loc[[4, 9], "value"] = np.nan
    priors = {"prior": list(map(fixed, TAU)), "error_prior": fixed(ERROR_PRECISION)}
    result = fit(
        table, areas, cases="value", expected=None, family="normal", shared_covariates="dose",
        chains=64, draws=1000, **priors, **options,
    )  # fmt: skip

    contrasts, seen = result.contrasts.to_numpy(), table["value"].notna().to_numpy()
    prior = np.kron(spatial_precision(areas, **options), contrasts * TAU @ contrasts.T)
    design = np.column_stack([np.eye(len(table)), table["dose"] - 1e4])
    covariance = np.linalg.inv(linalg.block_diag(prior, 0) + ERROR_PRECISION * design[seen].T @ design[seen])
    mean = covariance @ design[seen].T @ table["value"][seen] * ERROR_PRECISION
    reported = np.vstack([design, np.eye(len(mean))[-1]])

    posterior = result.posterior
    draws = np.dstack([posterior["fitted"].to_numpy().reshape(64, 1000, -1), posterior["coefficient"]])
    assert_means(draws, reported @ mean)
    assert_means((draws - reported @ mean) ** 2, np.diag(reported @ covariance @ reported.T))


@pytest.mark.parametrize("areas", [lattice(), archipelago()], ids=["connected", "in parts"])
def test_the_precision_where_most_of_the_map_has_no_data(areas):
    """Given τ the model is Gaussian, so its posterior is a sum over a grid."""
    seen, prior = [0, 1, 2, 4, 5, 6], sanova.Gamma(2, 1)
    values = np.random.default_rng(5).normal(size=len(seen))
    table = pd.DataFrame({"area": np.array(areas.ids)[seen], "value": values})
    result = fit(
        table, areas, cases="value", disease=None, expected=None, family="normal",
        prior=prior, error_prior=fixed(ERROR_PRECISION), chains=16, draws=1000,
    )  # fmt: skip

    taus, noise = np.geomspace(1e-2, 1e2, 400), ERROR_PRECISION * np.isin(np.arange(len(areas.ids)), seen)
    precisions = taus[:, None, None] * spatial_precision(areas) + np.diag(noise)
    pull = np.bincount(seen, ERROR_PRECISION * values, len(noise))
    covariances = np.linalg.inv(precisions)
    means = covariances @ pull
    heights = (prior.shape + (len(noise) - 1) / 2) * np.log(taus) - prior.rate * taus
    weights = softmax(heights + (means @ pull - np.linalg.slogdet(precisions)[1]) / 2)

    draws = result.posterior["fitted"].to_numpy().reshape(16, 1000, -1)
    assert_means(np.log(result.posterior["tau"].to_numpy()), weights @ np.log(taus))
    assert_means(draws, weights @ means)
    assert_means(draws**2, weights @ (means**2 + np.einsum("tii->ti", covariances)))


def test_a_separate_islands_risk_is_a_gamma_variate_even_from_one_case():
    areas = archipelago()
    table = pd.DataFrame({"area": areas.ids, "cases": [5] * 15 + [1], "expected": 4.0})
    risk = fit(table, areas, disease=None, islands="separate", chains=16, draws=2000).posterior[
        "relative_risk"
    ]
    quantiles = stats.gamma(1, scale=1 / 4).ppf([0.01, 0.1, 0.5, 0.9, 0.99])
    assert_means(risk.sel(area="c0").to_numpy() < quantiles, [0.01, 0.1, 0.5, 0.9, 0.99])


@pytest.mark.parametrize(("cell", "low", "high"), [("1-9", 1, 9), ("100-499", 100, 499)])
def test_a_suppressed_separate_island_is_a_mixture_of_gammas(cell, low, high):
    areas = archipelago()
    table = pd.DataFrame({"area": areas.ids, "cases": ["5"] * 15 + [cell], "expected": 4.0})
    risk = fit(table, areas, disease=None, islands="separate", chains=16, draws=2000).posterior[
        "relative_risk"
    ]
    # Under a flat prior on the log risk, a count k has the weight 1 / k.
    counts = np.arange(low, high + 1)
    assert_means(risk.sel(area="c0").to_numpy(), len(counts) / (1 / counts).sum() / 4)
