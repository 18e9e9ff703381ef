"""A baseline and its projections, in the browser."""

from dataclasses import replace

import pytest
from selenium.webdriver import Keys

from tests.atlas.pages import choose, find
from tests.rates.planted import planted


@pytest.fixture(scope="module")
def past(areas):
    return planted(areas=areas, edit=lambda table: replace(table, baseline_periods=3))[0]


def test_the_page_marks_projections_and_maps_the_excess(past, opened):
    page = opened(past)
    choose(page, measure="Above the baseline")
    assert find(page, ".view-title").text.endswith("2008")
    whole = past.rates(pool=["area", "sex"]).above_baseline().iloc[0]
    assert f"{whole['expected']:,.0f}" in find(page, ".panel").text and find(page, ".panel .projected")
    find(page, "[name=find]").send_keys(past.table.labels["area"][4], Keys.ENTER)
    assert find(page, ".mapped").text.startswith("Above the baseline, 2008 · ")
    find(page, ".panel .close").click()
    choose(page, measure="Smoothed rate", period="2008 (projected)")
    assert "Projected" in find(page, ".marks").text
    assert "Projected from other periods" in find(page, ".panel").text
    assert "Clearly high" not in find(page, ".panel").text
