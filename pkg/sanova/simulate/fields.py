"""What the simulators on maps share: spatial fields, and the check of their settings."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from sanova.errors import InputError
from sanova.geography.areas import Areas
from sanova.models.risks.formulation import canonical_order
from sanova.sampler.arrays import Floats
from sanova.sampler.structure import adjacency_matrix, factorise, parts_of


def car_fields(areas: Areas, count: int, generator: np.random.Generator) -> Floats:
    """(area, field): intrinsic CARs of precision 1 that sum to 0, with the parts' levels pooled."""
    order = canonical_order(areas)
    adjacency = adjacency_matrix(len(order), np.argsort(order)[areas.edges])
    part, edges = parts_of(adjacency), sparse.triu(adjacency).tocoo()
    # Noise on the edges has covariance Q at the areas, so solving with Q gives covariance Q⁻.
    noise, forcing = generator.normal(size=(edges.nnz, count)), np.zeros((len(order), count))
    np.add.at(forcing, edges.row, noise)
    np.subtract.at(forcing, edges.col, noise)
    held = np.isin(np.arange(len(order)), np.unique(part, return_index=True)[1])
    grounded = sparse.diags_array(adjacency.sum(axis=1) + held) - adjacency
    fields = factorise(sparse.csc_array(grounded)).solve(forcing)
    sizes = np.bincount(part)[:, None]
    means = np.column_stack([np.bincount(part, field) for field in fields.T]) / sizes
    fields += (generator.normal(size=means.shape) / np.sqrt(sizes) - means)[part]
    return np.asarray(fields - fields.mean(axis=0))[np.argsort(order)]


def checked_numbers(name: str, values: ArrayLike, count: int, *, positive: bool) -> Floats:
    wanted = f"{name} must be a {'positive ' * positive}number, or {count} of them, not {values!r}."
    try:
        numbers = np.broadcast_to(np.asarray(values, dtype=float), count)
    except (TypeError, ValueError) as error:
        raise InputError(wanted) from error
    if not ((numbers > 0) if positive else np.isfinite(numbers)).all():
        raise InputError(wanted)
    return numbers
