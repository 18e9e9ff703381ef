from replications.calibration import maps, rates
from replications.harness import Study


def test_the_map_sampler_is_calibrated_and_a_wrong_exponent_is_caught():
    rows = list(maps.run(Study(quick=True)))
    assert [row.planted for row in rows] == [False, False, False, True]
    assert [row for row in rows if not row.passed] == []


def test_rates_are_calibrated_and_hidden_counts_taken_at_their_bound_are_caught():
    rows = list(rates.run(Study(quick=True)))
    assert [row.planted for row in rows] == [False, False, True]
    assert [row for row in rows if not row.passed] == []
