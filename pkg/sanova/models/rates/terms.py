"""The terms of the array prior, built from its dimensions.

The sampler's columns run through the dimensions with the disease slowest, and its margins are the classes
that ignore time, those classes along a slope, and the periods of each disease.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from sanova.models.rates.dimensions import Dimension, levels_of
from sanova.sampler.arrays import NONE, Floats, Integers
from sanova.sampler.problem import Margin, Term, WholeMap, penalised

# Each standard deviation has a 1% chance of exceeding these, on the scale of the log rate.
MAIN_LIMIT, INTERACTION_LIMIT, WHOLE_MAP_LIMIT = 1.0, 0.5, 2.0
# Of the normal priors: on how the other shapes follow an area's level, and on the whole map's fixed effects.
LEVEL_LOADING_SD, FIXED_SD = 0.7, 5.0
# Most periods are calm, so the prior of each one's own sd falls steeply from about the first size. So do
# those of the whole map's single periods, from the second, and of its walk's yearly steps, from the third.
CALM_PERIOD_SD, CALM_MAP_SD, CALM_STEP_SD = 0.01, 0.02, 0.01
# A projection is of ordinary periods, in which the areas' own sd has a 1% chance of exceeding this.
PROJECTED_LIMIT = 0.05
_SHOCKS = "single periods"
_MOST_SHOCK_VARIANCES, _MOST_SHARED_SHOCKS = 32, 120
# The power of an area's size by which its variance falls has a 1% chance of exceeding this.
SIZE_EXPONENT_LIMIT = 1.0


@dataclass(frozen=True)
class AreaTerms:
    """`components` names each term's coordinates, and `shapes` the rows of the bases that a fit keeps.

    The rows after those are shocks.
    """

    margins: tuple[Margin, ...]
    components: tuple[tuple[str, ...], ...]
    shapes: tuple[str, ...]

    def rows(self, columns: int) -> Floats:
        """(row of a basis, column)."""
        bases = [(term.basis, margin) for margin in self.margins for term in margin.terms]
        rows = [basis.reshape(-1, basis.shape[2])[:, own.classes] * own.multiplier for basis, own in bases]
        return np.vstack([np.zeros((0, columns)), *rows])


def _product(dims: list[Dimension], factors: Mapping[str, Floats]) -> Floats:
    """(shape, class): every product of the factors' shapes, constant along the other dimensions."""
    rows: Floats = np.ones((1, 1))
    for dim in dims:
        rows = np.asarray(np.kron(rows, factors.get(dim.name, np.ones((1, dim.size)))), float)
    return rows


def _classes(dims: list[Dimension], kept: list[Dimension]) -> Integers:
    levels = levels_of(dims)
    classes = np.zeros(levels.shape[1], np.int64)
    for dim, level in zip(dims, levels, strict=True):
        classes = classes * dim.size + level if any(dim is other for other in kept) else classes
    return classes


def _numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name} {number}" for number in range(1, count + 1)]


