import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import sanova
from sanova import InputError
from tests.bayes.array.surveys import COUNTS, short_fit, survey


@pytest.fixture(scope="module")
def fit():
    return short_fit("y + z ~ ordered(a) * b * x", survey(), ar1="a", response_covariance=True, draws=500)


def test_the_summary_has_every_cell_with_its_count_and_average():
    data = survey()
    # The two largest sds differ by 0.07, which with these draws is about six standard errors.
    cells = short_fit("y ~ a * b", data, draws=15_000).summary()
    assert list(cells) == ["a", "b", "response", "n", "ols", "mean", "sd", "lower", "upper"]
    assert cells["n"].tolist() == COUNTS.ravel().tolist()
    averages = cells.join(data.groupby(["a", "b"])["y"].mean(), on=["a", "b"])["y"]
    np.testing.assert_allclose(cells["ols"], averages)
    assert cells["sd"].idxmax() == cells["n"].idxmin()


def test_effects_sum_to_zero_and_add_up_to_cell_means_and_slopes(fit):
    effects = fit.effects().query("response == 'z'")
    for names, table in (
        (("(mean)", "a", "b", "a:b"), fit.summary()),
        (("x", "a:x", "b:x", "a:b:x"), fit.slopes()),
    ):
        mean, a, b, ab = (effects.loc[effects["term"] == name, "mean"].to_numpy() for name in names)
        ab = ab.reshape(4, 3)
        np.testing.assert_allclose([a.sum(), b.sum(), *ab.sum(axis=0), *ab.sum(axis=1)], 0, atol=1e-9)
        np.testing.assert_allclose(
            (mean + a[:, None] + b + ab).ravel(), table.query("response == 'z'")["mean"]
        )
    assert list(fit.effects("b:a")) == ["term", "a", "b", "response", "mean", "sd", "lower", "upper"]


def assert_summarises(table, draws, level=0.95):
    np.testing.assert_allclose(table["mean"], draws.mean(("chain", "draw")).values.ravel())
    np.testing.assert_allclose(
        table["upper"], draws.quantile((1 + level) / 2, ("chain", "draw")).values.ravel()
    )


def test_marginal_means_average_cells_equally_or_by_the_samples_mix(fit):
    means = fit.posterior["cell_mean"]
    assert_summarises(fit.marginal_means("b", level=0.8), means.mean("a"), 0.8)
    assert_summarises(fit.marginal_means(), means.mean(("a", "b")))
    assert_summarises(fit.marginal_means(["b", "a"]), means.transpose(..., "b", "a", "response"))
    standardised = fit.marginal_means("a", weights="counts")
    assert_summarises(standardised, means.weighted(xr.DataArray(COUNTS.sum(axis=0), dims="b")).mean("b"))
    assert standardised["n"].tolist() == COUNTS.sum(axis=1).repeat(2).tolist()
    assert_summarises(fit.marginal_means("a", slope="x"), fit.posterior["slope"].mean("b"))


def test_contrasts_are_weighted_sums_of_the_draws(fit):
    means = fit.posterior["cell_mean"]
    difference, weights = means.sel(a="a3") - means.sel(a="a0"), {"a3": 1, "a0": -1}
    assert_summarises(fit.contrast({"a": weights}), difference.mean("b"))
    assert_summarises(fit.contrast({"a": weights, "b": "b1"}), difference.sel(b="b1"))
    by_level = fit.contrast({"a": weights}, by="b")
    assert_summarises(by_level, difference)
    np.testing.assert_allclose(
        by_level["p_positive"], (difference > 0).mean(("chain", "draw")).values.ravel()
    )
    cells = pd.Series({("b2", "a0"): 2, ("b0", "a1"): -1}).rename_axis(["b", "a"])
    assert_summarises(fit.contrast(cells), 2 * means.sel(a="a0", b="b2") - means.sel(a="a1", b="b0"))


def test_level_correlations_are_means_over_draws(fit):
    free = fit.posterior["covariance_b"].values
    expected = (free[..., 0, 2] / np.sqrt(free[..., 0, 0] * free[..., 2, 2])).mean()
    assert fit.level_correlations("b").loc["b0", "b2"] == pytest.approx(expected)
    assert fit.level_correlations("a").loc["a3", "a1"] == pytest.approx(
        float((fit.posterior["autocorrelation_a"] ** 2).mean())
    )


