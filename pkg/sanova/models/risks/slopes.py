"""The slopes of a disease map, and what each multiplies."""

import numpy as np

from sanova.models.risks.data import Grid, MapData
from sanova.models.risks.model import MapModel
from sanova.models.slopes import Slope


def list_slopes(data: MapData, model: MapModel) -> list[Slope]:
    own = [name for name in data.covariate_names if name not in model.shared_covariates]
    slopes = [Slope(name, disease) for name in own for disease in data.diseases]
    return slopes + [Slope(name, None) for name in model.shared_covariates]


def slope_values(data: MapData, slopes: list[Slope]) -> Grid:
    """(slope, area, period, disease): what each slope multiplies, in the user's units."""
    values = np.zeros((len(slopes), *data.low.shape))
    for number, slope in enumerate(slopes):
        acts = [slope.disease in (None, disease) for disease in data.diseases]
        values[number] = data.covariates[..., data.covariate_names.index(slope.covariate)] * acts
    return values