class _Builder:
    def __init__(self, dims: list[Dimension], mixes: tuple[float, ...]) -> None:
        self.dims, self.mixes = dims, mixes
        self.margins: list[Margin] = []
        self.components: list[tuple[str, ...]] = []
        self.shapes: list[str] = []
        self.terms: list[Term] = []

    def add_free(self, kept: list[Dimension], *, sized: bool) -> None:
        """The area's level and its main shapes, whose covariance is learnt."""
        basis = np.vstack([_product(kept, {}), *(_product(kept, {dim.name: dim.free}) for dim in kept)])
        names = ["area", *(name for dim in kept for name in _numbered(f"area × {dim.name}", len(dim.free)))]
        scale = np.append(LEVEL_LOADING_SD, np.full(len(basis) - 1, len(basis) ** -0.5))
        priors = (penalised(MAIN_LIMIT),) * len(basis)
        size_penalty = penalised(SIZE_EXPONENT_LIMIT).penalty * sized
        self.terms.append(
            Term(
                basis[None],
                np.eye(len(basis)),
                priors,
                self.mixes,
                "triangular",
                scale,
                size_penalty=size_penalty,
            )
        )
        self.components.append(tuple(names))
        self.shapes += names

    def add(self, name: str, kept: list[Dimension], factors: Mapping[str, Floats]) -> None:
        """Shapes with one variance."""
        if len(slabs := _product(kept, factors)):
            priors = (penalised(INTERACTION_LIMIT),)
            self.terms.append(Term(slabs[:, None], np.eye(1), priors, self.mixes, summed=True))
            self.components.append((name,))
            self.shapes += _numbered(name, len(slabs))

    def add_shocks(self, shocks: Floats, fitted: int, labels: Mapping[str, Sequence[Hashable]]) -> None:
        """A term with variances of its own for each period of each disease.

        In a long series, a few share them.
        """
        diseases = labels.get("disease", ("",))
        runs = np.array_split(shocks, math.ceil(len(shocks) / math.ceil(len(shocks) / _MOST_SHOCK_VARIANCES)))
        for (disease, acts), run in product(zip(diseases, np.eye(len(diseases)), strict=True), runs):
            prior = penalised(
                INTERACTION_LIMIT if run[:, :fitted].any() else PROJECTED_LIMIT, knee=CALM_PERIOD_SD
            )
            self.terms.append(
                Term(np.kron(acts, run).astype(float)[:, None], np.eye(1), (prior,), self.mixes)
            )
            ends = dict.fromkeys(str(labels["period"][row.argmax()]) for row in run[[0, -1]])
            self.components.append((f"area in {' to '.join(ends)}" + f", {disease}" * (len(diseases) > 1),))

    def close_margin(self, kept: list[Dimension], multiplier: Floats) -> None:
        if self.terms:
            self.margins.append(Margin(_classes(self.dims, kept), multiplier, tuple(self.terms)))
        self.terms = []


def area_terms(
    dims: list[Dimension], labels: Mapping[str, Sequence[Hashable]], *, spatial: bool, robust: bool
) -> AreaTerms:
    """Each has an unstructured part and, on a map, a spatial one."""
    build, ones = _Builder(dims, (1.0, 0.0) if spatial else (0.0,)), _product(dims, {})[0]
    still = [dim for dim in dims if dim.slope is None]
    build.add_free(still, sized=robust)
    for dim in still:
        build.add(f"area × {dim.name}, finer", still, {dim.name: dim.fine})
    for one, other in combinations(still, 2):
        build.add(
            f"area × {one.name} × {other.name}", still, {one.name: one.crossed, other.name: other.crossed}
        )
    build.close_margin(still, ones)
    for time in dims:
        if time.slope is None:
            continue
        build.add("area × slope", still, {})
        for dim in still:
            build.add(f"area × {dim.name} × slope", still, {dim.name: dim.crossed})
        build.close_margin(still, _product(dims, {time.name: time.slope[None]})[0])
        kept = [dim for dim in dims if dim is time or dim.name == "disease"]
        build.add(f"area × {time.name}", kept, {time.name: time.fine})
        for dim in kept[:-1]:
            build.add(f"area × {dim.name} × {time.name}", kept, {dim.name: dim.crossed, time.name: time.fine})
        if "season" in time.varying:
            build.add("area × season", kept, {time.name: time.varying["season"]})
        if robust and time.shocks is not None and len(time.shocks):
            build.add_shocks(time.shocks, time.fitted, labels)
        build.close_margin(kept, ones)
    return AreaTerms(tuple(build.margins), tuple(build.components), tuple(build.shapes))


