"""Run the chains of the array prior, and label their draws. They keep the terms, and not the cells."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sanova.counts.table import CountTable
from sanova.errors import counted
from sanova.mcmc.precision import shortfall
from sanova.mcmc.runner import Draws, Run, run_chains
from sanova.mcmc.settings import Sampling
from sanova.memory import require_memory
from sanova.models.rates.formulation import Formulation
from sanova.models.rates.published import Published
from sanova.models.slopes import Slope
from sanova.results.lazy import HALF_PRECISION_FROM
from sanova.sampler.arrays import Floats
from sanova.sampler.blueprint import Blueprint, Parameters
from sanova.sampler.readout import FieldReader

_WARMUP = 300
# A table of so many cells takes minutes, and keeps about the fewest draws that can pass the verdict.
_HUGE_TABLE, _DRAWS_OF_HUGE_TABLES = 250_000, 2400


def list_slopes(table: CountTable) -> list[Slope]:
    diseases = table.labels.get("disease", (None,))
    return [
        Slope(each.name, None if disease is None else str(disease))
        for each in table.covariates
        for disease in diseases
    ]


def _tables(effects: Floats, design: Floats) -> Floats:
    """From (..., disease, effect) to (..., column).

    Each draw has a product of its own, so that its rounding does not depend on how many are read at once.
    """
    return np.asarray(effects[..., None, :] @ design).reshape(*effects.shape[:-2], -1)


class _NamedChain:
    """A chain whose draws are the posterior's variables, in the table's order."""

    def __init__(
        self, formulation: Formulation, blueprint: Blueprint, kept_as: type, generator: np.random.Generator
    ) -> None:
        self.formulation, self.blueprint, self.kept_as = formulation, blueprint, kept_as
        self.reader = FieldReader(blueprint, generator)
        self.tune = self.reader.chain.tune
        self.learnt = np.array([(source, at) for source, _, at in _learnt(blueprint)], int).reshape(-1, 2).T

    def sample(self, draws: int, thin: int) -> dict[str, Any]:
        fields, parameters = self.reader.draw(draws, thin)
        formulation, blueprint, table = self.formulation, self.blueprint, self.blueprint.problem.whole_map
        assert table is not None
        effects, residuals = np.split(parameters.effects, [table.precision.size], axis=1)
        effects = effects.reshape(draws, *table.precision.shape)
        whole = _tables(effects, table.design) + residuals
        shifts, of_regions = self._interactions(parameters, whole)
        named: dict[str, Any] = {"whole_map": (whole + blueprint.problem.centre)[:, formulation.columns]}
        if blueprint.terms:
            own = self._area_effects(fields, parameters, of_regions)
            rank = np.argsort(formulation.order)
            if blueprint.problem.outliers:
                named["outliers"] = self._add_outliers(own, parameters, thin)[:, rank]
            mean = np.einsum("nka,a->nk", own, formulation.shares[formulation.order])
            named["whole_map"] += (mean[:, None] @ formulation.design.shapes)[:, 0]
            own -= mean[:, :, None]
            named["area_effect"] = own.astype(self.kept_as).swapaxes(1, 2)[:, rank]
        named["whole_map"] = named["whole_map"].astype(np.float32)
        named["sd"] = parameters.tau**-0.5
        named["loading"] = parameters.loading[:, *self.learnt]
        named["size_exponent"] = parameters.exponents[:, 1:]
        named["outlier_rate"] = parameters.outlier_rates
        named["coefficient"] = self._slopes(parameters, effects)
        named["slope_shift"] = shifts[:, :, formulation.columns].astype(np.float32)
        named["hidden_count"] = parameters.hidden[:, formulation.hidden_order].astype(np.float32)
        return {name: values for name, values in named.items() if values.size}

    def _interactions(self, parameters: Parameters, whole: Floats) -> tuple[Floats, Floats | None]:
        """What they add to the covariates' slopes by column, and the regions' effects.

        `whole` gets the rest.
        """
        crossed, (draws, columns), of_regions = self.formulation.interactions, whole.shape, None
        varied = len(self.formulation.design.local) * any(each.to_slopes is not None for each in crossed)
        shifts = np.zeros((draws, varied, columns))
        for each, values in zip(crossed, self.blueprint.effects_of(parameters)[1:], strict=True):
            design = each.own.table.design
            effects = values[:, : each.own.groups * design[..., 0].size].reshape(draws, -1, *design.shape[:2])
            if each.to_slopes is None:
                of_regions = effects.reshape(draws, each.own.groups, -1)
                continue
            assert each.to_whole_map is not None
            tables = _tables(effects, design)
            shifts += each.to_slopes @ tables
            whole += (tables * each.to_whole_map).sum(axis=1)
        return shifts, of_regions

    def _area_effects(self, fields: Floats, parameters: Parameters, of_regions: Floats | None) -> Floats:
        """(draw, shape, area): the sum of the spatial part, the unstructured part and the region's."""
        formulation, (draws, _, areas), first = self.formulation, fields.shape, 0
        kept, shocks = len(formulation.area_terms.shapes), formulation.folding.shocks
        rows = np.empty((draws, kept + len(shocks), areas))
        for parts in self.blueprint.terms:
            own = self.blueprint.components[parts[0].start]
            summed = rows[:, first : (first := first + own["slabs"] * own["width"])]
            one, *other = (fields[:, self.blueprint.fields_of(part)] for part in parts)
            np.add(one, other[0] if other else 0.0, out=summed)
            if own["width"] > 1:
                summed[...] = parameters.loading[:, parts[0], : own["width"]].swapaxes(1, 2) @ summed
        effects = shocks.T @ rows[:, kept:]
        effects[:, :kept] += rows[:, :kept]
        if of_regions is not None:
            member = formulation.interactions[0].own.member
            effects += (of_regions @ formulation.folding.regions).swapaxes(1, 2)[:, :, member]
        return np.asarray(effects)

    def _add_outliers(self, effects: Floats, parameters: Parameters, thin: int) -> NDArray[np.int8]:
        """Gives (draw, area): how many each area has."""
        held, counts = self.reader.outliers(parameters, thin), np.zeros(effects[:, 0].shape, np.int8)
        added = held.effect[:, None] * self.formulation.folding.outliers[held.run]
        np.add.at(effects.swapaxes(1, 2), (held.draw, held.area), added)
        np.add.at(counts, (held.draw, held.area), 1)
        return counts

    def _slopes(self, parameters: Parameters, effects: Floats) -> Floats:
        covariates, (draws, diseases, count) = self.formulation.covariates, effects.shape
        slopes = np.empty((draws, diseases, len(covariates.local) + len(covariates.common)))
        local = (parameters.slopes[:, None] * covariates.to_slopes).sum(axis=2)
        slopes[:, :, covariates.local] = local.reshape(draws, diseases, len(covariates.local))
        slopes[:, :, covariates.common] = (
            effects[:, :, count - len(covariates.common) :] / covariates.common_sd
        )
        return slopes.swapaxes(1, 2).reshape(draws, -1)


