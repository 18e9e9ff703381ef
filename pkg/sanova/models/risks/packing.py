"""How the draws of a map's cells are kept.

Risks are kept in single precision. A large map keeps, in half precision, the log of each risk over a rough
estimate of it. That loses a two-thousandth of the distance between the two, which is far below the Monte
Carlo error, and the risks are then worked out when they are read.
"""

import math

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sanova.counts.table import CountTable, Grid
from sanova.mcmc.settings import Sampling
from sanova.results.lazy import HALF_PRECISION_FROM, lazy_variable

# Far out in the tail of an area without data, a risk could leave the range of single precision.
_LARGEST_LOG = 70
_BLOCK_VALUES = 2**22


def estimate_name(data: CountTable) -> str:
    """The posterior variable that holds an estimate for every cell."""
    return "fitted" if data.family == "normal" else "relative_risk"


def kept_type(data: CountTable, sampling: Sampling) -> np.dtype[np.floating]:
    """Measurements may need all their digits."""
    large = sampling.chains * sampling.draws * data.low.size > HALF_PRECISION_FROM
    return np.dtype(np.float64 if data.family == "normal" else np.float16 if large else np.float32)


class Packer:
    def __init__(self, data: CountTable, sampling: Sampling) -> None:
        self.data, self.dtype = data, kept_type(data, sampling)
        count, expected = (
            data.by_period(np.where(data.informative, grid, 0.0)) for grid in (data.low, data.expected_counts)
        )
        self.rough = np.log((np.abs(count) + 1) / (np.nan_to_num(expected) + 1)).astype(np.float32)

    def from_log_risks(
        self, log_risks: Grid, areas: NDArray[np.intp] | slice = slice(None)
    ) -> NDArray[np.floating]:
        """Both are (draw, area, period, disease)."""
        single = np.clip(log_risks.astype(np.float32), -_LARGEST_LOG, _LARGEST_LOG)
        return (single - self.rough[areas]).astype(self.dtype) if self.dtype == np.float16 else np.exp(single)

    def from_risks(
        self, risks: NDArray[np.floating], areas: NDArray[np.intp] | slice = slice(None)
    ) -> NDArray[np.floating]:
        if self.dtype != np.float16:
            return risks.astype(self.dtype)
        return self.from_log_risks(np.log(np.maximum(risks, np.finfo(np.float32).tiny)), areas)

    def label(self, draws: NDArray[np.floating]) -> xr.Dataset:
        """(chain, draw, cells) as the variables that are saved."""
        data = self.data
        coords, shape = {dim: list(levels) for dim, levels in data.labels.items()}, data.shape
        variable = (("chain", "draw", *coords), draws.reshape(*draws.shape[:2], *shape))
        if self.dtype != np.float16:
            return xr.Dataset({estimate_name(data): variable}, coords)
        rough = (tuple(coords), self.rough.reshape(shape))
        return xr.Dataset({"log_risk_departure": variable, "rough_log_risk": rough}, coords)


class _Unpacker:
    def __init__(self, departures: NDArray[np.float16], rough: NDArray[np.float32]) -> None:
        self.codes, self.factors = departures.reshape(-1, *rough.shape).view(np.uint16), np.exp(rough)
        with np.errstate(over="ignore", invalid="ignore"):
            self.powers = np.exp(np.arange(2**16, dtype=np.uint16).view(np.float16).astype(np.float32))

    def __call__(self, draws: slice, areas: NDArray[np.intp]) -> NDArray[np.float32]:
        return self.powers.take(self.codes[draws].take(areas, axis=1)) * self.factors[areas]


def unpacked(stored: xr.Dataset) -> xr.Dataset:
    """The posterior, from the variables that are saved."""
    if "log_risk_departure" not in stored:
        return stored
    packed, rest = stored["log_risk_departure"], stored.drop_vars(["log_risk_departure", "rough_log_risk"])
    source = _Unpacker(packed.to_numpy(), stored["rough_log_risk"].to_numpy())
    risks = lazy_variable(tuple(map(str, packed.dims)), packed.shape, source)
    return xr.Dataset({"relative_risk": risks, **rest.data_vars}, rest.coords)


class MapDraws:
    """The draws of a map's estimates, lazy or not, as (chain, draw, area, period, disease)."""

    def __init__(self, estimates: xr.DataArray, data: CountTable) -> None:
        self._variable, self.shape = estimates.variable, (*estimates.shape[:2], *data.map_shape)

    def of_areas(self, areas: NDArray[np.intp] | slice) -> NDArray[np.floating]:
        return self._variable[:, :, areas].to_numpy().reshape(*self.shape[:2], -1, *self.shape[3:])

    def one(self, draw: int) -> NDArray[np.floating]:
        """Counted through one chain after another."""
        return self._variable[divmod(draw, self.shape[1])].to_numpy().reshape(self.shape[2:])

    def runs(self) -> list[slice]:
        """Of areas whose draws are small enough to hold."""
        step = max(1, _BLOCK_VALUES * self.shape[2] // math.prod(self.shape))
        return [slice(start, start + step) for start in range(0, self.shape[2], step)]
