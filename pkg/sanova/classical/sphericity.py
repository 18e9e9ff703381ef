"""Mauchly's test and the corrections for repeated measures, as the R packages car and afex give them."""

import math

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from sanova.classical.core.strata import is_constant_within
from sanova.classical.strata import StratumFit
from sanova.design.core import cell_index
from sanova.design.model import Design
from sanova.errors import listing

COLUMNS = ["term", "mauchly_w", "mauchly_p_value", "gg_epsilon", "gg_p_value", "hf_epsilon", "hf_p_value"]
_SIGNIFICANT = 0.05


def within_cells(design: Design) -> tuple[list[int], np.ndarray]:
    """The factors that vary within a subject (a group of the first stratum), and each row's cell."""
    subjects = design.strata[0].groups
    axes = [at for at, factor in enumerate(design.factors) if not is_constant_within(factor.codes, subjects)]
    return axes, cell_index(design.codes[:, axes], tuple(design.shape[at] for at in axes))[0]


def sphericity_table(design: Design, fits: list[StratumFit]) -> tuple[pd.DataFrame, list[str]]:
    """A row for each within-subject term whose test assumes sphericity, and notes on them."""
    subjects, (within, cells) = design.strata[0].groups, within_cells(design)
    shape = (int(subjects.max()) + 1, math.prod(design.shape[at] for at in within))
    places = subjects * (int(cells.max()) + 1) + cells
    complete = (
        math.prod(shape) <= design.n_rows and np.ptp(np.bincount(places, minlength=math.prod(shape))) == 0
    )
    complete &= all(is_constant_within(item.values, subjects) for item in design.covariates)
    rows, left_out = [], []
    for fit in fits:
        tested = [
            (term, effect) for term, effect in zip(design.terms, fit.effects, strict=True) if len(effect)
        ]
        parts = {tuple(at for at in term.factors if at in within) for term, _ in tested}
        sizes = [math.prod(design.shape[at] - 1 for at in part) for part in parts]
        if not fit.position or max(sizes, default=1) == 1 or np.isnan(fit.mean_square):
            continue
        # The stratum must be one set of contrasts, taken in every subject, of whom there are enough.
        if not complete or sizes[1:] or fit.size != sizes[0] * shape[0] or fit.residual_df < sizes[0] ** 2:
            left_out += [term.label for term, _ in tested]
            continue
        residuals = np.bincount(places, fit.projection.residuals[:, 0]).reshape(shape)
        roots = np.linalg.svd(residuals, compute_uv=False)[: sizes[0]] ** 2
        df = fit.residual_df / sizes[0]
        gg, hf = _epsilons(roots, df)
        for term, effect in tested:
            f = np.square(effect).mean() / fit.mean_square
            gg_p, hf_p = (
                fdtrc(len(effect) * share, fit.residual_df * share, f) for share in (gg, min(hf, 1))
            )
            rows.append((term.label, *_mauchly(roots, df, shape[1]), gg, gg_p, hf, hf_p))
    table = pd.DataFrame(rows, columns=COLUMNS)
    return table, _notes(table, left_out, design.strata[0].label)


def _epsilons(roots: np.ndarray, df: float) -> tuple[float, float]:
    """Greenhouse and Geisser's, and Huynh and Feldt's with Lecoutre's correction."""
    size = len(roots)
    gg = float(roots.sum() ** 2 / (size * np.square(roots).sum()))
    room = size * (df - size * gg)
    return gg, ((df + 1) * size * gg - 2) / room if room > 0 else math.inf


def _mauchly(roots: np.ndarray, df: float, n_cells: int) -> tuple[float, float]:
    """Mauchly's W, and its p-value by Box's series, in R's form."""
    size = len(roots)
    log_w = float(np.log(np.maximum(roots / roots.mean(), 1e-300)).sum())
    scale = df - (2 * size**2 + size + 2) / (6 * size)
    second = (size + 2) * (size - 1) * (size - 2) * (2 * size**3 + 6 * size**2 + 3 * n_cells + 2)
    first, wider = (chdtrc(size * (size + 1) / 2 + more, max(-scale * log_w, 0)) for more in (-1, 3))
    return math.exp(log_w), float(first + second / (288 * (size * scale) ** 2) * (wider - first))


def _notes(table: pd.DataFrame, left_out: list[str], subject: str) -> list[str]:
    notes = []
    if len(doubtful := table["term"][table["mauchly_p_value"] < _SIGNIFICANT]):
        notes.append(
            f"Mauchly's test rejects sphericity for {listing(doubtful)}, so the plain p-values may be too "
            "small. Use the corrected ones of sphericity()."
        )
    if left_out:
        notes.append(
            f"Sphericity is assumed, and not tested, for {listing(dict.fromkeys(left_out))}. "
            f"The test needs each level of {subject} measured equally often under every condition, more of "
            "them than conditions, no covariate that varies within them, and a stratum for each "
            "within-subject term, as in Error(id / (a * b))."
        )
    return notes