def whole_map(dims: list[Dimension], covariates: Floats, *, robust: bool) -> tuple[WholeMap, list[str]]:
    """Each disease's main effects and interactions of two, with variances that the diseases share.

    `covariates` is (disease, covariate, column), standardised, and comes last. Also names the variances.
    """
    dims = [dim for dim in dims if dim.name != "disease"]
    fixed = np.vstack([_product(dims, {}), *(_product(dims, {dim.name: dim.fixed}) for dim in dims)])
    smoothed = {dim.name: _product(dims, {dim.name: dim.smoothed}) for dim in dims}
    for one, other in combinations(dims, 2):
        smoothed[f"{one.name} × {other.name}"] = _product(
            dims, {one.name: one.crossed, other.name: other.crossed}
        )
    for time in dims:
        if time.seasons is not None and len(time.seasons):
            smoothed["season"] = _product(dims, {time.name: time.seasons})
            for dim in (dim for dim in dims if dim is not time):
                factors = {dim.name: dim.crossed, time.name: time.varying["season"]}
                smoothed[f"{dim.name} × season"] = _product(dims, factors)
        # These come last, since the sampler saves most on effects that are mostly 0 when they do.
        if robust and time.shocks is not None and len(time.shocks) <= _MOST_SHARED_SHOCKS:
            # Winters differ far more than autumns, so each season has a variance of its own.
            names = np.array(
                [f"{_SHOCKS}, {each}" for each in time.shock_seasons] or [_SHOCKS] * len(time.shocks)
            )
            for name in dict.fromkeys(names.tolist()):
                smoothed[name] = _product(dims, {time.name: time.shocks[names == name]})
    smoothed = {name: basis for name, basis in smoothed.items() if len(basis)}
    shared = np.vstack([fixed, *smoothed.values()])
    # For one or two unordered dimensions, the highest term is the residual already.
    has_residual = len(dims) > 2 or (len(fixed) < fixed.shape[1] and any(dim.ordered for dim in dims))
    sizes = [len(fixed), *map(len, smoothed.values()), covariates.shape[1]]
    group = np.tile(np.repeat([NONE, *range(len(smoothed)), NONE], sizes), (len(covariates), 1))
    design = np.concatenate([np.broadcast_to(shared, (len(covariates), *shared.shape)), covariates], axis=1)
    # A few periods say little of these variances, and under a flat prior every projection would be far too
    # wide.
    stray = max((dim.stray for dim in dims), default=0.0)
    knees = {name: CALM_MAP_SD for name in smoothed if name.startswith(_SHOCKS)}
    knees["period"] = CALM_STEP_SD * stray * robust
    priors = tuple(
        penalised(INTERACTION_LIMIT * 2 if "×" in name else WHOLE_MAP_LIMIT, knee=knees.get(name, 0))
        for name in smoothed
    )
    residual = penalised(INTERACTION_LIMIT) if has_residual else None
    table = WholeMap(design, np.full(group.shape, FIXED_SD**-2), group, priors, residual)
    return table, [*smoothed, *["residual"] * has_residual]


def varying_table(dims: list[Dimension], *, with_level: bool) -> tuple[WholeMap, list[tuple[str, ...]]]:
    """The table of a region, or of a covariate's slopes, and the dimensions that name its variances."""
    diseases = math.prod(dim.size for dim in dims if dim.name == "disease")
    dims = [dim for dim in dims if dim.name != "disease"]
    bases: dict[tuple[str, ...], Floats] = {(): _product(dims, {})} if with_level else {}
    for dim in dims:
        bases |= {(name,): _product(dims, {dim.name: own}) for name, own in dim.varying.items() if len(own)}
    leading = {dim.name: dim.crossed if dim.slope is None else dim.slope[None] for dim in dims}
    for pair in combinations(leading, 2):
        names = tuple("slope" if name == "period" else name for name in pair)
        bases[names] = _product(dims, {name: leading[name] for name in pair})
    design = np.vstack([_product(dims, {})[:0], *bases.values()])
    group = np.tile(np.repeat(np.arange(len(bases)), [len(each) for each in bases.values()]), (diseases, 1))
    priors = tuple(penalised(INTERACTION_LIMIT if name else MAIN_LIMIT) for name in bases)
    return WholeMap(np.tile(design, (diseases, 1, 1)), np.ones(group.shape), group, priors), list(bases)
