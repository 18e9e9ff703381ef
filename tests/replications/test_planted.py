from replications import planted
from replications.harness import Study


def test_hot_spots_of_four_times_are_found_by_every_list():
    rows = list(planted.run(Study(quick=True)))
    assert len(rows) == 4 and all(row.power == 1 and row.passed for row in rows)
