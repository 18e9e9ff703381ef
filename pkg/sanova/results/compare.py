"""Compare Bayesian fits to the same data by DIC, WAIC and PSIS-LOO."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sanova.errors import InputError, counted, require_choice, warn
from sanova.plotting import RAW, SMOOTHED, axes, figure_of, literal
from sanova.report.blocks import Figure, Notes, Section, Table, Text
from sanova.results.base import Result
from sanova.results.bayesian import BayesianResult, likelihood_of
from sanova.results.criteria import MEASURES, pareto_k_limit, pointwise_measures

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as MatplotlibFigure

# Each criterion, with the name of its effective number of parameters.
_PENALTIES = {"dic": "p_d", "waic": "p_waic", "loo": "p_loo"}
_WAIC_VARIANCE_LIMIT = 0.4


class Comparison(Result):
    """DIC, WAIC and PSIS-LOO of several fits, all on the deviance scale, where smaller is better."""

    _kind = "comparison"

    def __init__(
        self, pointwise: Mapping[str, pd.DataFrame], labels: pd.DataFrame, notes: Iterable[str]
    ) -> None:
        super().__init__(notes)
        self._pointwise = dict(sorted(pointwise.items(), key=lambda item: item[1]["loo"].sum()))
        self._labels = labels.reset_index(drop=True)

    def summary(self) -> pd.DataFrame:
        """One row for each `model`, the best by LOO first.

        Returns:
            For each of `dic`, `waic` and `loo`: its value, `_se`, `_diff` from the best model and `_diff_se`.
            Also `d_bar`, `p_d`, `p_waic`, `p_loo`, and `high_pareto_k`, the number of observations
            whose leave-one-out estimate is unreliable.
        """
        columns: dict[str, object] = {
            "model": list(self._pointwise),
            "d_bar": self._by_model("d_bar").sum(axis=1),
        }
        for criterion, penalty in _PENALTIES.items():
            table = self._criterion(criterion)
            columns |= {penalty: table["parameters"], criterion: table["value"]}
            columns |= {f"{criterion}_{name}": table[name] for name in ("se", "diff", "diff_se")}
        return pd.DataFrame(columns | {"high_pareto_k": self._by_model("high_pareto_k").sum(axis=1)})

    def pointwise(self) -> pd.DataFrame:
        """Each observation's part of `waic` and `loo` under each `model`, with its `pareto_k`."""
        parts = [
            pd.concat(
                [
                    pd.Series(name, table.index, name="model"),
                    self._labels,
                    table[["waic", "loo", "pareto_k"]],
                ],
                axis=1,
            )
            for name, table in self._pointwise.items()
        ]
        return pd.concat(parts, ignore_index=True)

    def plot_differences(self, criterion: str = "loo", *, ax: "Axes | None" = None) -> "MatplotlibFigure":
        """Plot each model's distance from the best, with two standard errors either side.

        Args:
            criterion: "loo", "waic" or "dic".
            ax: Axes to draw on.
        """
        require_choice("criterion", criterion, _PENALTIES)
        table = self._criterion(criterion).sort_values("diff")
        places = np.arange(len(table))
        ax = axes(ax, (6.4, 1.1 + 0.4 * len(table)))
        ax.axvline(0, color=RAW, linewidth=1)
        ax.errorbar(table["diff"], places, xerr=2 * table["diff_se"], fmt="o", color=SMOOTHED)
        ax.set_yticks(places, [literal(name) for name in table["model"]])
        ax.set_ylim(len(table) - 0.5, -0.5)
        ax.set_xlabel(f"{criterion.upper()} above the best model, ± 2 standard errors")
        return figure_of(ax)

    def _by_model(self, column: str) -> np.ndarray:
        return np.stack([table[column].to_numpy() for table in self._pointwise.values()])

    def _criterion(self, criterion: str) -> pd.DataFrame:
        values = self._by_model(criterion)
        gaps = values - values[values.sum(axis=1).argmin()]
        root = np.sqrt(values.shape[1])
        return pd.DataFrame(
            {
                "criterion": criterion.upper(),
                "model": list(self._pointwise),
                "value": values.sum(axis=1),
                "se": root * values.std(axis=1),
                "parameters": self._by_model(_PENALTIES[criterion]).sum(axis=1),
                "diff": gaps.sum(axis=1),
                "diff_se": root * gaps.std(axis=1),
            }
        )

    def _title(self) -> str:
        return f"Comparison of {counted(len(self._pointwise), 'model')}"

    def _lead(self) -> list[str]:
        return [f"{counted(len(self._labels), 'observation')}. Smaller is better."]

    def _preview(self) -> pd.DataFrame:
        return pd.concat(
            [self._criterion(criterion).sort_values("diff") for criterion in reversed(_PENALTIES)]
        )

    def _sections(self) -> list[Section]:
        reading = Text("A difference of less than two of its standard errors does not tell two models apart.")
        picture = Figure(self.plot_differences(), "Leave-one-out cross-validation.")
        return [
            Section("Criteria", [reading, Table(self._preview()), picture]),
            Section("Cautions", [Notes(self.notes, if_empty="There are none.")]),
        ]


