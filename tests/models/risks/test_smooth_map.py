import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sanova
from sanova import Gamma, InputError, Wishart
from sanova.mcmc.threads import thread_limit
from tests.models.risks.cases import archipelago, counts_on, fit, lattice

AREAS = archipelago()
COUNTS = counts_on(AREAS).assign(dose=np.random.default_rng(5).normal(size=48))
MODELS = ["sanova", "mcar", "car", "bym2", "leroux"]


@pytest.mark.parametrize("model", MODELS)
def test_no_draw_depends_on_the_order_of_rows_or_on_threads(model):
    options = {"model": model, "covariates": "dose", "thin": None, "warmup": 40, "draws": 20}
    with thread_limit(1):
        plain = fit(COUNTS, AREAS, **options).posterior
    ids = list(np.random.default_rng(0).permutation(AREAS.ids))
    shuffled = sanova.Areas.from_pairs(AREAS.pairs.iloc[::-1, ::-1], ids=ids)
    with thread_limit(2):
        other = fit(COUNTS.sample(frac=1, random_state=1), shuffled, **options).posterior
    xr.testing.assert_equal(plain, other.sel(area=list(AREAS.ids)))


def test_the_callers_table_is_left_alone_and_the_seed_is_kept():
    table = COUNTS.copy()
    first = fit(table, AREAS, seed=None, draws=10)
    pd.testing.assert_frame_equal(table, COUNTS)
    xr.testing.assert_equal(first.posterior, fit(table, AREAS, seed=first.sampling.seed, draws=10).posterior)


@pytest.mark.parametrize("model", MODELS)
def test_one_disease_alone(model):
    result = fit(COUNTS.query("disease == 'lung'"), AREAS, disease=None, model=model)
    summary = result.summary()
    assert len(summary) == len(AREAS.ids)
    assert np.corrcoef(summary["mean"], summary["smr"])[0, 1] > 0.9


def test_a_slope_follows_its_covariates_units():
    plain = fit(COUNTS, AREAS, covariates="dose", draws=20).posterior
    scaled = fit(COUNTS.assign(dose=COUNTS["dose"] * 2.0**30), AREAS, covariates="dose", draws=20).posterior
    np.testing.assert_allclose(scaled["coefficient"] * 2.0**30, plain["coefficient"], rtol=1e-9)
    np.testing.assert_allclose(scaled["relative_risk"], plain["relative_risk"], rtol=1e-6)


def test_a_cell_that_expects_nothing_is_as_good_as_missing():
    empty = COUNTS.copy()
    empty.loc[0, ["cases", "expected"]] = 0
    xr.testing.assert_equal(fit(empty, AREAS).posterior, fit(COUNTS.drop(index=0), AREAS).posterior)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("size", [1e-2, 1e7])
def test_tiny_and_huge_counts_converge(model, size):
    areas = lattice(6, 6)
    expected = pd.DataFrame(size * np.array([[30, 20]] * 36), index=list(areas.ids), columns=["a", "b"])
    table = sanova.simulate.disease_map(areas, expected, tau=[2, 10], seed=4)
    assert fit(table, areas, model=model, chains=4, draws=1000, thin=None, warmup=None).converged


def test_a_short_run_warns_and_says_what_to_do():
    with pytest.warns(sanova.ConvergenceWarning, match=r"draws|thin"):
        sanova.smooth_map(
            COUNTS, AREAS, area="area", cases="cases", disease="disease", expected="expected", draws=10
        )


def test_default_contrasts_set_each_disease_against_the_rarer_ones():
    contrasts = fit(COUNTS, AREAS, draws=4).contrasts
    assert list(contrasts.columns) == ["average", "lung vs skin and lip", "skin vs lip"]
    np.testing.assert_allclose(contrasts, [[1, 2, 0], [1, -1, 1], [1, -1, -1]] / np.sqrt([3, 6, 2]))


def test_nearly_orthogonal_contrasts_are_made_orthonormal_with_a_note():
    printed = [[0.56, -0.64, -0.52], [-0.53, -0.77, 0.36], [-0.63, 0.07, -0.77]]
    result = fit(COUNTS, AREAS, contrasts=printed, draws=4)
    np.testing.assert_allclose(result.contrasts.T @ result.contrasts, np.eye(3), atol=1e-12)
    np.testing.assert_allclose(result.contrasts, printed, atol=0.02)
    assert any("orthonormal" in note for note in result.notes)


