"""Covariates as the sampler wants them: centred, scaled and orthogonal, whatever their units."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from sanova.counts.table import Grid
from sanova.errors import InputError, listing

# Of the normal prior on a slope per standard deviation of its covariate. It is flat for any real purpose,
# but keeps the posterior proper where a covariate separates the cells without cases from the rest.
SLOPE_PRECISION = 1e-3
_COLLINEAR = 1e-10


@dataclass(frozen=True)
class Slope:
    """One coefficient. `disease` is None where all the diseases share it."""

    covariate: str
    disease: str | None

    @property
    def label(self) -> str:
        return self.covariate if self.disease is None else f"{self.covariate}: {self.disease}"


def orthogonalise(values: Grid, weights: Grid, slopes: list[Slope]) -> tuple[Grid, Grid, Grid]:
    """The design, the matrix that turns its coefficients into slopes, and each covariate's sd.

    Each disease has a level of its own, so covariates are centred within diseases.
    """
    share = weights / weights.sum(axis=(0, 1))
    centred = values - np.einsum("satd,atd->sd", values, share)[:, None, None, :]
    acting = np.array([1 if slope.disease else weights.shape[2] for slope in slopes])
    sd = np.sqrt(np.einsum("satd,atd->s", centred**2, share) / acting)
    constant = sd <= 1e-12 * np.abs(values).max(axis=(1, 2, 3), initial=0)
    if constant.any():
        names = listing(slope.label for slope, flat in zip(slopes, constant, strict=True) if flat)
        raise InputError(f"These covariates do not vary over the cells with data: {names}. Leave them out.")

    standard = centred / sd[:, None, None, None]
    gram = np.einsum("satd,ratd,atd->sr", standard, standard, weights / weights.sum())
    scale = np.sqrt(np.diag(gram))
    eigenvalues, vectors = np.linalg.eigh(gram / np.outer(scale, scale))
    if (tied := np.abs(vectors[:, eigenvalues < _COLLINEAR]).sum(axis=1) > 1e-4).any():
        names = listing(
            dict.fromkeys(slope.covariate for slope, one in zip(slopes, tied, strict=True) if one)
        )
        raise InputError(
            f"The covariates {names} are collinear, so their effects cannot be told apart. Leave one out."
        )
    whitening = solve_triangular(np.linalg.cholesky(gram), np.eye(len(gram)), lower=True) if slopes else gram
    return np.einsum("sr,ratd->satd", whitening, standard), whitening.T / sd[:, None], sd
