"""All pairwise comparisons of one term's means."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sanova.classical.core.letters import letter_display
from sanova.classical.core.studentized_range import critical_value, upper_tail
from sanova.classical.decomposition import margin_means
from sanova.classical.fit import LinearFit
from sanova.classical.marginal import cell_labels
from sanova.classical.pairs import require_room_for_pairs
from sanova.design.model import Term
from sanova.errors import InputError


@dataclass(frozen=True, eq=False)
class Family:
    """The means of one term that hold data, in R's order (the first factor fastest), and their pairs.

    Attributes:
        term: The term.
        size: All combinations of its levels, empty ones too.
        levels: `term`, `level`, `n` and `mean`.
        pairs: The rows of the result's summary, in the order of `np.triu_indices`.
    """

    term: Term
    size: int
    levels: pd.DataFrame
    pairs: pd.DataFrame

    def letters(self, level: float) -> pd.DataFrame:
        """`levels` from the largest mean down, with the column `letters`."""
        alike = np.eye(len(self.levels), dtype=bool)
        alike[np.triu_indices(len(alike), 1)] = self.pairs["p_value"] >= 1 - level
        order = np.argsort(-self.levels["mean"].to_numpy(), kind="stable")
        return self.levels.iloc[order].assign(letters=letter_display((alike | alike.T)[np.ix_(order, order)]))


def compare_means(fit: LinearFit, term: Term, level: float) -> Family:
    """Tukey's intervals and p-values, with Kramer's standard errors where replication is unequal."""
    counts, means = (
        array.ravel() for array in margin_means(fit, term.factors[::-1], _table_means(fit, term))
    )
    size, seen = len(counts), np.flatnonzero(counts)
    require_room_for_pairs(len(seen), term.label)
    counts, means, labels = counts[seen], means[seen], _labels(fit, term, seen)
    earlier, later = np.triu_indices(len(seen), 1)
    difference = means[later] - means[earlier]
    error = np.sqrt(fit.residual_ss[0] / fit.residual_df / 2 * (1 / counts[later] + 1 / counts[earlier]))
    margin = critical_value(level, size, fit.residual_df) * error
    if np.isnan(margin).any():
        raise InputError(f"level={level!r} is too close to 1 to compute. Use 0.9999 or less.")
    pairs = {
        "term": term.label,
        "level_a": labels[later],
        "level_b": labels[earlier],
        "diff": difference,
        "lower": difference - margin,
        "upper": difference + margin,
        "p_value": upper_tail(np.abs(difference) / error, size, fit.residual_df),
    }
    levels = {"term": term.label, "level": labels, "n": counts, "mean": means + fit.shift[0]}
    return Family(term, size, pd.DataFrame(levels), pd.DataFrame(pairs))


def _table_means(fit: LinearFit, term: Term) -> np.ndarray:
    """As R's model.tables: the sequential projections of the intercept, the term and all terms within it."""
    within = [True, *(other == term or term.contains(other) for other in fit.design.terms)]
    counts, projection = fit.cells.counts, fit.projection
    parts = zip(projection.bases, projection.effects, within, strict=True)
    total = sum(basis[: len(counts)] @ effect for basis, effect, wanted in parts if wanted)
    return np.asarray(total / np.sqrt(counts)[:, None])


def _labels(fit: LinearFit, term: Term, places: np.ndarray) -> np.ndarray:
    codes = np.unravel_index(places, [fit.design.shape[axis] for axis in term.factors], order="F")
    return cell_labels(fit.design, term.factors, np.column_stack(codes))
