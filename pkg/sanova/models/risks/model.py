"""The checked choice of model and priors for a disease map."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from sanova.counts.table import CountTable
from sanova.errors import InputError, counted, listing, require_choice
from sanova.models.risks.contrasts import resolve_contrasts
from sanova.priors import Gamma, Wishart

MODELS = ("sanova", "mcar", "car", "bym2", "leroux", "array")
PAPER_PRIOR = Gamma(0.1, 0.1)


@dataclass(frozen=True)
class MapModel:
    """A prior of None is the half-t prior for MCAR, and otherwise the penalised-complexity prior.

    Attributes:
        contrasts: Disease by contrast; None where each disease is smoothed alone, and for MCAR.
        priors: One for each spatial precision; one in all for MCAR.
    """

    name: str
    contrasts: pd.DataFrame | None
    interactions: bool
    priors: tuple[Gamma | Wishart | None, ...]
    time_prior: Gamma | None
    error_prior: Gamma
    shared_covariates: tuple[str, ...]
    alpha: float
    islands: str

    @property
    def smoothed_contrasts(self) -> pd.DataFrame | None:
        """The contrasts that vary over the map: without interactions, only the first."""
        if self.contrasts is None or self.interactions:
            return self.contrasts
        return self.contrasts.iloc[:, :1]

    def to_state(self) -> dict[str, Any]:
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        if self.contrasts is not None:
            state["contrasts"] = {"names": list(self.contrasts.columns), "matrix": self.contrasts.to_numpy()}
        state["priors"] = [prior and asdict(prior) for prior in self.priors]
        state["time_prior"] = self.time_prior and asdict(self.time_prior)
        return {**state, "error_prior": asdict(self.error_prior)}

    @classmethod
    def from_state(cls, state: dict[str, Any], diseases: Sequence[str]) -> "MapModel":
        contrasts = state["contrasts"]
        if contrasts is not None:
            index, columns = pd.Index(diseases, name="disease"), pd.Index(contrasts["names"], name="contrast")
            contrasts = pd.DataFrame(contrasts["matrix"], index=index, columns=columns)
        return cls(
            name=state["name"],
            contrasts=contrasts,
            interactions=state["interactions"],
            priors=tuple(
                prior and (Wishart if "r" in prior else Gamma)(**prior) for prior in state["priors"]
            ),
            time_prior=state["time_prior"] and Gamma(**state["time_prior"]),
            error_prior=Gamma(**state["error_prior"]),
            shared_covariates=tuple(state["shared_covariates"]),
            alpha=state["alpha"],
            islands=state["islands"],
        )


def _gamma_or_none(argument: str, prior: object, applies: bool, needs: str) -> Gamma | None:
    if prior is not None and not applies:
        raise InputError(f"{argument} applies only with {needs}. Leave it out.")
    if prior is not None and not isinstance(prior, Gamma):
        raise InputError(f"{argument} must be sanova.Gamma(shape, rate), not {prior!r}.")
    return prior


def _wishart(prior: object, diseases: int) -> Wishart | None:
    if prior is None:
        return None
    if not isinstance(prior, Wishart):
        raise InputError(
            f"model='mcar' takes prior=sanova.Wishart(r), or none for the half-t; not {prior!r}."
        )
    if np.shape(prior.r) not in ((), (diseases, diseases)):
        raise InputError(f"Wishart's r must be {diseases} × {diseases}, a row for each disease, or a number.")
    if prior.df is not None and prior.df <= diseases - 1:
        raise InputError(
            f"With {counted(diseases, 'disease')} Wishart's df must be more than {diseases - 1}."
        )
    return Wishart(prior.r, prior.df or diseases)


def _gammas(prior: object, name: str, count: int) -> tuple[Gamma | None, ...]:
    if prior is None:
        return (PAPER_PRIOR if name in ("sanova", "car") else None,) * count
    given = tuple(prior) if isinstance(prior, list | tuple) else (prior,) * count
    priors = tuple(one for one in given if isinstance(one, Gamma))
    if not len(given) == len(priors) == count:
        raise InputError(
            f"model={name!r} takes prior=sanova.Gamma(shape, rate), or a list of {count} of them, "
            f"one for each precision; not {prior!r}. A Wishart prior belongs to model='mcar'."
        )
    return priors


def _check_structure(name: str, alpha: object, islands: str, timed: bool) -> None:
    require_choice("islands", islands, ("pooled", "separate"))
    if isinstance(alpha, bool) or not isinstance(alpha, Real) or not 0 <= float(alpha) <= 1:
        raise InputError(f"alpha must be a number from 0 to 1, not {alpha!r}.")
    if alpha != 1 and name in ("bym2", "leroux"):
        raise InputError(f"model={name!r} estimates its own spatial share, so it takes no alpha.")
    if islands == "separate" and (alpha != 1 or name == "leroux"):
        raise InputError(
            "islands='separate' frees the levels that an intrinsic CAR leaves open, and a proper prior "
            "(alpha below 1, or model='leroux') leaves none. Leave islands out."
        )
    if islands == "separate" and timed:
        raise InputError(
            "islands='separate' would leave the parts no common time trend. Use islands='pooled'."
        )


def _check_array(data: CountTable, chosen: dict[str, bool]) -> None:
    if data.family == "normal":
        raise InputError("model='array' is for counts. Use model='bym2' or model='mcar' for measurements.")
    if extra := [f"{argument}=" for argument, given in chosen.items() if given]:
        raise InputError(
            f"model='array' learns its priors and gives each disease its own slopes, so it takes no "
            f"{listing(extra)}. Leave that out, or choose another model."
        )


def specify_model(
    data: CountTable,
    *,
    name: str,
    contrasts: Any,
    interactions: bool,
    prior: object,
    time_prior: object,
    error_prior: object,
    shared_covariates: Sequence[str],
    alpha: float,
    islands: str,
) -> tuple[MapModel, list[str]]:
    """Check the arguments of `smooth_map` that choose the model. Also returns notes for the user."""
    timed = data.periods is not None
    require_choice("model", name, MODELS)
    require_choice("interactions", interactions, (True, False))
    _check_structure(name, alpha, islands, timed)
    if name == "array":
        given = {"contrasts": contrasts, "prior": prior, "time_prior": time_prior}
        chosen = {argument: value is not None for argument, value in given.items()}
        chosen |= {"interactions": not interactions, "alpha": alpha != 1, "islands": islands != "pooled"}
        _check_array(data, chosen | {"shared_covariates": len(shared_covariates) > 0})
    if contrasts is not None and name in ("mcar", "car"):
        raise InputError(f"model={name!r} takes no contrasts. Use model='sanova' to smooth contrasts.")
    table, notes = None, list[str]()
    if name == "sanova" or contrasts is not None:
        table, notes = resolve_contrasts(contrasts, data.diseases)
    if not interactions and table is None and not timed:
        raise InputError(
            f"interactions=False has nothing to leave out of model={name!r} without time=. "
            "Use model='sanova' for one map that all diseases share."
        )
    count = len(data.diseases) if interactions or table is None else 1
    errors = _gamma_or_none("error_prior", error_prior, data.family == "normal", "family='normal'")
    model = MapModel(
        name=name,
        contrasts=table,
        interactions=interactions,
        priors=(_wishart(prior, count),) if name == "mcar" else _gammas(prior, name, count),
        time_prior=_gamma_or_none("time_prior", time_prior, timed, "time="),
        error_prior=errors or (prior if isinstance(prior, Gamma) else PAPER_PRIOR),
        shared_covariates=tuple(shared_covariates),
        alpha=float(alpha),
        islands=islands,
    )
    return model, notes
