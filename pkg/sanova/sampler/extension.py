"""Integrate out a large part of the map that has no data, and draw its fields afterwards.

Write a CAR's precision as S + pool × 1 1′, with A the block of S for the areas left out. The rest have the
same kind of prior again: S becomes its Schur complement, which links the areas along the border, and each of
those counts in the pool for the areas that follow it too. Given the rest, the areas left out are normal, and
one sparse factor of A serves every draw.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from sanova.mcmc.native.cache import njit
from sanova.sampler.arrays import Floats, Integers
from sanova.sampler.problem import Problem
from sanova.sampler.structure import Structure, factorise

# Fewer areas without data hold nothing back.
_MOSTLY_SEEN = 0.75
# The border's links grow with its square. Past so many for each area, sweeping the whole map costs less.
_LINKS_AN_AREA, _LONGEST_BORDER = 12, 400


@njit(cache=True, nogil=True)
def _solve_with_noise(
    starts: Integers, rows: Integers, lower: Floats, sd: Floats, x: Floats, z: Floats
) -> None:
    """x becomes L′⁻¹ (D⁻¹ L⁻¹ x + D^(-1/2) z). Unlike BLAS, it rounds a column alike among any others."""
    for site in range(len(x)):
        own = x[site]
        for entry in range(starts[site], starts[site + 1]):
            other, weight = x[rows[entry]], lower[entry]
            for column in range(len(own)):
                other[column] -= weight * own[column]
    for site in range(len(x) - 1, -1, -1):
        own = x[site]
        for column in range(len(own)):
            own[column] = sd[site] * (sd[site] * own[column] + z[site, column])
        for entry in range(starts[site], starts[site + 1]):
            other, weight = x[rows[entry]], lower[entry]
            for column in range(len(own)):
                own[column] -= weight * other[column]


@dataclass(frozen=True)
class Extension:
    """Attributes:
    whole: The problem with all its areas.
    kept: The areas that are sampled: those with data, and one in each part of the map that has none.
    left: The others, in the order of A = L D L′.
    pull: (left, kept): minus S.
    lower: L, below its diagonal.
    sd: D^(-1/2).
    yielding: How far each area left out gives way to a surplus in its part's sum.
    """

    whole: Problem
    kept: Integers
    left: Integers
    pull: sparse.csr_array
    lower: sparse.csc_array
    sd: Floats
    yielding: Floats

    @property
    def noise_size(self) -> int:
        return len(self.left) + len(self.whole.structure.pool)

    @cached_property
    def _members(self) -> list[sparse.csc_array]:
        """(part, area), of the areas kept and of those left out."""
        own = self.whole.structure
        parts = sparse.eye_array(len(own.pool), format="csc")
        return [parts[:, own.part[areas]] for areas in (self.kept, self.left)]

    def continued(self, values: Floats, noise: Floats) -> Floats:
        """(left, field) from (kept, field), for CARs. `noise` is normal with the variance 1 / τ."""
        structure, lower, found = self.whole.structure, self.lower, np.ascontiguousarray(self.pull @ values)
        own, of_parts = np.split(np.ascontiguousarray(noise), [len(found)])
        _solve_with_noise(lower.indptr, lower.indices, lower.data, self.sd, found, own)
        if structure.pool.any():
            # The pool acts as a noisy observation that a part's sum is 0.
            sums = of_parts / np.sqrt(np.where(structure.pool > 0, structure.pool, 1.0))[:, None]
            sums += self._members[0] @ values + self._members[1] @ found
            found -= self.yielding[:, None] * sums[structure.part[self.left]]
        return found


def _on_areas(problem: Problem, kept: Integers, structure: Structure) -> Problem:
    low, high, size = (grid[:, kept] for grid in (problem.low, problem.high, problem.size))
    covariates = tuple(each._replace(values=each.values[:, kept]) for each in problem.covariates)
    totals = tuple(each._replace(areas=np.searchsorted(kept, each.areas)) for each in problem.totals)
    return replace(
        problem,
        low=low,
        high=high,
        size=size,
        structure=structure,
        covariates=covariates,
        totals=totals,
        sizes=None if problem.sizes is None else problem.sizes[kept],
        interactions=tuple(
            replace(each, member=each.member[kept], factor=each.factor[:, kept])
            for each in problem.interactions
        ),
    )


def _reduced(
    whole: Structure, kept: Integers, schur: sparse.csr_array, mass: Floats, pool: Floats
) -> Structure:
    links = -sparse.triu(schur, 1)
    adjacency, part = sparse.csr_array(links + links.T), whole.part[kept]
    adjacency.sort_indices()
    # As for a lone island, the pool of an area that is left alone is on the diagonal.
    alone = np.bincount(part) == 1
    diagonal = np.maximum(schur.diagonal(), 0) + (pool * alone)[part] * mass**2
    return Structure(adjacency, part, diagonal, np.ones(len(kept)), pool * ~alone, mass, whole.flat_parts)


def integrate_out(problem: Problem) -> tuple[Problem, Extension | None]:
    """The problem to sample. Leroux's prior is left whole, since its complement changes with its mix."""
    whole, seen = problem.structure, np.asarray(problem.size.any(axis=0))
    mixes = [mix for margin in problem.margins for term in margin.terms for mix in term.mixes]
    # With no area held, A would be singular.
    seen[np.unique(whole.part, return_index=True)[1][np.bincount(whole.part, seen) == 0]] = True
    if seen.mean() > _MOSTLY_SEEN or None in mixes or not mixes:
        return problem, None
    links = sparse.csr_array(sparse.diags_array(whole.link) @ whole.adjacency)
    local = sparse.csr_array(sparse.diags_array(whole.diagonal) - links)
    kept, left = np.flatnonzero(seen), np.flatnonzero(~seen)
    pull = links[left][:, kept]
    border = np.unique(pull.indices)
    if len(border) > min(_LONGEST_BORDER, np.sqrt(_LINKS_AN_AREA * len(seen))):
        return problem, None

    factor, edge = factorise(sparse.csc_array(local[left][:, left])), pull[:, border]
    through = sparse.coo_array(edge.T @ factor.solve(edge.toarray()))
    added = sparse.csr_array((through.data, (border[through.row], border[through.col])), (len(kept),) * 2)
    reach = factor.solve(np.ones(len(left)))
    pool = whole.pool / (1 + whole.pool * np.bincount(whole.part[left], reach, len(whole.pool)))
    structure = _reduced(whole, kept, local[kept][:, kept] - added, 1 + pull.T @ reach, pool)

    order = np.argsort(factor.perm_c)
    lower, sd = sparse.csc_array(sparse.tril(factor.L, -1)), factor.U.diagonal() ** -0.5
    yielding = (reach * pool[whole.part[left]])[order]
    extension = Extension(problem, kept, left[order], pull[order], lower, sd, yielding)
    return _on_areas(problem, kept, structure), extension
