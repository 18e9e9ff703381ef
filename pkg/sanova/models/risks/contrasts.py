"""SANOVA's contrasts between diseases: the matrix H of Zhang, Hodges and Banerjee (section 2.2.2)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sanova.errors import InputError, listing

AVERAGE = "average"
# Entries printed to two decimals leave cosines of up to about 0.02 between columns.
_LARGEST_COSINE = 0.05


def _labelled(matrix: Any, diseases: Sequence[str], names: Sequence[object]) -> pd.DataFrame:
    index, columns = pd.Index(diseases, name="disease"), pd.Index(map(str, names), name="contrast")
    return pd.DataFrame(matrix, index=index, columns=columns)


def default_contrasts(diseases: Sequence[str]) -> pd.DataFrame:
    """The average, then each disease against those after it."""
    count = len(diseases)
    matrix, names = np.ones((count, count)), [AVERAGE]
    for position, disease in enumerate(diseases[:-1]):
        later = diseases[position + 1 :]
        matrix[:, position + 1] = [0] * position + [len(later)] + [-1] * len(later)
        names.append(
            f"{disease} vs {' and '.join(later) if len(later) <= 2 else f'the {len(later)} after it'}"
        )
    return _labelled(matrix / np.linalg.norm(matrix, axis=0), diseases, names)


def _from_fit(fit: Any) -> pd.DataFrame:
    """The eigenvectors of the posterior median of Ω, the most variable first (Appendix D)."""
    if "precision" not in fit.posterior:
        raise InputError("A fit given as contrasts must be a disease map fitted with model='mcar'.")
    vectors = np.linalg.eigh(np.median(fit.posterior["precision"].to_numpy(), axis=(0, 1)))[1]
    vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(vectors))])
    return _labelled(vectors, fit.diseases, [f"component {number + 1}" for number in range(len(vectors))])


def _in_order(table: pd.DataFrame, diseases: Sequence[str]) -> pd.DataFrame:
    table = table.set_axis(table.index.map(str))
    if sorted(table.index) != sorted(diseases):
        raise InputError(
            f"The rows of contrasts must be labelled with the diseases ({listing(diseases)}), "
            f"once each, but they are labelled {listing(table.index)}."
        )
    if table.columns.map(str).has_duplicates:
        raise InputError(f"The contrasts need distinct names, not {listing(table.columns)}.")
    return table.loc[list(diseases)]


def _as_matrix(given: Any, diseases: Sequence[str]) -> Any:
    count = len(diseases)
    wanted = (
        f"contrasts needs a row of numbers for each disease ({listing(diseases)}) and {count} columns, "
        f"or {count - 1} if the average is left out"
    )
    try:
        matrix = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{wanted}. It can also be an MCAR fit.") from error
    if matrix.shape not in ((count, count), (count, count - 1)):
        raise InputError(f"{wanted}, but its shape is {matrix.shape}.")
    if not (np.isfinite(matrix).all() and matrix.any(axis=0).all()):
        raise InputError("contrasts has a missing or infinite value, or a column of zeros.")
    return matrix


def resolve_contrasts(given: Any, diseases: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
    """An orthonormal matrix, by disease and contrast, and notes on what was done to get it."""
    if given is None:
        return default_contrasts(diseases), []
    notes = []
    if hasattr(given, "posterior"):
        given = _from_fit(given)
    if isinstance(given, pd.DataFrame):
        given = _in_order(given, diseases)
    else:
        notes.append(
            f"The rows of the contrasts were taken to be {listing(diseases, most=50)}, in that order."
        )
    matrix = _as_matrix(given, diseases)
    names = list(given.columns) if isinstance(given, pd.DataFrame) else None
    if matrix.shape[1] < len(diseases):
        matrix = np.column_stack([np.full(len(diseases), len(diseases) ** -0.5), matrix])
        names = names and [AVERAGE, *names]
        notes.append("The average of the diseases was added as the first contrast.")
    if not names:
        names = [AVERAGE if np.ptp(matrix[:, 0]) == 0 else "contrast 0"]
        names += [f"contrast {number}" for number in range(1, len(diseases))]

    unit = matrix / np.linalg.norm(matrix, axis=0)
    cosines = np.abs(unit.T @ unit - np.eye(len(unit)))
    if cosines.max() > _LARGEST_COSINE:
        first, second = np.unravel_index(cosines.argmax(), cosines.shape)
        raise InputError(
            f"The contrasts must be orthogonal, but {names[first]!r} and {names[second]!r} have a cosine of "
            f"{cosines.max():.2f}. Change them, or fit model='mcar', which needs none."
        )
    left, _, right = np.linalg.svd(unit)
    if (change := np.abs(left @ right - matrix).max()) > 1e-8:
        notes.append(f"The contrasts were made orthonormal; no entry changed by more than {change:.2g}.")
    return _labelled(left @ right, diseases, names), notes
