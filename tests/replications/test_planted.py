from replications import planted, trends
from replications.harness import Study


def test_hot_spots_of_four_times_are_found_by_every_list():
    rows = list(planted.run(Study(quick=True)))
    assert len(rows) == 4 and all(row.power == 1 and row.passed for row in rows)


def test_a_large_areas_trend_is_declared_when_a_regressions_is():
    rows = list(trends.run(Study(quick=True)))
    assert [row.share for row in rows if row.method == "smooth_rates"] == [
        row.share for row in rows if row.method == "Least squares"
    ]
