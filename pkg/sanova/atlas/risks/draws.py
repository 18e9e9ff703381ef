"""A posterior of relative risks, read a few areas at a time."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sanova.counts.table import Grid
from sanova.rates.blocks import Blocks
from sanova.rates.measures import Values
from sanova.rates.selection import Labels


class RiskBlocks(Blocks):
    """`variable` is (chain, draw, area, the other labels)."""

    def __init__(self, variable: xr.DataArray, labels: Labels) -> None:
        columns = {dim: levels for dim, levels in labels.items() if dim != "area"}
        super().__init__(labels, columns, len(labels["area"]), variable.shape[0] * variable.shape[1])
        self._variable = variable.variable

    def each(self, visit: Callable[[slice, Values], None]) -> None:
        def read(units: slice) -> None:
            block = self._variable[:, :, units].to_numpy().reshape(self.shape[2], -1, self.shape[1])
            visit(units, np.ascontiguousarray(np.moveaxis(block, 0, -1)))

        self.in_runs(read)


class RiskCells:
    """The risks times each disease's rate at a risk of 1, which makes them `CellRates`."""

    def __init__(self, variable: xr.DataArray, base_rate: Grid) -> None:
        self.chains, self.draws = variable.shape[:2]
        self._variable, self._base_rate = variable.variable, base_rate.astype(np.float32)

    def block(self, draws: slice, areas: NDArray[np.intp]) -> NDArray[np.float32]:
        risks = self._variable[:, :, areas].to_numpy()
        return np.asarray(risks.reshape(-1, *risks.shape[2:])[draws] * self._base_rate, dtype=np.float32)
