"""The page of evidence must say what the committed results show."""

import pandas as pd
import pytest

from replications import records, verdicts
from tests.docs.examples import DOCS

SMALLEST = "Smallest fifth of areas"


def results(name):
    return pd.read_csv(verdicts.RESULTS / f"{name}.csv")


def rates_of(places):
    """By table, then by rate, with a column for each method."""
    keys, scores = ["table", "quantity", "data", "share"], results("held_out.rates")
    return (
        scores[scores["data"].isin(places)].pivot(index=keys, columns="method", values="value").sort_index()
    )


@pytest.fixture(scope="module")
def rates():
    return rates_of(verdicts.BESIDE_OTHERS)


@pytest.mark.parametrize(
    "name", sorted(page.stem for page in DOCS.glob("*.md") if "<!-- replications:" in page.read_text("utf-8"))
)
def test_the_tables_are_those_of_the_results(name):
    page = (DOCS / f"{name}.md").read_text(encoding="utf-8")
    assert page == records.filled(page, "replications", verdicts.table), "Run python -m replications --docs."


def test_every_calibration_passes():
    files = sorted(verdicts.RESULTS.glob("calibration.*.csv"))
    assert files
    assert [file.name for file in files if not pd.read_csv(file)["passed"].all()] == []


def test_the_verdicts_on_the_error_of_rates(rates):
    ratios = rates.loc["Error of smooth_rates over another"]
    early = ratios.loc["Under 65"]
    assert (early.filter(like="BYM2") < 1).all(axis=None)
    assert early["mgcv"]["Michigan", 0.1] == pytest.approx(1, abs=0.1)
    assert (early["mgcv"].drop(("Michigan", 0.1)) < 0.9).all()
    assert (ratios.loc["All ages", "England and Wales"].drop(columns="robust=False").max(axis=1) < 1).all()
    assert ratios.loc["All ages", "Michigan"].max(axis=None) < 1.05
    assert ratios.loc[list(verdicts.RATES), "robust=False"].max() < 1.015


def test_the_verdicts_on_exceptions():
    planted = results("planted_rates").query("method == 'smooth_rates'").set_index("quantity")["value"]
    assert planted["Their estimate"] > 2.1
    assert planted.filter(like="held").between(0.85, 0.98).all()
    italy = rates_of(["Italy"])
    assert (italy.loc["Error of smooth_rates over another", "2020"]["robust=False"] < 0.75).all()
    assert (italy.loc["Coverage, predictive", "2020"]["smooth_rates"] > 0.92).all()
    worst_hit = italy.loc["Error over raw", "2020, worst hit"]
    assert worst_hit["smooth_rates"].between(1, worst_hit["robust=False"]).all()
    assert results("planted")["passed"].all()


def test_the_verdicts_on_the_default_run_and_on_projections():
    assert results("default_runs")["passed"].all()
    areas = results("backtests").query("unit == 'Areas'").set_index("data")
    assert (areas[["over_line", "over_recent_mean"]] < 1).all(axis=None)
    assert areas["held"].drop("Italy").between(0.9, 0.98).all()
    assert areas["held"]["Italy"] > 0.98
    whole = results("backtests").query("unit == 'Whole map'").set_index("data")
    yearly = whole.drop("Switzerland, weeks")
    assert round((yearly["held"] * yearly["forecasts"]).sum() / yearly["forecasts"].sum(), 2) == 0.96
    assert whole["held"]["Switzerland, weeks"] > 0.98
    assert (whole["over_line"] > 1).sum() == 3


def test_the_verdicts_on_the_swiss_excess():
    found = results("swiss_excess").set_index("method")
    assert found["agrees"].all()
    independent, correlated = (
        found.loc[f"Quasi-Poisson, {each} weeks"] for each in ("independent", "correlated")
    )
    assert 1.8 < independent["width_ratio"] < 2.2 and independent["held"] < 4
    assert 2 / 3 < correlated["width_ratio"] < 3 / 2


