"""What the fits of `bayes_anova` and `smooth_anova` share: cell means and the normal likelihood."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sanova.bayes.components.data import CellData
from sanova.design.state import design_state, restore_design
from sanova.errors import counted
from sanova.mcmc.settings import Sampling
from sanova.results.bayesian import BayesianResult
from sanova.results.draws import summarize

_BLOCK_VALUES = 2**21
_LOG_2PI = math.log(2 * math.pi)


class ComponentsFit(BayesianResult):
    """A fit in which a cell's mean is `grand_mean` plus one effect of each term."""

    def __init__(
        self, posterior: xr.Dataset, sampling: Sampling, notes: Iterable[str], data: CellData
    ) -> None:
        super().__init__(posterior, sampling, notes)
        self._data = data

    @abstractmethod
    def _effects(self) -> np.ndarray:
        """The effects of every term side by side, as (chain, draw, effect)."""

    @abstractmethod
    def _positions(self, codes: np.ndarray) -> np.ndarray:
        """For each row of factor codes, each term's place in `_effects`; negative where it has none."""

    def _mean_draws(self, positions: np.ndarray) -> np.ndarray:
        total = np.repeat(self.posterior["grand_mean"].values[..., None], len(positions), axis=2)
        for places in positions.T:
            total += self._effects()[..., places] * (places >= 0)
        return total

    def _summarise(self, count: int, draws: Callable[[slice], np.ndarray], level: float) -> pd.DataFrame:
        """Summarise `count` quantities, holding only a block of their draws at a time."""
        blocks = [summarize(draws(block), level=level) for block in self._blocks(count)]
        return pd.concat(blocks, ignore_index=True)

    def _blocks(self, count: int) -> list[slice]:
        step = max(1, _BLOCK_VALUES // self.posterior["error_sd"].size)
        return [slice(start, start + step) for start in range(0, max(count, 1), step)]

    def _cell_table(self, codes: np.ndarray, n: np.ndarray, raw: np.ndarray, level: float) -> pd.DataFrame:
        positions = self._positions(codes)
        estimates = self._summarise(len(codes), lambda block: self._mean_draws(positions[block]), level)
        estimates.insert(0, "n", n)
        estimates.insert(1, "raw", raw)
        factors = self._data.design.factors
        levels = {f.name: pd.Series(f.values).to_numpy()[codes[:, i]] for i, f in enumerate(factors)}
        return beside(levels, estimates)

    def _cell_labels(self) -> list[str]:
        factors = self._data.design.factors
        return [
            ", ".join(f.levels[code[i]] for i, f in enumerate(factors)) for code in self._data.cells.codes
        ]

    @cached_property
    def _cell_positions(self) -> np.ndarray:
        return self._positions(self._data.cells.codes)

    def _observed(self) -> np.ndarray:
        return self._data.design.y[:, 0]

    def _log_likelihood(self, observations: slice) -> np.ndarray:
        means = self._mean_draws(self._cell_positions[self._data.cells.index[observations]])
        sd = self.posterior["error_sd"].values[..., None]
        return -0.5 * (_LOG_2PI + ((self._observed()[observations] - means) / sd) ** 2) - np.log(sd)

    @cached_property
    def _squares(self) -> tuple[np.ndarray, float]:
        """The residual sum of squares of each draw, and at the posterior mean."""
        cells = self._data.cells
        at_mean = float(cells.within.sum())
        each = np.full(self.posterior["error_sd"].shape, at_mean)
        for block in self._blocks(len(cells.counts)):
            gaps = self._mean_draws(self._cell_positions[block]) - cells.means[block, 0]
            each += gaps**2 @ cells.counts[block]
            at_mean += float(gaps.mean(axis=(0, 1)) ** 2 @ cells.counts[block])
        return each, at_mean

    def _deviance(self, squares: Any, sd: Any) -> float:
        return float(np.mean(self._data.design.n_rows * (_LOG_2PI + 2 * np.log(sd)) + squares / sd**2))

    def _mean_deviance(self) -> float:
        return self._deviance(self._squares[0], self.posterior["error_sd"].values)

    def _deviance_at_mean(self) -> float:
        return self._deviance(self._squares[1], self.posterior["error_sd"].values.mean())

    def _lead(self) -> list[str]:
        counts = self._data.cells.counts
        sizes = f"{counts.min():,}" + ("" if counts.min() == counts.max() else f" to {counts.max():,}")
        return [f"{counted(self._data.design.n_rows, 'row')} in {counted(len(counts), 'cell')} of {sizes}."]

    def _state(self) -> dict[str, Any]:
        description, arrays = design_state(self._data.design)
        return {"design": description, "arrays": arrays}

    @staticmethod
    def _restore_data(state: dict[str, Any]) -> CellData:
        return CellData.of(restore_design(state["design"], state["arrays"]))


def beside(levels: dict[str, np.ndarray], estimates: pd.DataFrame) -> pd.DataFrame:
    """Factor columns, then estimates. A factor named like an estimate, such as "n", becomes "n_level"."""
    columns = {f"{name}_level" if name in estimates else name: values for name, values in levels.items()}
    return pd.concat([pd.DataFrame(columns), estimates], axis=1)


def cell_draws_of(fit: ComponentsFit) -> tuple[np.ndarray, list[str]]:
    """The draws of each occupied cell's mean, and the cells' labels, to check them against R."""
    return fit._mean_draws(fit._cell_positions), fit._cell_labels()
