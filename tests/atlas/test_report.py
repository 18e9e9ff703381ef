"""What the page holds and says, read without a browser."""

import html
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sanova
from sanova.atlas import build, sections
from sanova.atlas.moran import Residuals
from sanova.atlas.packing import pack
from tests.atlas.conftest import quick_fit
from tests.atlas.pages import embedded
from tests.geography.maps import grid
from tests.rates.planted import GammaFit, as_diseases, planted

COUNTS = {
    "cases",
    "cases_low",
    "cases_high",
    "raw",
    "population",
    "expected",
    "own_share",
    "conflict",
    "trend_raw",
}


def words(path):
    """The page without its scripts and styles."""
    return html.unescape(re.sub(r"<(script|style).*?</\1>", "", path.read_text("utf-8"), flags=re.S))


def test_every_view_equals_the_rates_of_the_same_choice(rates, tmp_path):
    page = embedded(rates.report(tmp_path / "a.html"))
    views = [
        (np.s_[:, 0, 1:, 0, :4], {}),
        (np.s_[:, 0, 0, 1, 4], {"ages": (0, 64), "pool": ["sex", "period"]}),
        (np.s_[:, 0, 0, 2, :4], {"ages": (65, None), "pool": "sex"}),
        (np.s_[:, 0, 0, 3:, 4], {"by_age": True, "pool": ["sex", "period"]}),
    ]
    for where, choice in views:
        chosen = rates.rates(**choice)
        np.testing.assert_allclose(page["upper"][where].ravel(), chosen.summary()["upper"], atol=0.51)
        np.testing.assert_allclose(
            page["p_exceeds"][where].ravel(), chosen.summary()["p_exceeds"], atol=0.0051
        )
        np.testing.assert_array_equal(page["rank_upper"][where].ravel(), chosen.ranks()["upper"])
        assert page["high"][where].sum() == len(chosen.high_areas())
    excess = rates.rates(pool="period").excess()["median"]
    np.testing.assert_allclose(page["excess_median"][:, 0, 1:, 0].ravel(), excess, atol=0.51)


def test_a_huge_table_uses_fewer_draws_in_two_passes_and_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(build, "_MOST_VALUES", 0)
    monkeypatch.setattr(build, "_ROOM", 1000)
    monkeypatch.setattr(build, "_SMALL_VIEW", 1)
    fit, _ = planted(6, draws=2000)
    text = words(fit.report(tmp_path / "a.html"))
    assert "1,000 evenly spaced draws of the fit's 2,000, and its ranks from 200" in text
    assert fit.cells.calls == 2


def test_a_large_atlas_says_that_its_ranks_are_from_rounded_draws(rates, monkeypatch, tmp_path):
    assert "draws that were rounded" not in words(rates.report(tmp_path / "a.html"))
    monkeypatch.setattr(build, "_ROOM", 3 * 400 * rates.table.shape[0] * 3 * 7 * 5)
    monkeypatch.setattr(build, "_SMALL_VIEW", 1)
    assert "draws that were rounded" in words(rates.report(tmp_path / "a.html"))


def test_findings_and_notices(rates, tmp_path):
    text = words(rates.report(tmp_path / "a.html"))
    whole = rates.rates(pool=["area", "sex", "period"]).summary().iloc[0]
    assert f"The rate across the whole map is {whole['median']:,.1f} per 100,000" in text
    assert "in <b>x</b>." in text and "There are no data for 1 area." in text
    assert text.index("holds counts of 1 to 9") < text.index("In brief")
    assert "not adjusted for age" not in text
    crude = words(GammaFit(rates.table, rates.cells, "crude", rates.areas).report(tmp_path / "b.html"))
    assert crude.index("not adjusted for age") < crude.index("In brief")


def test_a_map_of_populations_is_crude_unless_it_has_strata(areas, tmp_path):
    rows = pd.MultiIndex.from_product([areas.ids, ["young", "old"]], names=["id", "age"]).to_frame(
        index=False
    )
    rows = rows.assign(n=20 + rows.index, people=1000)
    adjusted = quick_fit(rows, areas, cases="n", population="people", strata="age", model="bym2")
    assert "adjusted for 'age'" in words(adjusted.report(tmp_path / "a.html"))
    crude = quick_fit(rows.query("age == 'old'"), areas, cases="n", population="people", model="bym2")
    text = words(crude.report(tmp_path / "b.html"))
    assert "not adjusted for age" in text and "1 to 9" not in text


