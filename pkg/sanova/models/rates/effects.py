"""What the covariates and the known regions do in a fit of rates."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from sanova.counts.table import CountTable
from sanova.models.rate_ratios import Effect, by_levels, of_covariate
from sanova.models.rates.cells import ModelCells
from sanova.models.rates.formulation import expected_cases, whole_map_cases


def covariate_effects(table: CountTable, posterior: xr.Dataset) -> Iterator[Effect]:
    slopes = iter(np.moveaxis(posterior["coefficient"].to_numpy(), 2, 0) if table.covariates else ())
    for covariate in table.covariates:
        shifts = None
        if covariate.name in posterior.indexes.get("shifted_slope", ()):
            shifts = posterior["slope_shift"].sel(shifted_slope=covariate.name).to_numpy()
        for disease in table.diseases or (None,):
            yield of_covariate(table, covariate, disease, next(slopes), shifts)


def region_effects(table: CountTable, cells: ModelCells) -> Iterator[Effect]:
    """The mean effect of each region's areas.

    The region's own term would leave out what neighbours explain.
    """
    design = cells.design
    expected = expected_cases(table, whole_map_cases(table)).sum(axis=(0, 2))
    for number, region in enumerate(design.regions):
        own = np.flatnonzero((design.region_of == number) & (expected > 0))
        if not len(own):
            continue
        mean = (
            sum(cells.effects[:, area].astype(float) * expected[area] for area in own) / expected[own].sum()
        )
        by_column = np.reshape(mean @ design.shapes, (cells.chains, cells.draws, -1))
        for place, disease in enumerate(table.diseases or ("all",)):
            unit = f"{region} against the whole map"
            yield Effect(f"region[{region}]", disease, unit, None, *by_levels(table, by_column, place))
