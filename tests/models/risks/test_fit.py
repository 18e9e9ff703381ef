from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse, stats

import sanova
from sanova import InputError
from sanova.atlas.moran import morans_i
from tests.models.risks.cases import archipelago, counts_on, fit, laplacian, lattice

AREAS = archipelago()
COUNTS = counts_on(AREAS).assign(dose=np.random.default_rng(5).normal(size=48))


@pytest.fixture(scope="module")
def plain():
    return fit(COUNTS, AREAS)


@pytest.fixture(scope="module")
def rich():
    """Over time, with a covariate, a suppressed cell and a missing one."""
    table = pd.concat([COUNTS.assign(year=2000 + n, cases=COUNTS["cases"] * (n + 1)) for n in range(3)])
    table = table.assign(cases=table["cases"].astype(str), people=1000 * table["expected"]).reset_index(
        drop=True
    )
    table.loc[[2, 3], "cases"] = ["<10", ""]
    options = {"expected": None, "population": "people", "time": "year", "shared_covariates": "dose"}
    return fit(table, AREAS, model="mcar", prior=sanova.Wishart(np.eye(3)), **options)


def test_the_summary_describes_the_draws(plain):
    row = plain.summary(threshold=1.1, level=0.8).set_index(["area", "disease"]).loc[("b1", "skin")]
    draws = plain.posterior["relative_risk"].sel(area="b1", disease="skin").to_numpy().astype(float)
    given = COUNTS.set_index(["area", "disease"]).loc[("b1", "skin")]
    assert row["smr"] == pytest.approx(given["cases"] / given["expected"])
    assert row["smr_upper"] == pytest.approx(stats.gamma.ppf(0.9, given["cases"] + 1) / given["expected"])
    assert list(row[["lower", "median", "upper"]]) == pytest.approx(np.quantile(draws, [0.1, 0.5, 0.9]))
    assert (row["mean"], row["p_exceeds"]) == pytest.approx((draws.mean(), (draws > 1.1).mean()))
    pd.testing.assert_series_equal(
        plain.exceedance(1.1)["p_exceeds"], plain.summary(threshold=1.1)["p_exceeds"]
    )


def test_suppressed_and_missing_cells_show_no_count(rich):
    summary = rich.summary().set_index(["area", "period", "disease"])
    hidden, missing = summary.loc[("a000", 2000, "lip")], summary.loc[("a001", 2000, "lung")]
    assert list(hidden[["status", "count_low", "count_high"]]) == ["suppressed", 0, 9]
    assert missing["status"] == "missing"
    assert summary[["observed", "smr"]].isna().sum().tolist() == [2, 2]
    assert summary[["mean", "rate"]].notna().all(axis=None)


def test_rates_are_fitted_cases_per_100000(rich):
    summary = rich.summary().query("period == 2001").merge(COUNTS, on=["area", "disease"])
    np.testing.assert_allclose(
        summary["rate"], 1e5 * summary["mean"] * summary["expected_x"] / (1000 * summary["expected_y"])
    )


def test_dic_follows_its_definition(plain):
    draws = plain.posterior["relative_risk"].to_numpy().astype(float).reshape(-1, 48)

    def deviance(risk):
        return -2 * stats.poisson.logpmf(COUNTS["cases"], COUNTS["expected"].to_numpy() * risk).sum(axis=-1)

    assert plain.dic().d_bar == pytest.approx(deviance(draws).mean())
    assert plain.dic().p_d == pytest.approx(deviance(draws).mean() - deviance(stats.gmean(draws)))


def test_effects_are_ratios_of_geometric_means(plain):
    log_risk = np.log(plain.posterior["relative_risk"].astype(float))
    log_risk = log_risk - log_risk.mean("area")
    contrast = log_risk.sel(disease="lung") - log_risk.sel(disease=["skin", "lip"]).mean("disease")
    effects = plain.effects().set_index(["contrast", "area"])["mean"]
    np.testing.assert_allclose(effects["average"], np.exp(log_risk.mean("disease")).mean(["chain", "draw"]))
    np.testing.assert_allclose(effects["lung vs skin and lip"], np.exp(contrast).mean(["chain", "draw"]))


def test_effects_leave_out_what_the_covariates_explain():
    table = COUNTS.assign(cases=(COUNTS["cases"] * np.exp(COUNTS["dose"])).round())
    result = fit(table, AREAS, shared_covariates="dose")
    ratio = result.rate_ratios().iloc[0]
    assert (ratio["covariate"], ratio["disease"]) == ("dose", "all")
    assert ratio["median"] == pytest.approx(np.exp(result.posterior["coefficient"]).median())
    left = np.log(result.posterior["relative_risk"].astype(float))
    left = left - result.posterior["coefficient"].to_numpy()[..., None] * COUNTS["dose"].to_numpy().reshape(
        16, 3
    )
    average = np.exp((left - left.mean("area")).mean("disease")).mean(["chain", "draw"])
    np.testing.assert_allclose(result.effects().query("contrast == 'average'")["mean"], average)