def assert_only_flags_differ(first, second):
    """Which estimates are reliable or high depends on the counts. No number does."""
    one, other = embedded(first), embedded(second)
    assert set(one) == set(other)
    for name in set(one) - {"high", "unreliable"}:
        np.testing.assert_array_equal(one[name], other[name])
    assert "7,919" not in words(second) and "urprise" not in words(second)


def test_a_public_pages_numbers_are_the_same_whatever_the_counts(tmp_path):
    fit, _ = planted(8, edit=as_diseases)
    low, high = fit.table.low + 7919, fit.table.high + 7919
    low[0], high[0] = 1, 9
    other = replace(fit.table, low=low, high=high, notes=("Left out 7,919 cases of unknown age.",))
    pages = [
        each.report(tmp_path / f"{at}.html", public=True)
        for at, each in enumerate([fit, GammaFit(other, fit.cells)])
    ]
    assert_only_flags_differ(*pages)
    assert not {name for name in embedded(pages[0]) if name in COUNTS or "excess" in name}
    assert "no formal guarantee of privacy" in words(pages[0]) and "1 to 9" not in words(pages[0])


def test_a_map_fits_public_numbers_are_the_same_whatever_the_counts(over_time, tmp_path):
    data = over_time.table
    changed = replace(data, low=data.low + 7919, high=data.high + 7919)
    other = type(over_time)(
        over_time.posterior, over_time.sampling, ["7,919 cases"], changed, over_time.areas, over_time._model
    )
    first, second = (
        fit.report(tmp_path / f"{at}.html", public=True) for at, fit in enumerate([over_time, other])
    )
    assert_only_flags_differ(first, second)
    assert 7919 + 150 in embedded(other.report(tmp_path / "ordinary.html"))["cases"]


def test_unreliable_estimates_are_withheld_on_request(rates, tmp_path):
    marked = embedded(rates.report(tmp_path / "a.html", public=True))
    withheld = embedded(rates.report(tmp_path / "b.html", public=True, withhold=True))
    unreliable = marked["unreliable"] == 1
    assert unreliable[:, 0, 1:, 0, :4].ravel().tolist() == (~rates.summary()["reliable"]).tolist()
    hidden = withheld["withheld"] == 1
    assert unreliable.any() and hidden[unreliable].all() and not hidden.all()
    for name in ("median", "lower", "upper", "p_exceeds", "rank"):
        np.testing.assert_array_equal(withheld[name], np.where(hidden, np.nan, marked[name]))
    with pytest.raises(sanova.InputError, match="public=True"):
        rates.report(tmp_path / "c.html", withhold=True)


@pytest.mark.parametrize(
    ("pattern", "verdict"),
    [
        (lambda row, column: (-1) ** (row + column), "is over-smoothed"),
        (lambda row, column: row - 3.5, "is left"),
    ],
)
def test_morans_test_sees_both_faults(pattern, verdict):
    areas = sanova.Areas.from_geodataframe(grid(8, 8), id="id", contiguity="rook")
    generator, flat = np.random.default_rng(0), np.full((64, 1), 100.0)
    observed = generator.poisson(100 + 20 * pattern(*np.indices((8, 8)))).reshape(64, 1)
    residuals = Residuals(areas, ["lung"], observed, flat, flat, flat, generator.normal(100, 1, (64, 1, 50)))
    assert residuals.table()["p_value"].iloc[1] < 0.001
    assert verdict in sections.moran(residuals)[0].text


def test_packing_keeps_large_negative_and_missing_values(tmp_path):
    values = xr.DataArray([[6.5e9, -0.26], [np.nan, 0.04]], dims=["area", "disease"])
    data = {"fields": {"x": pack(values, xr.DataArray([0, 1], dims="disease"))}}
    (tmp_path / "a.html").write_text(f'<script type="application/json">{json.dumps(data)}</script>')
    np.testing.assert_array_equal(embedded(tmp_path / "a.html")["x"], [[6.5e9, -0.3], [np.nan, 0]])