def test_the_verdicts_on_the_intervals_of_rates(rates):
    held = rates.loc["Coverage, predictive"]
    assert (held.loc["Under 65"]["BYM2, one risk"] < 0.9).all()
    assert held.loc[SMALLEST, "smooth_rates"].xs(0.1, level="share").between(0.895, 0.915).all()
    shown = held.loc[list(verdicts.RATES), "smooth_rates"].drop(SMALLEST, level="quantity")
    assert shown.between(0.92, 0.98).all()
    assert held.loc[SMALLEST, "smooth_rates"].xs(0.5, level="share").between(0.92, 0.98).all()


def test_the_verdicts_on_life_expectancy_and_the_scan():
    scores = results("held_out.life_expectancy").set_index("table")["value"]
    assert (scores["Error over Chiang's"] < 0.5).all()
    assert scores[["Coverage, predictive", "Coverage, widened"]].between(0.92, 0.98).all()
    flat = results("clusters").query("map.str.startswith('Flat')")
    assert ((flat["share"] - 0.05).abs() < 3 * (0.05 * 0.95 / flat["maps"]) ** 0.5).all()


def test_the_verdicts_on_the_models_of_maps():
    errors = results("held_out.maps").pivot(index=["data", "share"], columns="method", values="value")
    average = errors.loc["Average"].mean().sort_values()
    assert set(average.index[:2]) == {"mcar", "array"}
    assert average["array"] == pytest.approx(average["mcar"], abs=0.02)
    assert errors.max().idxmin() == "mcar" and errors["mcar"].max() < 1.08
    over_time, several = (errors.filter(regex=words, axis=0) for words in ("years", "cancers|sexes"))
    assert (over_time["array"] < over_time["mcar"]).all()
    assert set(several.mean().nlargest(3).index) == {"car", "bym2", "leroux"}
    assert (errors.loc["Pennsylvania", "sanova"] > errors.loc["Pennsylvania", "mcar"]).all()


def test_the_verdicts_on_minnesota():
    figures = results("zhang_hodges_banerjee").set_index(["table", "quantity"]).sort_index()
    errors, held, fits = (figures.loc[table] for table in ("Table 3", "Coverage", "Table 4"))
    explained = ["Data1: MCAR, R = 0.002", "Data2: MCAR, R = 0.002", "Data5: MCAR, R = 200"]
    others = errors["note"].dropna().drop([*explained, "Data6: MCAR, R = 200"])
    assert len(others) <= 2
    held = held["ours"]
    assert held.filter(like="SANOVA").between(0.91, 0.98).all()
    assert (held[["Data1: MCAR, R = 0.002", "Data3: MCAR, R = 0.002"]] > 0.9).all()
    assert (held[["Data3: MCAR, R = 200", "Data4: MCAR, R = 200"]] < 0.99).all()
    gaps = (fits["paper"] - fits["ours"]).filter(like=": DIC")
    assert gaps.filter(regex="SANOVA|R = 0.002").abs().max() < 3
    assert gaps.filter(regex="^CAR").between(7, 13).all()


def test_the_verdicts_on_the_array_prior():
    figures = results("volfovsky_hoff").set_index(["table", "quantity"]).sort_index()
    assert (figures.loc["Figure 4", "ours"] > 0.5).all()
    ratios = figures.loc[["Table 5", "Figure 8"]].dropna(subset="paper")
    beyond = (ratios["ours"] - ratios["paper"]).abs() > 2 * 2**0.5 * ratios["mc_error"]
    assert beyond.sum() <= 2


def test_the_cost_of_the_default_model_is_worked_out(tmp_path):
    errors = {("A", "array"): 0.9, ("A", "sanova"): 1.3, ("A", "bym2 on contrasts"): 1.0}
    errors |= {("Average", "array"): 0.95, ("Average", "sanova"): 1.2, ("Average", "bym2 on contrasts"): 1.05}
    rows = [(data, 0.1, method, value, 0.02) for (data, method), value in errors.items()]
    frame = pd.DataFrame(rows, columns=["data", "share", "method", "value", "mc_error"])
    frame.to_csv(tmp_path / "held_out.maps.csv")
    text = verdicts.table("held_out_maps", tmp_path)
    assert "| A | 0.1 | 0.90 | 1.30 | 1.00 | 0.02 |" in text
    assert "errs 20% more than the best of these on average, and up to 30% more" in text
    assert "errs 5% less on average, and at worst 10% less" in text
