import sanova
from benchmarks import atlas
from benchmarks.problems import BRIEFLY, quietly


def test_a_page_is_opened_and_switched(browser, tmp_path):
    columns = {"area": "fips", "cases": "deaths", "disease": "period", "population": "births"}
    fit = quietly("smooth_map", *sanova.datasets.north_carolina(), **columns, **BRIEFLY)
    page = fit.report(tmp_path / "report.html")
    row = atlas.measure("page", page, ("measure", "disease"), repeats=1)
    assert row.megabytes == page.stat().st_size / 1e6
    assert row.seconds_to_open > 0
    assert 0 < row.seconds_to_switch <= row.slowest_switch
