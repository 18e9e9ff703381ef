"""A model of a table of areas by columns, as plain arrays: all that the sampler is told.

    predictor[column, area] = the whole map's table[column] + covariates + Σ weight[column] × field[area]

A column is one combination of disease, age, group and period; the disease changes slowest. Fields are
independent a priori, each with the precision τ (mix Q + (1 - mix) I). A model may add `Outliers`, and
`Interaction`s of the columns with regions or covariates.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from sanova.sampler.arrays import Floats, Integers
from sanova.sampler.structure import Structure

POISSON, BINOMIAL, NORMAL, NEGATIVE_BINOMIAL, BETA_BINOMIAL = range(5)
HALF_T_DF = 2.0


class PrecisionPrior(NamedTuple):
    """log p(log τ) = shape log τ - rate τ - penalty / √τ: a gamma, or an exponential on the sd.

    A `knee` divides the density by (1 + sd / knee)², which keeps the sd near 0 unless the data insist on
    more. No sd is below `least`.
    """

    shape: float
    rate: float = 0.0
    penalty: float = 0.0
    knee: float = 0.0
    least: float = 0.0


def penalised(upper: float, *, knee: float = 0.0, least: float = 0.0) -> PrecisionPrior:
    """The penalised-complexity prior that gives the standard deviation a 1% chance of exceeding `upper`."""
    return PrecisionPrior(-0.5, penalty=-np.log(0.01) / (upper - least), knee=knee, least=least)


@dataclass(frozen=True)
class Term:
    """One term of the ANOVA that involves the areas.

    It has a *part* for each of `mixes`, with a *component* for each row of `loading`, and each component has
    a field in every slab. A field's weights are its component's loading times its slab's basis.

    Attributes:
        basis: (slab, coordinate, class). The slab that the data say most of comes first.
        loading: (component, coordinate), which the parts share. One that is learnt starts as the identity.
        priors: On each component's τ. For "wishart" and "half_t" only the shapes count.
        mixes: 1 for a CAR, 0 for independent areas, and None for Leroux's prior, which learns it.
        covariance: "fixed" loadings, or their prior. With the τs, learnt loadings are Bartlett's
            decomposition of a precision matrix. "triangular" ones are independent normals above the diagonal.
        scale: Wishart's matrix R; the half-t's scale for each coordinate; or the sd of each component's
            triangular loadings.
        bym2: The priors are on each pair's joint precision, and `Problem.lookup` on its spatial share.
        summed: Only the sum of the slabs is reported, so those that add little to it may rest in most sweeps.
        size_penalty: Unless 0, the variance of the first unstructured component goes with `Problem.sizes` to
            the power -α, and this is the rate of α's exponential prior. The term must have one slab.
    """

    basis: Floats
    loading: Floats
    priors: tuple[PrecisionPrior, ...]
    mixes: tuple[float | None, ...] = (1.0,)
    covariance: Literal["fixed", "wishart", "half_t", "triangular"] = "fixed"
    scale: Floats | float = 0.0
    bym2: bool = False
    summed: bool = False
    size_penalty: float = 0.0


@dataclass(frozen=True)
class Margin:
    """Terms that tell only some classes of columns apart, and so can work on sums over the rest.

    A column gets its class's weight times its `multiplier`, such as the time for a slope.
    """

    classes: Integers
    multiplier: Floats
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class WholeMap:
    """The table that all areas share. Each disease has effects of its own, which are independent normals.

    Attributes:
        design: (disease, effect, the disease's column).
        precision: (disease, effect), for effects in no group; 0 is a flat prior.
        group: (disease, effect): the position in `priors` of a precision that is learnt, or NONE.
        priors: On the groups' precisions.
        residual: On the precision of one more effect in each column, if there are such.
    """

    design: Floats
    precision: Floats
    group: Integers
    priors: tuple[PrecisionPrior, ...] = ()
    residual: PrecisionPrior | None = None


@dataclass(frozen=True)
class Interaction:
    """A table for each group of areas, or one that a covariate multiplies. The groups share its variances.

    Attributes:
        table: One group's effects. It has no residuals.
        member: By area, its group.
        factor: (1, area) or (column, area): what the table is multiplied by.
        groups: How many there are.
    """

    table: WholeMap
    member: Integers
    factor: Floats
    groups: int = 1


@dataclass(frozen=True)
class Outliers:
    """Rare, large effects, each of which moves one *run* of an area's columns.

    Every area has a Poisson number of each kind, at a rate that is learnt. Each falls on a run of its kind by
    chance, and is normal with the kind's precision. Maps on which an area has over `most` are ruled out.

    Attributes:
        order: The columns, several times over, so that every run is a slice of it.
        runs: (run, 2): the slices.
        kind: By run.
        chance: By run; a kind's add up to 1.
        usual: By kind, the mean of the exponential prior on its rate.
        prior: On each kind's precision.
        most: For one area.
    """

    order: Integers
    runs: Integers
    kind: Integers
    chance: Floats
    usual: Floats
    prior: PrecisionPrior
    most: int

    @cached_property
    def patterns(self) -> Floats:
        """(run, column): 1 where it acts."""
        patterns = np.zeros((len(self.runs), self.order.max() + 1))
        for pattern, (first, last) in zip(patterns, self.runs, strict=True):
            pattern[self.order[first:last]] = 1
        return patterns


class Covariate(NamedTuple):
    """What one slope multiplies: (column, area), in a run of columns."""

    first_column: int
    values: Floats


class Total(NamedTuple):
    """Suppressed cells whose counts add up to `total`."""

    columns: Integers
    areas: Integers
    total: float


@dataclass(frozen=True)
class Problem:
    """Cells are (column, area).

    Attributes:
        family: POISSON, BINOMIAL, NORMAL, NEGATIVE_BINOMIAL or BETA_BINOMIAL.
        low: The count, or its lower bound; 0 where `size` is 0.
        high: The count, or its upper bound.
        size: Exposure, trials, or 1 for a normal measurement; 0 where a cell says nothing.
        centre: By column, the prior mean of the predictor.
        structure: Q.
        margins: The terms that involve the areas.
        whole_map: None where the flat directions of Q hold the levels.
        lookup: For BYM2 and Leroux; see `spectra`.
        covariates: Centred and orthogonal.
        slope_precision: Of the slopes' joint normal prior.
        dispersion: On the precision of normal errors, or on θ of the last two families.
        totals: No cell is in two.
        spread: A rough standard deviation of the fields, from which the chains start.
        sizes: By area, over the usual size, for terms with a `size_penalty`.
        interactions: They need a table for the whole map.
        outliers: They need fields whose mixes are 0 or 1, and counts.
    """

    family: int
    low: Floats
    high: Floats
    size: Floats
    centre: Floats
    structure: Structure
    margins: tuple[Margin, ...]
    whole_map: WholeMap | None
    lookup: Floats
    covariates: tuple[Covariate, ...]
    slope_precision: Floats
    dispersion: PrecisionPrior | None = None
    totals: tuple[Total, ...] = ()
    spread: float = 0.3
    sizes: Floats | None = None
    interactions: tuple[Interaction, ...] = ()
    outliers: Outliers | None = None


def random_walk_basis(times: Floats, order: int = 1) -> Floats:
    """Rows which, times independent N(0, 1) numbers, sum to a centred random walk, the largest first.

    A step of the first order has the variance of the time that it spans. Of the second, so has a change
    of slope, and the rows are free of a straight line too.
    """
    steps, gaps = np.diff(np.eye(len(times)), axis=0), np.diff(times)
    if order == 2:
        steps, gaps = np.diff(steps / gaps[:, None], axis=0), (gaps[1:] + gaps[:-1]) / 2
    values, vectors = np.linalg.eigh(steps.T / gaps @ steps)
    return np.asarray((vectors[:, order:] / np.sqrt(values[order:])).T)