def _learnt(blueprint: Blueprint) -> list[tuple[int, int, int]]:
    """For each loading that is learnt: its source, its target, and the target's coordinate."""
    parts = [parts[0] for parts in blueprint.terms if blueprint.precisions["covariance"][parts[0].start]]
    return [
        (source, target, target - part.start)
        for part in parts
        for source, target in combinations(range(part.start, part.stop), 2)
    ]


def _label(draws: Draws, table: CountTable, formulation: Formulation, blueprint: Blueprint) -> xr.Dataset:
    names = [
        f"{name}: {'spatial' if blueprint.mix[part.start] else 'unstructured'}"
        for parts, own in zip(blueprint.terms, formulation.area_terms.components, strict=True)
        for part in parts
        for name in own
    ]
    pairs = [
        f"{names[target].rpartition(':')[0]} on {names[source].rpartition(':')[0]}"
        for source, target, _ in _learnt(blueprint)
    ]
    axes = {
        "whole_map": table.dims[1:],
        "area_effect": ("area", "shape"),
        "sd": ("component",),
        "loading": ("pair",),
        "size_exponent": (),
        "outliers": ("area",),
        "outlier_rate": ("outlier_kind",),
        "coefficient": ("slope",),
        "slope_shift": ("shifted_slope", *table.dims[1:]),
        "hidden_count": ("hidden_cell",),
    }
    labels: dict[str, Any] = {
        **table.labels,
        "shape": formulation.folding.names,
        "component": names + formulation.variances,
        "outlier_kind": formulation.outlier_kinds,
        "shifted_slope": [table.covariates[at].name for at in formulation.design.local],
        "pair": pairs,
        "slope": [slope.label for slope in list_slopes(table)],
        "hidden_cell": [cell for total in table.totals for cell in total.cells.tolist()],
    }
    variables = {
        name: (
            ("chain", "draw", *axes[name]),
            values.reshape(*values.shape[:2], *(len(labels[dim]) for dim in axes[name])),
        )
        for name, values in draws.items()
    }
    used = dict.fromkeys(["area", *(axis for name in draws for axis in axes[name])])
    return xr.Dataset(variables, coords={axis: list(labels[axis]) for axis in used})


def economise_draws(table: CountTable, sampling: Sampling) -> tuple[Sampling, list[str]]:
    """For a caller who left the number of draws open: fewer of a huge table, with a note that says so."""
    draws = _DRAWS_OF_HUGE_TABLES // min(sampling.chains, Sampling.chains)
    if table.low.size <= _HUGE_TABLE or draws >= sampling.draws:
        return sampling, []
    note = (
        f"The table is large, so each chain keeps {draws} draws in place of {sampling.draws:,}. They are "
        "held to the same limits of precision. Set draws to choose another number."
    )
    return replace(sampling, draws=draws), [note]


def sample_terms(
    table: CountTable, formulation: Formulation, sampling: Sampling, *, strictness: float = 1.0
) -> tuple[Published, Run]:
    """Unless `thin` is given, the chains run until the figures are precise, with so much to spare."""
    draws, effects = sampling.chains * sampling.draws, table.shape[0] * len(formulation.design.shapes)
    kept_as = np.float16 if draws * effects > HALF_PRECISION_FROM else np.float32
    others = 4 * (table.low[0].size + sum(len(total.cells) for total in table.totals))
    require_memory(
        draws * (effects * np.dtype(kept_as).itemsize + others)
        + sampling.chains * (64 * table.low.size + 200 * effects),
        f"Keeping {sampling.chains} × {sampling.draws:,} draws of {counted(table.low.size, 'cell')}",
        "Keep fewer draws, or fit fewer diseases or areas at once.",
    )
    blueprint = Blueprint(formulation.problem)
    if sampling.warmup is None:
        sampling = replace(sampling, warmup=max(_WARMUP, 50 * (sampling.thin or 1)))
    judged: list[Published] = []

    def read(draws: Draws) -> Published:
        posterior = _label(draws, table, formulation, blueprint)
        return Published(table, formulation.design, posterior, sampling.seed or 0)

    def lacking(draws: Draws) -> float:
        judged[:] = [read(draws)]
        return strictness * shortfall(judged[0].precision)

    run = run_chains(
        lambda generator: _NamedChain(formulation, blueprint, kept_as, generator), sampling, 1, lacking
    )
    return judged[0] if judged else read(run.draws), run
