"""The slopes of a disease map, and what each multiplies."""

import numpy as np

from sanova.counts.table import CountTable, Grid
from sanova.models.risks.model import MapModel
from sanova.models.slopes import Slope


def list_slopes(data: CountTable, model: MapModel) -> list[Slope]:
    own = [name for name in data.covariate_names if name not in model.shared_covariates]
    slopes = [Slope(name, disease) for name in own for disease in data.diseases]
    return slopes + [Slope(name, None) for name in model.shared_covariates]


def slope_values(data: CountTable, slopes: list[Slope]) -> Grid:
    """(slope, area, period, disease): what each slope multiplies, in the user's units."""
    values = np.zeros((len(slopes), *data.map_shape))
    for number, slope in enumerate(slopes):
        acts = [slope.disease in (None, disease) for disease in data.diseases]
        values[number] = (
            data.by_period(data.covariates[data.covariate_names.index(slope.covariate)].values) * acts
        )
    return values
