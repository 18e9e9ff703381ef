"""Run the chains of a disease map, and label their draws."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import expit

from sanova.counts.table import CountTable
from sanova.errors import counted
from sanova.geography.areas import Areas
from sanova.mcmc.runner import Run, run_chains
from sanova.mcmc.settings import Sampling
from sanova.memory import require_memory
from sanova.models.risks.formulation import Formulation, formulate, require_proper
from sanova.models.risks.model import MapModel
from sanova.models.risks.packing import Packer, kept_type
from sanova.models.risks.slopes import list_slopes
from sanova.sampler.arrays import NONE, Floats
from sanova.sampler.blueprint import Blueprint, Parameters
from sanova.sampler.readout import CellReader

_TERM_SUFFIXES = ("", "_space_time")
_HUGE_BYTES = 1.5e9
# With many fewer, chance alone would push some of a huge map's R-hats past their limit.
_DRAWS_OF_HUGE_MAPS = 800


class _NamedChain:
    """A chain whose draws are the posterior's variables, with the areas in the map's order."""

    def __init__(
        self, packer: Packer, formulation: Formulation, blueprint: Blueprint, generator: np.random.Generator
    ) -> None:
        self.data = data = packer.data
        self.packer, self.formulation, self.blueprint = packer, formulation, blueprint
        area, period, disease = np.indices(data.map_shape).reshape(3, -1)
        columns, areas = disease * data.map_shape[1] + period, np.argsort(formulation.order)[area]
        self.reader = CellReader(blueprint, generator, columns, areas)
        self.tune = self.reader.chain.tune

    def sample(self, draws: int, thin: int) -> dict[str, Any]:
        predictor, parameters = self.reader.draw(draws, thin)
        data, blueprint = self.data, self.blueprint
        named = {"cells": self._estimates(predictor.reshape(draws, *data.map_shape))}
        for parts, suffix in zip(blueprint.terms, self.formulation.suffixes, strict=True):
            for name, values in self._term(parts, parameters).items():
                earlier = named.get(name + suffix)
                named[name + suffix] = values if earlier is None else np.hstack([earlier, values])
        if data.periods:
            named["tau_time"] = parameters.tau[:, blueprint.groups]
        if len(self.formulation.to_slopes):
            named["coefficient"] = (parameters.slopes[:, None] * self.formulation.to_slopes).sum(axis=2)
        if blueprint.dispersion != NONE:
            named["error_precision"] = parameters.tau[:, blueprint.dispersion]
        return named

    def _estimates(self, predictor: Floats) -> Any:
        if self.data.family == "normal":
            return predictor + self.formulation.centre
        if self.data.family == "binomial":
            return self.packer.from_risks(expit(predictor) / self.data.base_rate)
        return self.packer.from_log_risks(predictor)

    def _term(self, parts: list[slice], parameters: Parameters) -> dict[str, Floats]:
        own, tau = parts[0], parameters.tau[:, parts[0]]
        if self.blueprint.precisions["covariance"][own.start]:
            dual = parameters.dual[:, own, :, None]
            return {"precision": (dual * dual.swapaxes(2, 3) * tau[:, :, None, None]).sum(axis=1)}
        if len(parts) == 2:
            joint = 1 / (1 / tau + 1 / parameters.tau[:, parts[1]])
            return {"tau": joint, "mixing": joint / tau}
        learns_mix = self.blueprint.components["learns_mix"][own.start]
        return {"tau": tau, "mixing": parameters.mix[:, own]} if learns_mix else {"tau": tau}


def _bytes_a_draw(data: CountTable, sampling: Sampling) -> int:
    return sampling.chains * data.low.size * kept_type(data, sampling).itemsize


def economise_draws(data: CountTable, sampling: Sampling) -> tuple[Sampling, list[str]]:
    """For a caller who left the number of draws open: fewer on a huge map, with a note that says so."""
    usual = _bytes_a_draw(data, sampling) * sampling.draws
    if usual <= _HUGE_BYTES:
        return sampling, []
    note = (
        f"Each chain keeps {_DRAWS_OF_HUGE_MAPS} draws, since the usual {sampling.draws:,} would take "
        f"{usual / 1e9:,.1f} GB. Set draws to choose another number."
    )
    return replace(sampling, draws=_DRAWS_OF_HUGE_MAPS), [note]


def memory_needed(data: CountTable, sampling: Sampling) -> float:
    """Bytes: the kept draws, and for each chain the rows and layers of its state with the tuning's copies."""
    diseases = len(data.diseases)
    working = 8 * (40 + 2 * diseases + 4 * diseases * len(data.covariate_names))
    return float(_bytes_a_draw(data, sampling) * sampling.draws + sampling.chains * data.low.size * working)


def _label(draws: dict[str, Any], data: CountTable, model: MapModel) -> xr.Dataset:
    contrasts = model.smoothed_contrasts
    component = "disease" if contrasts is None else "contrast"
    axes: dict[str, tuple[str, ...]] = {
        "tau_time": ("disease",),
        "coefficient": ("slope",),
        "error_precision": (),
    }
    for suffix in _TERM_SUFFIXES:
        axes |= {f"tau{suffix}": (component,), f"mixing{suffix}": (component,)}
        axes[f"precision{suffix}"] = ("disease", "disease_2")
    labels: dict[str, Any] = {
        "disease": data.diseases,
        "disease_2": data.diseases,
        "contrast": None if contrasts is None else contrasts.columns,
        "slope": [slope.label for slope in list_slopes(data, model)],
    }
    variables = {name: (("chain", "draw", *axes[name]), values) for name, values in draws.items()}
    used = dict.fromkeys(axis for name in draws for axis in axes[name])
    return xr.Dataset(variables, coords={axis: list(labels[axis]) for axis in used})


def sample_posterior(
    data: CountTable, areas: Areas, model: MapModel, sampling: Sampling, fixed_precision: float | None = None
) -> tuple[xr.Dataset, Run]:
    what = f"Keeping {sampling.chains} × {sampling.draws:,} draws of {counted(data.low.size, 'cell')}"
    require_memory(
        memory_needed(data, sampling), what, "Keep fewer draws, or fit fewer diseases or areas at once."
    )
    if model.name == "array":
        from sanova.models.risks.array_model import sample_array_model

        require_proper(data, areas, model)
        return sample_array_model(data, areas, sampling)
    formulation, packer = formulate(data, areas, model, fixed_precision), Packer(data, sampling)
    blueprint = Blueprint(formulation.problem)
    run = run_chains(lambda generator: _NamedChain(packer, formulation, blueprint, generator), sampling)
    others = {name: values for name, values in run.draws.items() if name != "cells"}
    return packer.label(run.draws["cells"]).assign(_label(others, data, model)), run
