"""Simulated data with a known truth, for planning studies and for checking methods."""

from sanova.simulate.arrays import cross_classified, means_array
from sanova.simulate.levels import factorial, level_effects
from sanova.simulate.maps import disease_map, measurement_map
from sanova.simulate.rates import from_fit, rate_table
from sanova.simulate.variance import variance_case, variance_components

__all__ = [
    "cross_classified",
    "disease_map",
    "factorial",
    "from_fit",
    "level_effects",
    "means_array",
    "measurement_map",
    "rate_table",
    "variance_case",
    "variance_components",
]