def test_labelled_contrasts_are_matched_by_name():
    given = pd.DataFrame({"rare": [2, -1, -1], "rest": [0, 1, -1]}, index=["lip", "lung", "skin"])
    contrasts = fit(COUNTS, AREAS, contrasts=given, draws=4).contrasts
    assert list(contrasts.columns) == ["average", "rare", "rest"]
    assert contrasts.loc["lip", "rare"] == pytest.approx(2 / np.sqrt(6))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "bym"}, "Did you mean 'bym2'"),
        ({"contrasts": [[1, 1, 0], [1, 0, 1], [1, 0, 0]]}, "must be orthogonal"),
        ({"contrasts": np.eye(2)}, r"shape is \(2, 2\)"),
        ({"contrasts": pd.DataFrame(np.eye(3))}, "labelled with the diseases"),
        ({"contrasts": np.eye(3), "model": "mcar"}, "takes no contrasts"),
        ({"prior": Wishart(1)}, "belongs to model='mcar'"),
        ({"prior": [Gamma(1, 1)] * 2}, "list of 3"),
        ({"prior": Gamma(1, 1), "model": "mcar"}, "Wishart"),
        ({"prior": Wishart(np.eye(2)), "model": "mcar"}, "3 × 3"),
        ({"prior": Wishart(1, df=2), "model": "mcar"}, "more than 2"),
        ({"time_prior": Gamma(1, 1)}, "only with time="),
        ({"alpha": 1.5}, "from 0 to 1"),
        ({"alpha": 0.5, "model": "bym2"}, "takes no alpha"),
        ({"alpha": 0.5, "islands": "separate"}, "Leave islands out"),
        ({"interactions": False, "model": "car"}, "nothing to leave out"),
        ({"covariates": "dose", "shared_covariates": "dose"}, "both"),
        ({"covariates": ["dose", "twice"]}, "dose, twice are collinear"),
        ({"covariates": "one"}, "one"),
        ({"draws": 10**12}, "GB of memory"),
    ],
)
def test_bad_arguments_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        fit(COUNTS.assign(twice=2 * COUNTS["dose"] + 1, one=1.0), AREAS, **options)


@pytest.mark.parametrize(
    ("spare_bytes", "draws", "kept", "noted"),
    [(0, None, 1000, False), (-1, None, 800, True), (-1, 1000, 1000, False)],
)
def test_a_huge_map_keeps_fewer_draws_unless_they_are_set(monkeypatch, spare_bytes, draws, kept, noted):
    monkeypatch.setattr("sanova.models.risks.sampling._HUGE_BYTES", 2 * 1000 * 48 * 4 + spare_bytes)
    result = fit(COUNTS, AREAS, draws=draws)
    assert result.posterior.sizes["draw"] == result.sampling.draws == kept
    assert any("keeps 800 draws" in note for note in result.notes) == noted


def test_a_separate_island_without_cases_is_refused_by_name():
    table = COUNTS.assign(
        cases=COUNTS["cases"].where((COUNTS["area"] != "c0") | (COUNTS["disease"] != "lip"), 0)
    )
    with pytest.raises(InputError, match=r"improper.*c0"):
        fit(table, AREAS, islands="separate")
    shared_level = fit(table, AREAS, islands="separate", interactions=False, chains=4, draws=1000, thin=3)
    assert shared_level.converged


@pytest.mark.parametrize(
    "bad", [lambda: Gamma(0, 1), lambda: Wishart([[1, 2], [2, 1]]), lambda: Wishart(1, df=-1)]
)
def test_bad_priors_are_refused(bad):
    with pytest.raises(InputError, match="positive"):
        bad()


@pytest.mark.parametrize("model", ["sanova", "bym2", "leroux"])
def test_the_us_counties_fit_without_a_dense_matrix(shared_data, model):
    areas = sanova.Areas.from_file(shared_data / "us_counties" / "map.gpkg", id="id")
    table = counts_on(areas).query("disease == 'lung'")
    fit(COUNTS, AREAS, model=model, draws=4)  # compiles
    tracemalloc.start()
    result = fit(table, areas, model=model, chains=1, draws=20, warmup=60)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # The fit needs about a byte for each pair of counties, and a dense matrix would add four or eight.
    assert peak < 3 * len(areas.ids) ** 2
    assert np.corrcoef(result.summary()["mean"], table["relative_risk"])[0, 1] > 0.9


@pytest.mark.parametrize("model", ["sanova", "bym2"])
def test_an_outbreak_does_not_hold_its_areas_other_periods_still(model):
    areas = lattice()
    cells = pd.MultiIndex.from_product([areas.ids, range(4)], names=["area", "year"])
    table = pd.DataFrame(
        {"cases": np.random.default_rng(1).poisson(2, 64), "expected": 2.0}, cells
    ).reset_index()
    table.loc[[5, 42], "cases"] = 100_000
    options = {"disease": None, "time": "year", "chains": 4, "draws": 1000, "thin": 10, "warmup": None}
    assert fit(table, areas, model=model, **options).converged
