"""The base of every result that holds posterior draws."""

import hashlib
import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sanova.errors import ConvergenceWarning, counted, warn
from sanova.files import PathLike
from sanova.mcmc.columns import keep_heap
from sanova.mcmc.precision import Precision
from sanova.mcmc.settings import Sampling
from sanova.mcmc.threads import in_threads
from sanova.report.blocks import Block, Figure, Section, Table, Text, Verdict
from sanova.results import convergence
from sanova.results.base import Result
from sanova.results.likelihood import Likelihood

if TYPE_CHECKING:
    from matplotlib.figure import Figure as MatplotlibFigure

    from sanova.results.storage import SavedFit

T = TypeVar("T")

_BLOCK_VALUES = 2**19


@dataclass(frozen=True)
class DIC:
    """The deviance information criterion. Smaller is better.

    Attributes:
        d_bar: The posterior mean of the deviance.
        p_d: The effective number of parameters: `d_bar` less the deviance at the posterior mean.
        dic: Their sum.
    """

    d_bar: float
    p_d: float
    dic: float


class BayesianResult(Result):
    """A fit that holds posterior draws.

    Attributes:
        posterior: The draws, with dimensions `chain`, `draw`, and then labelled ones.
        sampling: The `seed`, `chains`, `draws`, `thin` and `warmup` that were used.
    """

    # A subclass writes the abstract methods. What fits it ends with `warn_unless_converged(fit)`.

    def __init__(self, posterior: xr.Dataset, sampling: Sampling, notes: Iterable[str] = ()) -> None:
        super().__init__(notes)
        counts = {dim: np.arange(posterior.sizes[dim]) for dim in ("chain", "draw")}
        self.posterior: xr.Dataset = posterior.assign_coords(counts).transpose("chain", "draw", ...)
        self.sampling = sampling

    def diagnostics(self) -> pd.DataFrame:
        """The convergence diagnostics, one row for each quantity.

        Returns:
            `variable` and `quantity`; `r_hat`, `ess_bulk`, `ess_tail` and `mcse_mean`, as ArviZ defines them
            (`ess_tail` with `prob=(0.05, 0.95)`); and `coda_ess`, `geweke_z` (of the chain furthest from 0)
            and `gelman_rubin`, as R's coda does. The model of rates adds `published`, which is false for the
            parameters of its prior: they do not enter the verdict.
        """
        table = pd.concat([self._convergence_table, self._further_diagnostics], axis=1).copy()
        return (
            table.assign(published=~table["variable"].isin(self._unpublished()))
            if self._unpublished()
            else table
        )

    @property
    def converged(self) -> bool:
        """Whether every quantity has R-hat below 1.01 and a bulk effective sample size above 400.

        The model of rates is judged by the figures that it publishes, with a rule that allows for their
        number.
        """
        return self._convergence().passed

    def dic(self) -> DIC:
        """The deviance information criterion, with the likelihood's constants kept."""
        return self._dic

    def to_arviz(self, *, log_likelihood: bool = True) -> Any:
        """The fit as ArviZ holds one: an `InferenceData` before ArviZ 1.0, and a `DataTree` since.

        Args:
            log_likelihood: Include the pointwise log likelihood, which `az.loo` needs.
                It takes 8 bytes for each draw of each observation.
        """
        from sanova.results.export import to_arviz

        return to_arviz(self.posterior, likelihood_of(self), log_likelihood)

    def plot_trace(
        self, quantities: str | Sequence[str] | None = None, *, ax: Any = None
    ) -> "MatplotlibFigure":
        """Plot each chain's draws in order, beside their distribution.

        Args:
            quantities: Names from the `quantity` or `variable` column of `diagnostics()`.
                By default, the four that mix most slowly, from different variables where there are several.
            ax: Axes to draw on, two for each quantity.
        """
        from sanova.results.traces import plot_trace

        return plot_trace(self._monitored(), self._convergence_table, quantities, ax)

    def save(self, path: PathLike) -> Path:
        """Write the whole fit to a netCDF file that `sanova.load` opens, and return its path."""
        from sanova.results.storage import SavedFit, write_fit

        write_fit(path, SavedFit(self._kind, self._stored(), self.sampling, self.notes, self._state()))
        return Path(path).expanduser()

    @abstractmethod
    def _observed(self) -> NDArray[np.floating]:
        """The data that the likelihood is of: one value, or one row, for each observation."""

    @abstractmethod
    def _log_likelihood(self, observations: slice) -> NDArray[np.floating]:
        """The (chain, draw, observation) log likelihood of some rows of `_observed`. Threads call this."""

    @abstractmethod
    def _deviance_at_mean(self) -> float:
        """-2 times the log likelihood at the posterior mean."""

    @abstractmethod
    def _state(self) -> dict[str, Any]:
        """All but the posterior, sampling and notes, in the types that `results.encoding` takes."""

    @classmethod
    @abstractmethod
    def _from_state(
        cls, posterior: xr.Dataset, sampling: Sampling, notes: tuple[str, ...], state: dict[str, Any]
    ) -> Self:
        """Rebuild a saved fit, without sampling or warning."""

    def _is_direct(self) -> bool:
        """Whether the draws are independent, made with no Markov chain."""
        return False

    def _monitored(self) -> xr.Dataset:
        """The variables that diagnostics are about."""
        return self.posterior

    def _precision(self) -> Sequence[Precision]:
        """Of each kind of published figure, in a fit that is judged by those and not by every quantity."""
        return ()

    def _unpublished(self) -> list[str]:
        """In such a fit, the monitored variables that are diagnosed apart."""
        return []

    def _stored(self) -> xr.Dataset:
        """The variables that are saved, from which `_from_state` makes the posterior."""
        return self.posterior

    def _fingerprint(self) -> str:
        """Equal for two fits only if their likelihoods are of the same observations, in the same order."""
        observed = self._observed()
        return fingerprint(observed.reshape(len(observed), -1))

    def _observation_labels(self) -> pd.DataFrame:
        """Columns that tell a user which observation each row of `_observed` is."""
        return pd.DataFrame({"observation": np.arange(len(self._observed()))})

    def _mean_deviance(self) -> float:
        """The posterior mean of the deviance. A model with sufficient statistics can do this faster."""
        return -2 * math.fsum(self._over_likelihood(lambda block, _: block.mean(axis=(0, 1)).sum()))

    def _observation_blocks(self) -> list[slice]:
        """The observations, in runs whose draws are small enough to hold."""
        total = len(self._observed())
        step = max(1, _BLOCK_VALUES // (self.posterior.sizes["chain"] * self.posterior.sizes["draw"]))
        return [slice(start, min(total, start + step)) for start in range(0, total, step)]

    def _over_likelihood(self, reduce: Callable[[NDArray[np.float64], slice], T]) -> list[T]:
        """Reduce the log likelihood block by block, in threads, so that it is never held whole."""
        blocks = self._observation_blocks()

        def job(index: int) -> T:
            return reduce(np.asarray(self._log_likelihood(blocks[index]), float), blocks[index])

        keep_heap()
        return in_threads(job, len(blocks))

    @cached_property
    def _dic(self) -> DIC:
        d_bar = float(self._mean_deviance())
        p_d = d_bar - float(self._deviance_at_mean())
        return DIC(d_bar, p_d, d_bar + p_d)

    @cached_property
    def _convergence_table(self) -> pd.DataFrame:
        return convergence.convergence_table(self._monitored())

    @cached_property
    def _further_diagnostics(self) -> pd.DataFrame:
        return convergence.further_columns(self._monitored())

    def _convergence(self) -> convergence.Convergence:
        if self._is_direct():
            draws = counted(self.posterior.sizes["chain"] * self.posterior.sizes["draw"], "draw")
            text = f"The {draws} are independent and exact, so there is no chain to converge."
            return convergence.Convergence(True, text)
        if self._precision():
            return convergence.judge_published(self._precision(), self.sampling)
        return convergence.judge(self._convergence_table, self.sampling)

    def _worst_diagnostics(self) -> tuple[float, float]:
        """The largest R-hat and the smallest effective sample size that enter the verdict."""
        if self._precision():
            return convergence.worst_of(self._precision())
        return self._convergence_table["r_hat"].max(), self._convergence_table["ess_bulk"].min()

    def _warn_unless_converged(self) -> None:
        if not (verdict := self._convergence()).passed:
            warn(verdict.text, ConvergenceWarning)

    def _sampling_sentence(self) -> str:
        used = self.sampling
        if self._is_direct():
            return f"The draws were made directly, with seed {used.seed}."
        return (
            f"{counted(used.chains, 'chain')} of {counted(used.draws, 'draw')}, thinned by {used.thin or 1}, "
            f"after {counted(used.warmup or 0, 'sweep')} of warm-up; seed {used.seed}."
        )

    def _status(self) -> list[str]:
        return [self._sampling_sentence(), self._convergence().text]

    def _sections(self) -> list[Section]:
        return [*super()._sections(), self._convergence_section()]

    def _convergence_section(self, *, traces: bool = True) -> Section:
        """The verdict, with the worst diagnostics of each variable. Only `traces` needs matplotlib."""
        verdict = self._convergence()
        blocks: list[Block] = [Verdict(verdict.text, verdict.passed), Text(self._sampling_sentence())]
        if self._precision():
            blocks.append(Table(convergence.by_kind(self._precision())))
            apart = convergence.convergence_table(self._monitored()[self._unpublished()])
            caption = (
                "The parameters of the prior, which do not enter the verdict. The data often say "
                "little of them, and they can mix slowly without harm to the estimates."
            )
            blocks.append(Table(convergence.by_variable(apart), caption))
        elif not self._is_direct():
            blocks.append(Table(convergence.by_variable(self._convergence_table)))
        if traces and not self._is_direct():
            caption = "The quantities that mix most slowly. The chains should overlap and show no trend."
            blocks.append(Figure(self.plot_trace(), caption))
        return Section("Convergence", blocks)


# What the rest of sanova needs of a fit. As methods, these would be part of every fit's public interface.


def warn_unless_converged(fit: BayesianResult) -> None:
    """The last step of fitting."""
    fit._warn_unless_converged()


def likelihood_of(fit: BayesianResult) -> Likelihood:
    """A fit's observations and their log likelihood."""
    return Likelihood(fit._observed(), fit._fingerprint, fit._observation_labels, fit._over_likelihood)


def monitored_of(fit: BayesianResult) -> xr.Dataset:
    """The variables that a fit's diagnostics are about."""
    return fit._monitored()


def stored_of(fit: BayesianResult) -> xr.Dataset:
    """The variables that a fit saves. The others follow from them, and may be too large to hold."""
    return fit._stored()


def state_of(fit: BayesianResult) -> dict[str, Any]:
    """All that a fit saves beside its posterior, sampling and notes."""
    return fit._state()


def restore(fit_class: type[BayesianResult], saved: "SavedFit") -> BayesianResult:
    """Rebuild a saved fit, without sampling or warning."""
    return fit_class._from_state(saved.posterior, saved.sampling, saved.notes, saved.state)


def fingerprint(*parts: object) -> str:
    """A digest of numeric arrays, by shape and value, and of labels, by their text."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray) and part.dtype.kind in "biuf":
            # Adding zero makes -0.0 and 0.0 alike; NaN has many bit patterns too.
            values = np.where(np.isnan(part), np.nan, part.astype(float) + 0.0)
            digest.update(repr(part.shape).encode() + values.tobytes())
        else:
            digest.update(ascii(np.asarray(part, dtype=object).astype(str).tolist()).encode())
    return digest.hexdigest()
