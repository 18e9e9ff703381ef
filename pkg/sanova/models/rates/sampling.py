"""Run the chains of the array prior, and label their draws. They keep the terms, and not the cells."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr

from sanova.counts.table import CountTable
from sanova.errors import counted
from sanova.mcmc.runner import Run, run_chains
from sanova.mcmc.settings import Sampling
from sanova.memory import require_memory
from sanova.models.rates.formulation import Formulation
from sanova.models.slopes import Slope
from sanova.results.lazy import HALF_PRECISION_FROM
from sanova.sampler.arrays import NONE, Floats
from sanova.sampler.blueprint import Blueprint, Parameters
from sanova.sampler.readout import FieldReader

_WARMUP, _USUAL_THIN = 600, 7


def list_slopes(table: CountTable) -> list[Slope]:
    diseases = table.labels.get("disease", (None,))
    return [
        Slope(each.name, None if disease is None else str(disease))
        for each in table.covariates
        for disease in diseases
    ]


class _NamedChain:
    """A chain whose draws are the posterior's variables, in the table's order."""

    def __init__(
        self, formulation: Formulation, blueprint: Blueprint, kept_as: type, generator: np.random.Generator
    ) -> None:
        self.formulation, self.blueprint, self.kept_as = formulation, blueprint, kept_as
        self.reader = FieldReader(blueprint, generator, np.argsort(formulation.order))
        self.tune = self.reader.chain.tune

    def sample(self, draws: int, thin: int) -> dict[str, Any]:
        values, parameters = self.reader.draw(draws, thin)
        formulation, blueprint, table = self.formulation, self.blueprint, self.blueprint.problem.whole_map
        assert table is not None
        effects, residuals = np.split(parameters.effects, [table.precision.size], axis=1)
        effects = effects.reshape(draws, *table.precision.shape)
        whole = np.einsum("nde,dec->ndc", effects, table.design).reshape(draws, -1) + residuals
        named = {"whole_map": (whole + blueprint.problem.centre)[:, formulation.columns]}
        if blueprint.terms:
            own = self._area_effects(values, parameters)
            mean = np.einsum("nka,a->nk", own[:, :, formulation.order], formulation.shares[formulation.order])
            named["whole_map"] += np.einsum("nk,kc->nc", mean, formulation.design.shapes)
            named["area_effect"] = (own - mean[:, :, None]).swapaxes(1, 2).astype(self.kept_as)
        named["whole_map"] = named["whole_map"].astype(np.float32)
        named["sd"] = parameters.tau**-0.5
        pairs = [
            (s, t - part.start)
            for part in _learnt(blueprint)
            for s, t in combinations(range(part.start, part.stop), 2)
        ]
        named["loading"] = parameters.loading[:, *np.array(pairs, dtype=int).reshape(-1, 2).T]
        named["coefficient"] = self._slopes(parameters, effects)
        named["hidden_count"] = parameters.hidden[:, formulation.hidden_order].astype(np.float32)
        return {name: values for name, values in named.items() if values.size}

    def _area_effects(self, fields: Floats, parameters: Parameters) -> Floats:
        """(draw, shape, area): the sum of the spatial and the unstructured part."""
        blocks = []
        for parts in self.blueprint.terms:
            components = slice(parts[0].start, parts[-1].stop)
            own, count = self.blueprint.components[components.start], components.stop - components.start
            values = fields[:, self.blueprint.fields_of(components)].reshape(
                len(fields), count, own["slabs"], -1
            )
            block = np.einsum("nkj,nksa->nsja", parameters.loading[:, components, : own["width"]], values)
            blocks.append(block.reshape(len(fields), -1, fields.shape[2]))
        return np.concatenate(blocks, axis=1)

    def _slopes(self, parameters: Parameters, effects: Floats) -> Floats:
        covariates, (draws, diseases, count) = self.formulation.covariates, effects.shape
        slopes = np.empty((draws, diseases, len(covariates.local) + len(covariates.common)))
        local = (parameters.slopes[:, None] * covariates.to_slopes).sum(axis=2)
        slopes[:, :, covariates.local] = local.reshape(draws, diseases, len(covariates.local))
        slopes[:, :, covariates.common] = (
            effects[:, :, count - len(covariates.common) :] / covariates.common_sd
        )
        return slopes.swapaxes(1, 2).reshape(draws, -1)


def _learnt(blueprint: Blueprint) -> list[slice]:
    return [parts[0] for parts in blueprint.terms if blueprint.precisions["covariance"][parts[0].start]]


def _label(run: Run, table: CountTable, formulation: Formulation, blueprint: Blueprint) -> xr.Dataset:
    names = [
        f"{name}: {'spatial' if blueprint.mix[part.start] else 'unstructured'}"
        for parts, own in zip(blueprint.terms, formulation.area_terms.components, strict=True)
        for part in parts
        for name in own
    ]
    pairs = [
        f"{names[target].rpartition(':')[0]} on {names[source].rpartition(':')[0]}"
        for part in _learnt(blueprint)
        for source, target in combinations(range(part.start, part.stop), 2)
    ]
    names += [f"whole map: {name}" for name in formulation.variances] + ["cell"] * (
        blueprint.dispersion != NONE
    )
    axes = {
        "whole_map": table.dims[1:],
        "area_effect": ("area", "shape"),
        "sd": ("component",),
        "loading": ("pair",),
        "coefficient": ("slope",),
        "hidden_count": ("hidden_cell",),
    }
    labels: dict[str, Any] = {
        **table.labels,
        "shape": formulation.area_terms.shapes,
        "component": names,
        "pair": pairs,
        "slope": [slope.label for slope in list_slopes(table)],
        "hidden_cell": [cell for total in table.totals for cell in total.cells.tolist()],
    }
    variables = {
        name: (
            ("chain", "draw", *axes[name]),
            values.reshape(*values.shape[:2], *(len(labels[dim]) for dim in axes[name])),
        )
        for name, values in run.draws.items()
    }
    used = dict.fromkeys(["area", *(axis for name in run.draws for axis in axes[name])])
    return xr.Dataset(variables, coords={axis: list(labels[axis]) for axis in used})


def sample_terms(table: CountTable, formulation: Formulation, sampling: Sampling) -> tuple[xr.Dataset, Run]:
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
    run = run_chains(
        lambda generator: _NamedChain(formulation, blueprint, kept_as, generator), sampling, _USUAL_THIN
    )
    return _label(run, table, formulation, blueprint), run
