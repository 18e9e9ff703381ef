"""`smooth_anova`: smoothed ANOVA without a map."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sanova.bayes.components.data import CellData, Prior, hyperparameters, prior_for_each, read_cells
from sanova.bayes.smooth.contrasts import choose_contrasts
from sanova.bayes.smooth.fit import SmoothAnovaFit
from sanova.bayes.smooth.model import Coding, SmoothModel, group_contrasts, require_crossed_labels
from sanova.bayes.smooth.sampling import sample
from sanova.errors import InputError, counted
from sanova.mcmc.settings import Sampling
from sanova.memory import require_memory
from sanova.priors import Gamma
from sanova.results.bayesian import warn_unless_converged
from sanova.tables.source import TableLike


def smooth_anova(
    formula: str,
    data: TableLike,
    *,
    groups: Literal["term", "contrast"] | Mapping[str, Sequence[str]] = "term",
    smooth_main: bool | Sequence[str] = False,
    contrasts: Mapping[str, str | ArrayLike] | None = None,
    prior: Gamma | Mapping[str, Gamma] | None = None,
    error_prior: Prior | None = None,
    seed: int | None = None,
    chains: int = 4,
    draws: int = 1000,
    thin: int | None = None,
    warmup: int | None = None,
    progress: bool | None = None,
) -> SmoothAnovaFit:
    """Shrink the interactions of an ANOVA as far as the data suggest, instead of keeping or dropping them.

    This is section 2.1.1 of Zhang, Hodges and Banerjee. Each smoothed contrast has a normal prior about 0
    (their equation 2), whose precision η is estimated.

    Args:
        formula: One response and factors, such as "y ~ a * b * c".
        data: A DataFrame or the path of a table.
        groups: Which contrasts share a precision: those of each "term"; none ("contrast"); or a dict from
            names of your own to lists of terms and contrasts. What a dict leaves out is grouped by term.
        smooth_main: Smooth the main effects too: all of them, or those listed.
        contrasts: By factor: "helmert" (each level against those after it), "polynomial", or a matrix or
            DataFrame of levels × (levels − 1) orthogonal contrasts. By default an ordered factor has
            polynomials and any other Helmert's. They matter only where a term is split among groups.
        prior: `Gamma(shape, rate)` on each precision, or a dict of these by group. By default the degrees
            of freedom that a group keeps are uniform, which is the same in any units.
        error_prior: `Gamma(shape, rate)` on the error's precision η₀. By default the invariant prior.
        seed: The same seed gives the same draws.
        chains: The number of chains.
        draws: The draws kept from each.
        thin: Sweeps for each draw; by default chosen in warm-up.
        warmup: Sweeps discarded at the start of each chain.
        progress: Show a progress bar; by default only in a terminal or notebook.

    Returns:
        The fit, whose `summary()` gives the degrees of freedom that each term keeps.
    """
    sampling = Sampling(seed, chains, draws, thin, warmup, progress)
    cells = read_cells("smooth_anova", formula, data)
    require_crossed_labels(cells)
    _require_room(cells, sampling)
    coding = Coding(cells, choose_contrasts(cells.design, contrasts))
    names, group_of = group_contrasts(coding, groups, smooth_main)
    priors = [
        *map(_gamma, prior_for_each(prior, names, "group")),
        hyperparameters("error_prior", error_prior),
    ]
    model = SmoothModel(coding, names, group_of, np.array(priors))
    posterior, sampling = sample(model, sampling)
    fit = SmoothAnovaFit(posterior, sampling, [*cells.design.notes, *_notes(model)], model)
    warn_unless_converged(fit)
    return fit


def _gamma(prior: object) -> tuple[float, float]:
    if prior is not None and not isinstance(prior, Gamma):
        raise InputError(f"prior must be Gamma(shape, rate), or a dict of these by group, not {prior!r}.")
    return hyperparameters("prior", prior)


def _require_room(data: CellData, sampling: Sampling) -> None:
    cells, kept = data.cells, sampling.chains * sampling.draws
    effects = sum(math.prod(cells.shape[factor] for factor in term.factors) for term in data.design.terms)
    needed = 32.0 * kept * effects + 24.0 * sum(levels**2 for levels in cells.shape)
    if not data.balanced:
        needed += 80.0 * (len(cells.counts) + effects) * effects
    shape = " × ".join(f"{levels:,}" for levels in cells.shape)
    require_memory(
        needed,
        f"A {shape} design with {counted(effects, 'effect')} and {counted(kept, 'draw')}",
        "Drop the highest interactions, merge levels, or keep fewer draws.",
    )


def _notes(model: SmoothModel) -> list[str]:
    data, notes = model.coding.data, []
    if not data.balanced:
        empty = f", with {counted(data.cells.n_empty, 'empty cell')}" if data.cells.n_empty else ""
        notes.append(f"The design is unbalanced{empty}. The contrasts weight every cell equally.")
    if not model.groups:
        notes.append("Nothing was smoothed, since the formula has no interaction. See smooth_main.")
    if data.design.n_rows <= min(len(data.cells.counts), len(model.group_of) + 1):
        notes.append(
            "No degrees of freedom are left for the error, so it is estimated from what is smoothed away "
            "and leans on the priors."
        )
    return notes
