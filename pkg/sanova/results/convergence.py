"""The table of diagnostics, and the verdict on convergence that every fit gets."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sanova.errors import counted
from sanova.mcmc.precision import ESS_LIMIT, R_HAT_LIMIT, Precision, Test, shortfall
from sanova.mcmc.settings import Sampling
from sanova.results.lazy import in_runs


def quantity_name(variable: object, labels: Sequence[object]) -> str:
    """Such as "tau[average]"."""
    return f"{variable}[{', '.join(map(str, labels))}]" if labels else str(variable)


def quantity_names(posterior: xr.Dataset) -> list[str]:
    """Variable by variable, in C order."""
    names = []
    for name, variable in posterior.items():
        levels = [[str(label) for label in variable.get_index(dim)] for dim in variable.dims[2:]]
        names += [quantity_name(name, cell) for cell in product(*levels)]
    return names


def convergence_table(posterior: xr.Dataset) -> pd.DataFrame:
    """`variable`, `quantity`, `r_hat` and `ess_bulk`."""
    # Numba is slow to import, and direct draws never need it.
    from sanova.mcmc import diagnostics

    sizes = [variable.size // (variable.shape[0] * variable.shape[1]) for variable in posterior.values()]
    runs = (run for each in posterior.values() for run in in_runs(each))
    measures = [np.reshape(diagnostics.r_hat_and_ess(run), (2, -1)) for run in runs]
    r_hat, ess = np.concatenate([np.zeros((2, 0)), *measures], axis=1)
    variables = np.repeat(np.array([str(name) for name in posterior], dtype=object), sizes)
    return pd.DataFrame(
        {"variable": variables, "quantity": quantity_names(posterior), "r_hat": r_hat, "ess_bulk": ess}
    )


def further_columns(posterior: xr.Dataset) -> pd.DataFrame:
    """The diagnostics that the verdict does not need, in the rows of `convergence_table`."""
    runs = (run for each in posterior.values() for run in in_runs(each))
    return pd.concat([_further_columns(run) for run in runs], ignore_index=True)


def _further_columns(draws: NDArray[np.floating]) -> pd.DataFrame:
    from sanova.mcmc import coda, diagnostics

    by_chain = coda.geweke_z(draws).reshape(len(draws), -1)
    furthest = np.nan_to_num(np.abs(by_chain), nan=-1).argmax(axis=0)
    columns = {
        "ess_tail": diagnostics.ess_tail(draws),
        "mcse_mean": diagnostics.mcse_mean(draws),
        "coda_ess": coda.effective_size(draws),
        "geweke_z": np.take_along_axis(by_chain, furthest[None], axis=0),
        "gelman_rubin": coda.gelman_rubin(draws),
    }
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})


_HEADINGS = ["Quantities", "Largest R-hat", "Smallest effective size"]


def by_variable(table: pd.DataFrame) -> pd.DataFrame:
    """The worst of each variable, for a report."""
    worst = table.groupby("variable", sort=False, as_index=False).agg(
        quantities=("quantity", "size"), r_hat=("r_hat", "max"), ess=("ess_bulk", "min")
    )
    return worst.round({"ess": 0}).astype({"quantities": float}).set_axis(["Variable", *_HEADINGS], axis=1)


def by_kind(measured: Sequence[Precision]) -> pd.DataFrame:
    """The same for each kind of published figure."""
    rows = [
        (
            each.kind[0].upper() + each.kind[1:],
            float(each.among),
            each.worst_r_hat.value,
            *np.round([each.worst_ess.value, each.typical_ess.value]),
        )
        for each in measured
    ]
    return pd.DataFrame(rows, columns=["Figures", *_HEADINGS, "Typical effective size"])


@dataclass(frozen=True)
class Convergence:
    """Whether the draws can be trusted, and why, in plain words."""

    passed: bool
    text: str


def judge(table: pd.DataFrame, sampling: Sampling) -> Convergence:
    """Hold every quantity to both limits. A constant has no R-hat and a full sample size, so it passes."""
    total = counted(len(table), "quantity", "quantities")
    broken = table[table["ess_bulk"].isna()]
    if len(broken):
        return Convergence(
            False,
            f"Do not use this fit: {len(broken):,} of {total} have draws that are not finite, such as "
            f"{broken['quantity'].iloc[0]}. Check the data for extreme values, or use a firmer prior.",
        )
    apart, scarce = table[table["r_hat"] >= R_HAT_LIMIT], table[table["ess_bulk"] <= ESS_LIMIT]
    if apart.empty and scarce.empty:
        return Convergence(
            True,
            f"The chains converged: all {total} have R-hat below {R_HAT_LIMIT} and a bulk effective sample "
            f"size above {ESS_LIMIT} (the smallest is {table['ess_bulk'].min():,.0f}).",
        )
    faults = []
    if len(apart):
        worst = apart.loc[apart["r_hat"].idxmax()]
        faults.append(
            f"R-hat is {R_HAT_LIMIT} or more for {len(apart):,} of {total} "
            f"(worst: {worst['r_hat']:.3f}, {worst['quantity']})."
        )
    if len(scarce):
        worst = scarce.loc[scarce["ess_bulk"].idxmin()]
        faults.append(
            f"The bulk effective sample size is {ESS_LIMIT} or less for {len(scarce):,} of {total} "
            f"(worst: {worst['ess_bulk']:,.0f}, {worst['quantity']})."
        )
    # R-hat settles only well above the limit on the effective size.
    advice = _advice(4 * ESS_LIMIT / float(table["ess_bulk"].min()), sampling)
    return Convergence(False, " ".join(["The chains have not converged.", *faults, advice]))


def _figure(test: Test, value: float) -> str:
    return f"{value:,.0f}" if test.limit > 2 else f"{value:.3f}"


def judge_published(measured: Sequence[Precision], sampling: Sampling) -> Convergence:
    """Hold each kind of published figure to the tests of `mcmc.precision`."""
    if shortfall(measured) < 1:
        figures, error = (
            sum(each.among for each in measured),
            max(each.interval_error.value for each in measured),
        )
        r_hat, ess = worst_of(measured)
        return Convergence(
            True,
            f"The chains converged, judged by the {counted(figures, 'figure')} that they publish. "
            f"The largest R-hat is {r_hat:.3f} and the smallest effective sample size {ess:,.0f}. "
            f"Limits have a Monte Carlo error of at most {error:.2f} standard deviations on average.",
        )
    faults = []
    for each in measured:
        if (test := max(each.tests, key=lambda test: test.shortfall)).shortfall >= 1:
            where = f", at {test.quantity}" if test.quantity else ""
            faults.append(
                f"For the {each.kind} the {test.measure} is {_figure(test, test.value)}{where}, "
                f"and the limit is {_figure(test, test.limit)}."
            )
    return Convergence(
        False,
        " ".join(["The chains have not converged.", *faults, _advice(2 * shortfall(measured), sampling)]),
    )


def worst_of(measured: Sequence[Precision]) -> tuple[float, float]:
    """The largest R-hat and the smallest effective sample size."""
    return max(each.worst_r_hat.value for each in measured), min(each.worst_ess.value for each in measured)


def _advice(times_as_long: float, sampling: Sampling) -> str:
    if sampling.chains * sampling.draws < 4000:
        return f"Fit again with chains={max(4, sampling.chains)} and draws={max(1000, sampling.draws)}."
    # Thinning lengthens the chains at no cost in memory.
    factor = int(np.clip(np.ceil(times_as_long), 2, 20))
    return (
        f"Fit again with longer chains: thin={factor * (sampling.thin or 1)}. "
        "If that does not help, use a firmer prior or a simpler model."
    )
