"""A model fitted within each error stratum, as R's aov fits it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sanova.classical.core.squares import ALIASED, Projection, project
from sanova.classical.core.strata import split_by_strata
from sanova.classical.fit import EXACT_FIT, effects_of_type
from sanova.design.matrix import column_terms, model_matrix
from sanova.design.model import Design
from sanova.errors import InputError, listing, warn
from sanova.results.base import Caution

WITHIN = "Within"


@dataclass(frozen=True, eq=False)
class StratumFit:
    """The part of the response that lies in one stratum, fitted to that part of each term.

    Attributes:
        position: Its place among the terms of Error(); the one past the last is "Within".
        label: Its name.
        size: Its dimensions.
        columns: Which columns of the model matrix reach into it.
        projection: The terms, fitted in order. Its residuals have a row for each row of the data.
        effects: Each term's effects, for the type of sums of squares that was asked.
        exact: Whether the residuals are no more than rounding error.
    """

    position: int
    label: str
    size: int
    columns: np.ndarray
    projection: Projection
    effects: list[np.ndarray]
    exact: bool

    @property
    def residual_df(self) -> int:
        """The residual degrees of freedom."""
        return self.size - self.projection.rank

    @property
    def residual_ss(self) -> float:
        """The residual sum of squares."""
        return float(np.square(self.projection.residuals).sum())

    @property
    def mean_square(self) -> float:
        """The error to test against; NaN if there is none."""
        return self.residual_ss / self.residual_df if self.residual_df and not self.exact else np.nan


def fit_strata(design: Design, type: int = 1) -> list[StratumFit]:
    """Fit each stratum that has any dimension, with sum-to-zero coding."""
    response = design.y - design.intercept * np.median(design.y)
    columns = np.hstack([model_matrix(design, design.codes, design.x), response])
    lengths = np.linalg.norm(columns, axis=0)
    edges = np.searchsorted(column_terms(design), range(-1, len(design.terms) + 1))
    labels = [*(stratum.label for stratum in design.strata), WITHIN]
    fits = []
    parts = split_by_strata([stratum.groups for stratum in design.strata], columns, design.intercept)
    for position, (size, part) in enumerate(parts):
        if not size:
            continue
        present = np.linalg.norm(part, axis=0)[:-1] > ALIASED * lengths[:-1]
        blocks = [part[:, start:end][:, present[start:end]] for start, end in pairwise(edges)]
        projection = project(blocks, part[:, -1:])
        effects = effects_of_type(design, blocks, projection, part[:, -1:], type)
        exact = bool(np.linalg.norm(projection.residuals) <= EXACT_FIT * lengths[-1])
        fits.append(StratumFit(position, labels[position], size, present, projection, effects, exact))
    if type != 1 and (spread := spread_terms(design, fits)):
        raise InputError(
            "Types II and III are not supported when a term lies in several Error() strata, as "
            f"{listing(spread)} does. That happens when subjects lack some measurements. Use type=1, as R's "
            "aov does, keep only the complete subjects, or fit a mixed model."
        )
    return fits


def spread_terms(design: Design, fits: list[StratumFit]) -> list[str]:
    """The terms with a column that reaches into more than one stratum."""
    shared = np.sum([fit.columns for fit in fits], axis=0) > 1
    return [design.terms[at].label for at in np.unique(column_terms(design)[shared])]


def strata_notes(design: Design, fits: list[StratumFit]) -> list[str]:
    """Warn of terms that have several tests, or none."""
    dfs = np.array([[len(effect) for effect in fit.effects] for fit in fits])
    labels, doubts = np.array([term.label for term in design.terms], dtype=object), []
    if len(several := labels[(dfs > 0).sum(axis=0) > 1]):
        doubts.append(
            "The design is not balanced over the strata, so there is more than one test of "
            f"{listing(several)}, as in R's aov. Each uses only its own stratum's information, and the "
            "lowest usually has the most. A mixed model would combine them. If subjects' labels start "
            "again in each group, write Error(group:id) in place of Error(id)."
        )
    for fit, own in zip(fits, dfs, strict=True):
        if own.any() and np.isnan(fit.mean_square):
            doubts.append(
                f"The stratum {fit.label} has no error left, so it gives no test of "
                f"{listing(labels[own > 0])}."
            )
    for doubt in doubts:
        warn(doubt)
    return [*map(Caution, doubts)]