def test_correlations_come_from_the_inverse_of_omega(plain, rich):
    contrasts = plain.contrasts.to_numpy()
    omegas = contrasts * plain.posterior["tau"].to_numpy()[..., None, :] @ contrasts.T
    for result, omega in ((plain, omegas), (rich, rich.posterior["precision"].to_numpy())):
        sigma = np.linalg.inv(omega)
        row = result.correlations().set_index(["disease_a", "disease_b"]).loc[("lung", "lip")]
        assert row["mean"] == pytest.approx(
            (sigma[..., 0, 2] / np.sqrt(sigma[..., 0, 0] * sigma[..., 2, 2])).mean()
        )


def test_the_trend_follows_the_counts(rich):
    trend = rich.trend().query("disease == 'skin'")
    assert list(trend["period"]) == [2000, 2001, 2002]
    assert ((trend["lower"] < [0.5, 1, 1.5]) & (trend["upper"] > [0.5, 1, 1.5])).all()


def test_morans_test_has_the_moments_of_all_permutations():
    areas = lattice(2, 3)
    q = laplacian(areas)
    adjacency = np.diag(np.diag(q)) - q
    weights, values = adjacency / adjacency.sum(axis=1, keepdims=True), np.array([3.0, 1, -4, 2, 0, -2])
    shuffled = np.array([z @ weights @ z / (z @ z) for z in map(np.array, permutations(values))])
    statistic, p_value = morans_i(values + 10, sparse.csr_array(adjacency))
    assert statistic == pytest.approx(shuffled[0])
    assert p_value == pytest.approx(stats.norm.sf(statistic, shuffled.mean(), shuffled.std()))


def test_smoothing_takes_the_pattern_out_of_the_residuals():
    areas = lattice(12, 12)
    moran = fit(counts_on(areas), areas).moran().query("disease == 'lung'").set_index("quantity")["p_value"]
    assert moran["raw"] < 0.001 < moran["residual"]


def test_the_predictive_check_finds_overdispersion_that_the_prior_forbids(plain):
    rigid = fit(COUNTS, AREAS, prior=sanova.Gamma(1e6, 1))

    def dispersion(result):
        return result.predictive_check().query("disease == 'lung'")["p_value"].iloc[0]

    assert dispersion(rigid) < 0.01 < dispersion(plain) < 0.99


def test_arviz_takes_the_fit(rich):
    import arviz

    data = rich.to_arviz()
    assert data.log_likelihood["y"].shape == (2, 100, 143)
    assert len(arviz.summary(data, var_names="coefficient")) == 1
    assert len(arviz.loo(data, pointwise=True).pareto_k) == 143


@pytest.mark.parametrize("name", ["plain", "rich"])
def test_a_saved_fit_comes_back_whole(request, tmp_path, name):
    result = request.getfixturevalue(name)
    loaded = sanova.load(result.save(tmp_path / "fit.nc"))
    xr.testing.assert_equal(loaded.posterior, result.posterior)
    for method in ("summary", "correlations", "rate_ratios", "moran", "predictive_check"):
        pd.testing.assert_frame_equal(getattr(loaded, method)(), getattr(result, method)())
    assert (loaded.dic(), loaded._methods(), loaded.notes) == (result.dic(), result._methods(), result.notes)


def test_models_of_the_same_counts_compare_and_others_do_not(plain):
    backwards = sanova.Areas.from_pairs(AREAS.pairs, ids=AREAS.ids[::-1])
    with pytest.warns(sanova.SanovaWarning, match="Pareto"):
        assert len(sanova.compare(a=plain, b=fit(COUNTS, backwards, model="car")).summary()) == 2
    with pytest.raises(InputError, match="different data"):
        sanova.compare(a=plain, b=fit(COUNTS.assign(cases=COUNTS["cases"] + 1), AREAS))


def test_the_geodataframe_gives_each_row_its_own_polygon():
    counts, areas = sanova.datasets.north_carolina()
    options = {
        "area": "fips",
        "cases": "deaths",
        "disease": "period",
        "expected": None,
        "population": "births",
    }
    frame = fit(counts, areas, draws=10, **options).to_geodataframe()
    assert (
        frame.groupby("area").apply(lambda rows: rows.geometry.nunique(), include_groups=False) == 1
    ).all()
    assert frame.loc[frame.bounds["minx"].idxmin(), "name"] == "Cherokee"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: result.summary(threshold=0), "above 0"),
        (lambda result: result.summary(level=95), "between 0 and 1"),
        (lambda result: result.trend(), "time="),
        (lambda result: result.to_geodataframe(), "only a graph"),
        (lambda _: fit(COUNTS, AREAS, model="car", draws=4).correlations(), "each disease alone"),
        (lambda _: fit(COUNTS, AREAS, model="mcar", draws=4).effects(), "no contrasts"),
    ],
)
def test_what_a_fit_cannot_give_is_explained(plain, call, message):
    with pytest.raises(InputError, match=message):
        call(plain)
