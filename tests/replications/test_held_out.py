import numpy as np
import pandas as pd
import pytest

from replications.harness import Study
from replications.held_out import maps, rates
from replications.held_out.splits import ratio_and_error


def test_a_ratio_has_no_error_where_it_is_the_same_in_every_split():
    others = pd.Series([1.0, 2.0, 6.0])
    assert ratio_and_error(others / 2, others) == pytest.approx((0.5, 0))
    assert ratio_and_error(pd.Series([2.0, 1.0, 6.0]), others) == pytest.approx((1, 1 / (3 * np.sqrt(3))))


def test_the_models_of_maps_are_scored_against_the_best_but_the_array_prior(shared_data):
    scores = pd.DataFrame(maps.run(Study(quick=True))).pivot(index="method", columns="data", values="value")
    assert scores["Scotland"].drop("array").min() == 1
    np.testing.assert_allclose(scores["Average"], scores["Scotland"], rtol=1e-12)


def test_smoothed_rates_under_65_beat_the_raw_ones_on_held_out_deaths(shared_data):
    scores = pd.DataFrame(rates.run(Study(quick=True))).set_index(["table", "quantity", "method"])["value"]
    assert scores["Error over raw", "Under 65", "smooth_rates"] < 1
