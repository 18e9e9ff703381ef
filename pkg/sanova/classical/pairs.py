"""The table of adjusted differences that marginal means and Welch's test share."""

import numpy as np
import pandas as pd

from sanova.classical.core.adjustments import adjusted_p_values, critical_values
from sanova.classical.core.estimates import Estimates
from sanova.errors import InputError, require_probability, warn
from sanova.memory import require_memory

_LIKE_AN_ERROR_RATE = 0.1


def level_notes(level: float) -> list[str]:
    """Refuse a coverage that is no probability, and warn of one that looks like an error rate."""
    require_probability("level", level)
    if level > _LIKE_AN_ERROR_RATE:
        return []
    doubt = (
        f"level is the coverage of the intervals, so these are {100 * level:g}% intervals. "
        f"For an error rate of {level:g}, pass level={1 - level:g}."
    )
    warn(doubt)
    return [doubt]


def require_room_for_pairs(n_means: int, term: str) -> None:
    """Refuse more pairs than the memory holds."""
    what = f"Comparing all pairs of the {n_means:,} means of {term}"
    require_memory(150 * n_means**2, what, "Choose a term with fewer levels.")


def pair_table(
    term: str,
    labels: np.ndarray,
    differences: Estimates,
    adjust: str,
    level: float,
    control: int | None = None,
) -> pd.DataFrame:
    """One family of differences, in the order of `Estimator.differences`, with the columns of `tukey_hsd`."""
    earlier, later = np.triu_indices(len(labels), 1) if control is None else _against(control, len(labels))
    value, se, df = differences
    margin = critical_values(adjust, level, df) * se
    if (np.isnan(margin) & ~np.isnan(df)).any():
        raise InputError(f"level={level!r} is too close to 1 to compute. Use a lower one.")
    names = {"term": term, "level_a": labels[later], "level_b": labels[earlier]}
    interval = {"diff": value, "lower": value - margin, "upper": value + margin}
    return pd.DataFrame(names | interval | {"p_value": adjusted_p_values(adjust, value / se, df)})


def _against(control: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    return np.full(count - 1, control), np.delete(np.arange(count), control)
