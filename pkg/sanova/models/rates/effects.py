"""What the covariates and the known regions do in a fit of rates."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from sanova.counts.table import CountTable, Grid
from sanova.models.rate_ratios import Effect, of_covariate, varying_dims
from sanova.models.rates.cells import ModelCells
from sanova.models.rates.formulation import expected_cases, whole_map_cases


def _by_levels(table: CountTable, cases: Grid, draws: Grid, disease: int) -> tuple[Grid, dict[str, Grid]]:
    """From (chain, draw, column), one disease's mean over its cases, overall and at each level."""
    dims = [dim for dim in table.dims[1:] if dim != "disease"]
    draws = draws.reshape(*draws.shape[:2], *table.shape[1:])
    if "disease" in table.dims:
        draws, cases = draws[..., disease], cases[..., disease]

    def mean(kept: str | None) -> Grid:
        axes = tuple(axis - len(dims) for axis, dim in enumerate(dims) if dim != kept)
        return np.asarray((draws * cases).sum(axis=axes) / cases.sum(axis=axes))

    return mean(None), {dim: mean(dim) for dim in varying_dims(table)}


def covariate_effects(table: CountTable, posterior: xr.Dataset) -> Iterator[Effect]:
    slopes = iter(np.moveaxis(posterior["coefficient"].to_numpy(), 2, 0) if table.covariates else ())
    cases = whole_map_cases(table)
    for covariate in table.covariates:
        shifts = None
        if covariate.name in posterior.indexes.get("shifted_slope", ()):
            shifts = posterior["slope_shift"].sel(shifted_slope=covariate.name).to_numpy()
        for place, disease in enumerate(table.diseases or (None,)):
            by_level = None if shifts is None else _by_levels(table, cases, shifts, place)[1]
            yield of_covariate(table, covariate, disease, next(slopes), by_level)


def region_effects(table: CountTable, cells: ModelCells) -> Iterator[Effect]:
    """The mean effect of each region's areas.

    The region's own term would leave out what neighbours explain.
    """
    design, cases = cells.design, whole_map_cases(table)
    expected = expected_cases(table, cases).sum(axis=(0, 2))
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
            yield Effect(
                f"region[{region}]", disease, unit, None, *_by_levels(table, cases, by_column, place)
            )
