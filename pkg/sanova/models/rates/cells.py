"""The draws of a fit's cells, rebuilt from its terms a block at a time."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sanova.counts.table import CountTable
from sanova.mcmc.native.compiling import Pinned
from sanova.mcmc.native.lanes import WIDTH
from sanova.models.rates.formulation import Design, order_of_ids
from sanova.sampler.arrays import NONE, Floats, aligned, aligned_zeros, whole_blocks
from sanova.sampler.pieces.likelihoods import WIDE_CELL
from sanova.sampler.pieces.plan import Step, take_steps
from sanova.sampler.pieces.rebuild import RUN, Rebuild, rebuild
from sanova.sampler.problem import BETA_BINOMIAL, NEGATIVE_BINOMIAL

Block = NDArray[np.float32]


def _filled(draws: NDArray[Any]) -> NDArray[Any]:
    """With the last draw repeated to fill the last group of eight."""
    return draws[np.minimum(np.arange(whole_blocks(len(draws))), len(draws) - 1)]


def _in_groups(draws: NDArray[Any]) -> Floats:
    """(draw, ...) as (group of eight, ..., lane)."""
    filled = _filled(draws)
    return aligned(np.moveaxis(filled.reshape(len(filled) // WIDTH, WIDTH, *draws.shape[1:]), 1, -1))


class ModelCells:
    """The `CellRates` of the array prior."""

    def __init__(self, table: CountTable, design: Design, posterior: xr.Dataset, seed: int) -> None:
        self.table, self.design, self.seed = table, design, seed % 2**63
        self.chains, self.draws = posterior.sizes["chain"], posterior.sizes["draw"]
        count, areas, diseases = (
            self.chains * self.draws,
            table.shape[0],
            len(table.labels.get("disease", "-")),
        )

        def flat(name: str, *shape: int) -> NDArray[Any]:
            return (
                posterior[name].to_numpy().reshape(count, *shape)
                if name in posterior
                else np.zeros((count, *shape))
            )

        hidden = np.concatenate([np.zeros(0, np.int64), *(total.cells for total in table.totals)])
        self.effects = flat("area_effect", areas, len(design.shapes))
        self.whole_map = flat("whole_map", table.low[0].size)
        self.slopes = flat("coefficient", len(table.covariates), diseases)[:, list(design.local)]
        if "slope_shift" in posterior:
            shifts = flat("slope_shift", len(design.local), table.low[0].size // diseases, diseases)
            self.slopes = (self.slopes[:, :, None] + shifts).reshape(count, len(design.local), -1)
        varies = design.family in (NEGATIVE_BINOMIAL, BETA_BINOMIAL)
        self.theta = flat("sd", posterior.sizes["component"])[:, -1] ** -2 if varies else np.ones(count)
        self._hidden_counts = flat("hidden_count", len(hidden))
        self._groups = [_in_groups(draws) for draws in (self.whole_map, self.slopes, self.theta)]
        size = np.where(table.informative, table.population, 0.0)
        high = np.minimum(table.high, size) if table.family == "binomial" else table.high
        self.low, self.high, self.size = (
            np.where(size > 0, grid, 0.0).reshape(areas, -1) for grid in (table.low, high, size)
        )
        self._hidden = np.full(self.low.shape, NONE)
        self._hidden.flat[hidden] = np.arange(len(hidden))
        self._keys = np.argsort(order_of_ids(table))

    def block(self, draws: slice, areas: NDArray[np.intp]) -> Block:
        """Cases per person, as (draw, area, the table's other dimensions).

        A slice with a step works out only its own draws, in which the cells' own variation is drawn anew.
        """
        return self._rebuild(draws, np.asarray(areas), as_rates=True)

    def predictor(self, draws: slice, areas: NDArray[np.intp]) -> Block:
        """The log rate, or log odds, before the cells' own variation."""
        return self._rebuild(draws, np.asarray(areas), as_rates=False)

    def weighted_predictor(self, area: int, weights: NDArray[np.floating]) -> Floats:
        """(draw, sum): one area's predictor times (column, sum) weights, without rebuilding its cells."""
        used = np.flatnonzero(weights.any(axis=1))
        # Taking every column by its index would copy them.
        whole_map = self.whole_map if len(used) == len(weights) else self.whole_map[:, used]
        weights = weights[used]
        sums = self.effects[:, area] @ (self.design.shapes[:, used] @ weights) + whole_map @ weights
        for number, values in enumerate(self.covariates(np.array([area]))[0, used].T):
            sums += self.slopes[:, number, used % self.slopes.shape[2]] @ (values[:, None] * weights)
        return np.asarray(sums)

    def covariates(self, areas: NDArray[np.intp]) -> Floats:
        """(area, column, covariate), centred: those that vary between areas."""
        values = np.empty((len(areas), self.low.shape[1], len(self.design.local)))
        for number, at in enumerate(self.design.local):
            own = np.broadcast_to(self.table.covariates[at].values, self.table.shape)[areas]
            values[:, :, number] = own.reshape(len(areas), -1) - self.design.centres[number]
        return values

    def _rebuild(self, draws: slice, areas: NDArray[np.intp], *, as_rates: bool) -> Block:
        count = self.chains * self.draws
        wanted = range(count)[draws]
        if wanted.step == 1:
            (first, skipped), last = divmod(wanted.start, WIDTH), whole_blocks(wanted.stop) // WIDTH
            rows = np.minimum(np.arange(first * WIDTH, last * WIDTH), count - 1)
            whole_map, slopes, theta = (groups[first:last] for groups in self._groups)
        else:
            first, skipped, rows = 0, 0, _filled(np.array(wanted, dtype=np.intp))
            whole_map, slopes, theta = (
                _in_groups(each[rows]) for each in (self.whole_map, self.slopes, self.theta)
            )
        hidden = self._hidden[areas]
        used = hidden[hidden != NONE]
        hidden[hidden != NONE] = np.arange(len(used))
        state = Rebuild(
            family=self.design.family,
            seed=self.seed,
            keys=self._keys[areas],
            low=self.low[areas],
            high=self.high[areas],
            size=self.size[areas],
            hidden=hidden,
            shapes=np.ascontiguousarray(self.design.shapes),
            covariates=self.covariates(areas),
            whole_map=whole_map,
            effects=np.ascontiguousarray(self.effects[rows[:, None], areas], np.float32),
            slopes=slopes,
            theta=theta,
            hidden_counts=np.ascontiguousarray(self._hidden_counts[rows[:, None], used], np.float32),
            first_group=first,
            out=np.empty((len(areas), self.low.shape[1], len(rows)), np.float32),
            stream=np.zeros((4, WIDTH), np.uint64),
            own=aligned_zeros(1, len(self.design.shapes), WIDTH),
            cells=aligned_zeros(1, self.low.shape[1], WIDTH),
            counts=aligned_zeros(WIDTH),
            tries=aligned_zeros(4, RUN, WIDTH),
            stream_before=np.zeros((4, WIDTH), np.uint64),
            cell=np.zeros(1, WIDE_CELL),
        )
        take_steps([Step(rebuild, Pinned(state), as_rates)])
        # In memory the draws are the last axis, along which they are sorted.
        block = np.moveaxis(state.out[..., skipped : skipped + len(wanted)], -1, 0)
        return block.reshape(len(wanted), len(areas), *self.table.shape[1:])