def compare(**fits: BayesianResult) -> Comparison:
    """Compare fits by how well they would predict new data.

    Args:
        **fits: Bayesian fits to the same observations, by name: `compare(sanova=first, mcar=second)`.
            One alone gives its own criteria.

    Returns:
        The criteria, their differences and the standard errors of both.

    Raises:
        InputError: The fits are to different data.
    """
    _check(fits)
    pointwise = {name: _pointwise(name, fit) for name, fit in fits.items()}
    cautions = [text for name, fit in fits.items() for text in _cautions(name, fit, pointwise[name])]
    for text in cautions:
        warn(text)
    return Comparison(pointwise, likelihood_of(next(iter(fits.values()))).labels(), cautions)


def _check(fits: Mapping[str, BayesianResult]) -> None:
    if not fits:
        raise InputError("Give the fits by name, such as compare(sanova=first, mcar=second).")
    for name, fit in fits.items():
        if not isinstance(fit, BayesianResult):
            raise InputError(f"compare needs Bayesian fits, and {name} is of type {type(fit).__name__}.")
    (first_name, first), *others = ((name, likelihood_of(fit)) for name, fit in fits.items())
    for name, other in others:
        if other.fingerprint() != first.fingerprint():
            sizes = len(first.observed), len(other.observed)
            how = (
                f"{sizes[0]:,} and {sizes[1]:,} observations"
                if sizes[0] != sizes[1]
                else "other values or order"
            )
            raise InputError(
                f"{first_name} and {name} were fitted to different data ({how}), so their criteria cannot be "
                "compared. Fit both to the same rows, with the response on the same scale."
            )


def _pointwise(name: str, fit: BayesianResult) -> pd.DataFrame:
    blocks = likelihood_of(fit).over_blocks(lambda block, _: pointwise_measures(block))
    table = pd.DataFrame(np.concatenate(blocks), columns=list(MEASURES))
    if broken := int((~np.isfinite(table["d_bar"])).sum()):
        raise InputError(
            f"The log likelihood of {name} is not finite for {counted(broken, 'observation')}. "
            "Check its diagnostics() and the data."
        )
    # Fits give p_D only in total. For the standard errors it is shared out as its closest pointwise kin is.
    gap = table["d_bar"] - table["fitted"]
    p_d = fit.dic().p_d * (gap / gap.sum() if gap.sum() > 0 else 1 / len(gap))
    return table.assign(
        p_d=p_d,
        dic=table["d_bar"] + p_d,
        waic=table["fitted"] + 2 * table["p_waic"],
        p_loo=(table["loo"] - table["fitted"]) / 2,
        high_pareto_k=table["pareto_k"] > _limit(fit),
    )


def _limit(fit: BayesianResult) -> float:
    return pareto_k_limit(fit.posterior.sizes["chain"] * fit.posterior.sizes["draw"])


def _cautions(name: str, fit: BayesianResult, table: pd.DataFrame) -> list[str]:
    total, cautions = counted(len(table), "observation"), []
    if not fit.converged:
        cautions.append(
            f"{name}: the chains have not converged, so its criteria are unsure. Run them for longer."
        )
    if high := int(table["high_pareto_k"].sum()):
        unsteady = int((table["p_waic"] > _WAIC_VARIANCE_LIMIT).sum())
        cautions.append(
            f"{name}: Pareto k is above {_limit(fit):.2f} for {high:,} of {total}, and the variance behind "
            f"WAIC above {_WAIC_VARIANCE_LIMIT} for {unsteady:,}. The fit leans on these, so LOO and WAIC "
            "may flatter it. Find them in pointwise(), and do not choose a model on a small difference."
        )
    return cautions
