"""The figures that a fit of rates publishes, by which its chains are judged and their length is chosen.

Every cell is screened for slow mixing, from a digest of the draws. The cells of some areas are then measured
in full: a fair sample, and the areas that seem worst. They are taken before their own variation, which is
drawn afresh and so could only hide a fault.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import xarray as xr

from sanova.counts.table import CountTable
from sanova.mcmc.precision import Precision, Watched, digest, fair_then_slowest, measure, slowness
from sanova.mcmc.threads import in_threads
from sanova.models.rate_ratios import Effect
from sanova.models.rates.anova import term_deviations
from sanova.models.rates.cells import ModelCells
from sanova.models.rates.effects import covariate_effects, region_effects
from sanova.models.rates.formulation import Design, order_of_ids, whole_map_cases
from sanova.results.convergence import quantity_name
from sanova.results.watching import watch
from sanova.sampler.arrays import Floats

_FAIR_AREAS, _SLOWEST_AREAS = 24, 12
_FAIR_CELLS, _SLOWEST_CELLS = 4, 2
_BLOCK_VALUES = 2**21
PRIOR_PARAMETERS = ("sd", "loading", "size_exponent", "outlier_rate")
_LINEAR = ("whole_map", "area_effect", "coefficient", "slope_shift", "sd", "hidden_count")


class Published:
    def __init__(self, table: CountTable, design: Design, posterior: xr.Dataset, seed: int) -> None:
        self.table, self.posterior, self.cells = table, posterior, ModelCells(table, design, posterior, seed)

    @cached_property
    def terms(self) -> xr.DataArray:
        """The standard deviations of `anova()`."""
        found = term_deviations(self.table, self.cells)
        draws = np.reshape(list(found.values()), (len(found), self.cells.chains, self.cells.draws))
        return xr.DataArray(
            np.moveaxis(draws, 0, 2), {"term": list(found)}, ("chain", "draw", "term"), "anova"
        )

    @cached_property
    def effects(self) -> list[Effect]:
        return [*covariate_effects(self.table, self.posterior), *region_effects(self.table, self.cells)]

    @cached_property
    def precision(self) -> list[Precision]:
        watched = [*self._of_areas(), watch("whole map's rates", self.posterior["whole_map"])]
        watched += [watch("terms of anova()", self.terms)] if self.terms.size else []
        return [measure(each) for each in (*watched, *self._ratios())]

    def _ratios(self) -> Iterator[Watched]:
        """Those by level are apart, so that they cannot hide the few overall ones."""
        overall, by_level = dict[str, Floats](), dict[str, Floats]()
        for effect in self.effects:
            name = effect.name + f", {effect.disease}" * (len(self.table.diseases) > 1)
            overall[name] = effect.overall
            for dim, draws in effect.by_level.items():
                by_level |= {
                    f"{name}, {label}": draws[..., at] for at, label in enumerate(self.table.labels[dim])
                }
        for kind, found in (("rate ratios", overall), ("rate ratios by level", by_level)):
            if found:
                draws = np.stack(list(found.values()), axis=2)
                yield watch(
                    kind, xr.DataArray(draws, {"ratio": list(found)}, ("chain", "draw", "ratio"), "ratio")
                )

    @cached_property
    def _summing(self) -> tuple[np.ndarray, list[str]]:
        """(column, sum): each disease's mean log rate over its cases, and its trend; and their names."""
        table, cases = self.table, whole_map_cases(self.table)
        levels = dict(
            zip(table.dims[1:], np.indices(table.shape[1:]).reshape(cases.ndim, cases.size), strict=True)
        )
        weights, names = [], []
        for place, disease in enumerate(table.diseases or ("",)):
            own = cases.ravel() * (levels.get("disease", 0) == place)
            weights.append(own / own.sum())
            names.append(f"{disease} level".strip())
            if len(table.periods or ()) > 1:
                weights.append(weights[-1] * (levels["period"] - weights[-1] @ levels["period"]))
                names.append(f"{disease} trend".strip())
        return np.array(weights, np.float32).T, names

    def _with_sums(self, cells: ModelCells, areas: np.ndarray) -> np.ndarray:
        """(draw, area, the columns and then their sums)."""
        block = cells.predictor(slice(None), areas).reshape(-1, len(areas), self.table.low[0].size)
        return np.concatenate([block, np.einsum("nac,cs->nas", block, self._summing[0])], axis=2)

    def _slowness(self, order: np.ndarray) -> Floats:
        """(area, the columns and then their sums)."""
        names = [name for name in _LINEAR if name in self.posterior]
        digests = in_threads(lambda index: digest(self.posterior[names[index]].to_numpy()), len(names))
        rows = {
            name: (self.posterior[name].dims, own[None])
            for name, (own, _) in zip(names, digests, strict=True)
        }
        cells, batches = ModelCells(self.table, self.cells.design, xr.Dataset(rows), 0), digests[0][1]
        step = max(1, _BLOCK_VALUES // (cells.draws * self.table.low[0].size))
        runs = [order[start : start + step] for start in range(0, len(order), step)]
        return np.concatenate(
            in_threads(lambda index: slowness(self._with_sums(cells, runs[index]), batches), len(runs))
        )

    def _of_areas(self) -> Iterator[Watched]:
        order, columns = order_of_ids(self.table), self.table.low[0].size
        if len(order) == 1:
            return
        slow = self._slowness(order)
        chosen, fair = fair_then_slowest(slow.max(axis=1), _FAIR_AREAS, _SLOWEST_AREAS)
        kinds = {"rates": slice(columns), "areas' levels and trends": slice(columns, None)}
        found: dict[str, list[tuple[bool, str, np.ndarray]]] = {kind: [] for kind in kinds}
        for number, place in enumerate(chosen.tolist()):
            for kind, part in kinds.items():
                # Each area's sample starts elsewhere, so that between them they meet every column.
                own = np.roll(np.arange(slow.shape[1])[part], -number)
                picked, sampled = fair_then_slowest(
                    slow[place, own], _FAIR_CELLS * (number < fair), _SLOWEST_CELLS
                )
                draws = self._draws_at(order[place], own[picked])
                found[kind] += [
                    (turn < sampled and number < fair, self._name(order[place], at), draws[:, :, turn])
                    for turn, at in enumerate(own[picked].tolist())
                ]
        for kind, part in list(kinds.items())[: 1 + (columns > 1)]:
            is_fair, names, series = zip(*sorted(found[kind], key=lambda each: not each[0]), strict=True)
            yield Watched(kind, names, np.stack(series, axis=2), sum(is_fair), slow[:, part].size)

    def _draws_at(self, area: int, places: np.ndarray) -> np.ndarray:
        """(chain, draw, place), for some of an area's columns and sums."""
        summing = self._summing[0]
        weights = [
            np.arange(len(summing)) == at if at < len(summing) else summing[:, at - len(summing)]
            for at in places
        ]
        found = self.cells.weighted_predictor(area, np.array(weights, np.float32).T)
        return found.astype(np.float32).reshape(self.cells.chains, self.cells.draws, -1)

    def _name(self, area: int, place: int) -> str:
        table, columns = self.table, self.table.low[0].size
        if place >= columns:
            return f"the {self._summing[1][place - columns]} of {table.labels['area'][area]}"
        levels = zip(
            table.labels.values(), np.unravel_index(area * columns + place, table.shape), strict=True
        )
        return quantity_name("rate", [labels[at] for labels, at in levels])