def test_prediction_follows_the_slopes_and_keeps_the_index(fit):
    new = pd.DataFrame({"a": ["a2", "a1", "a2"], "b": ["b1", "b0", "b1"], "x": [70, 50, 70]}, index=[7, 8, 9])
    mean, observation = fit.predict(new, interval="mean"), fit.predict(new)
    cell = fit.posterior.sel(a="a2", b="b1")
    assert mean.index.tolist() == [7, 7, 8, 8, 9, 9]
    assert_summarises(mean.loc[9], cell["cell_mean"] + (70 - survey()["x"].mean()) * cell["slope"])
    assert observation["mean"].equals(mean["mean"])
    error = np.diagonal(fit.posterior["error_covariance"].mean(("chain", "draw")))
    # A variance from 1,000 draws has a relative standard error of about 0.05.
    np.testing.assert_allclose(observation.loc[7, "sd"] ** 2, mean.loc[7, "sd"] ** 2 + error, rtol=0.2)


def test_the_likelihood_is_the_normal_density_and_gives_the_dic(fit):
    data, pointwise = survey(), fit._log_likelihood(slice(None))

    def log_densities(draw):
        cells = draw.sel(a=xr.DataArray(data["a"].tolist()), b=xr.DataArray(data["b"].tolist()))
        means = (
            cells["cell_mean"].values + cells["slope"].values[0] * (data[["x"]] - data["x"].mean()).to_numpy()
        )
        return stats.multivariate_normal(cov=draw["error_covariance"].values).logpdf(data[["y", "z"]] - means)

    np.testing.assert_allclose(pointwise[1, 5], log_densities(fit.posterior.isel(chain=1, draw=5)))
    assert fit.dic().d_bar == pytest.approx(-2 * pointwise.sum(axis=2).mean())
    assert fit.dic().d_bar - fit.dic().p_d == pytest.approx(
        -2 * log_densities(fit.posterior.mean(("chain", "draw"))).sum()
    )


def test_a_saved_fit_comes_back_whole(fit, tmp_path):
    loaded = sanova.load(fit.save(tmp_path / "fit.nc"))
    xr.testing.assert_identical(loaded.posterior, fit.posterior)
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    pd.testing.assert_frame_equal(loaded.predict(survey()), fit.predict(survey()))
    assert (loaded.priors, loaded.notes, repr(loaded)) == (fit.priors, fit.notes, repr(fit))
    assert loaded.dic().dic == pytest.approx(fit.dic().dic)


def test_plots_show_the_estimates(fit):
    cells = fit.summary().query("response == 'z'")
    raw, smoothed = fit.plot_interaction(response="z").axes
    for panel, column in ((raw, "ols"), (smoothed, "mean")):
        np.testing.assert_allclose(panel.lines[2].get_ydata(), cells.query("b == 'b2'")[column])
    points = fit.plot_shrinkage().axes[1].collections[0].get_offsets()
    seen = cells.dropna()
    np.testing.assert_allclose(np.ma.compress_rows(points), np.c_[seen["n"], seen["ols"] - seen["mean"]])
    np.testing.assert_allclose(
        fit.plot_correlations().axes[1].images[0].get_array(), fit.level_correlations("b")
    )
    np.testing.assert_allclose(fit.plot_effects().axes[0].lines[1].get_ydata(), fit.effects("a")["mean"][::2])


def test_the_report_keeps_labels_as_text(tmp_path):
    data = survey().replace({"a0": "<script>$\\frac$"})
    page = short_fit("y ~ a * b", data, "independent").report(tmp_path / "report.html").read_text("utf-8")
    assert "&lt;script&gt;$" in page
    assert "<script>$" not in page
    assert "1 of 12 cells is empty" in page


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.contrast({"a": {"a9": 1}}), "no level 'a9'"),
        (lambda fit: fit.contrast({"a": {"a0": np.nan}}), "finite numbers"),
        (lambda fit: fit.contrast({"a": "a0"}, by="a"), "named twice"),
        (lambda fit: fit.contrast([1, -1]), "A contrast is a dict"),
        (lambda fit: fit.marginal_means("c"), "no factor 'c'"),
        (lambda fit: fit.marginal_means(slope="age"), "no slope 'age'"),
        (lambda fit: fit.effects("a:c"), "no term"),
        (lambda fit: fit.predict(survey().assign(a="new")), "did not see"),
        (lambda fit: fit.plot_interaction("a", lines="a"), "a different factor"),
        (lambda fit: fit.plot_interaction(response="w"), "response must be one of"),
        (lambda _: short_fit("y ~ a", survey()).slopes(), "no covariate"),
        (lambda _: short_fit("y ~ a", survey(), "independent").level_correlations("a"), "uncorrelated"),
    ],
)
def test_a_question_that_the_fit_cannot_answer_is_refused(fit, call, message):
    with pytest.raises(InputError, match=message):
        call(fit)
