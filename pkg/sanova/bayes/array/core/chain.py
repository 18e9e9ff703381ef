"""One Markov chain for the array prior. A sweep costs about cells × the sum of the levels."""

import numpy as np
from numpy.random import Generator

from sanova.bayes.array.core import layout
from sanova.bayes.array.core.model import Floats, Model, Structure
from sanova.bayes.array.core.rounding import rounded
from sanova.bayes.array.core.sweep import Advance, compile_sweep
from sanova.mcmc.native.compiling import Pinned
from sanova.mcmc.variates import new_reserve

# An effect's information about its own log scale is 2, and about a correlation 1.
_PRIOR_GRIP = 1.5


def _stored_side(model: Model, which: int) -> int:
    """The side of the matrix kept for a covariance: an autoregressive one keeps only its variance."""
    prior = model.covariances[which]
    return (
        len(prior.scale) if prior.structure == Structure.FREE else int(prior.structure != Structure.IDENTITY)
    )


class ArrayChain:
    """A chain for `mcmc.runner`.

    Its draws are "coefficients" (predictor, cell, response), "precisions" (free term, response),
    "covariance_<n>" for each covariance that is estimated, numbered as in `Model.covariances`, and
    "autocorrelation_<n>" for those that are autoregressive.
    """

    def __init__(self, model: Model, rng: Generator) -> None:
        model = rounded(model)
        self._model, self._reserve, self._done = model, new_reserve(rng), 0
        self._effects = layout.new_effects(model)
        self._terms = layout.pack_terms(model)
        self._covariances = layout.pack_covariances(model)
        self._cells = layout.pack_cells(model)
        self._fibres = layout.pack_fibres(model)
        self._weave = layout.pack_weave(model)
        self._scratch = layout.new_scratch(model)
        self._tuned = 0
        self._advance: Advance | None = None
        self._carry_above(max(1, layout.carrying_rank(model).max() - 1))
        # Chains start apart, so that R-hat can tell whether they meet.
        self._terms.precision[model.free] *= np.exp(rng.normal(size=model.shape[model.free].shape))

    def sample(self, draws: int, thin: int) -> dict[str, Floats]:
        model = self._model
        cells, predictors, responses = model.data.estimates.shape
        sides = [_stored_side(model, which) for which in range(len(model.covariances))]
        kept = coefficients, precisions, roots, autocorrelations = layout.Kept(
            np.empty((draws, predictors, cells, responses)),
            np.empty((draws, len(model.terms), responses)),
            np.empty((draws, sum(side**2 for side in sides))),
            np.empty((draws, len(model.levels))),
        )
        parts = self._terms, self._covariances, self._cells, self._fibres, self._weave, self._scratch
        state = Pinned(layout.State(self._reserve, self._effects, *parts, kept))
        self._advance = self._advance or compile_sweep(state)
        self._advance(state, self._done, thin, draws)
        self._done += draws * thin

        block = {"coefficients": coefficients}
        if model.free.any():
            block["precisions"] = precisions[:, model.free]
        place = 0
        for which, (prior, side) in enumerate(zip(model.covariances, sides, strict=True)):
            if side:
                root = roots[:, place : place + side**2].reshape(draws, side, side)
                block[f"covariance_{which}"] = np.einsum("dik,djk->dij", root, root)
                place += side**2
            if prior.structure == Structure.AUTOREGRESSIVE:
                block[f"autocorrelation_{which}"] = autocorrelations[:, which]
        return block

    def tune(self, last: bool) -> None:
        """Carry the terms that pin a covariance less through the likelihood than through their prior."""
        signal, ranks = self._terms.signal, layout.carrying_rank(self._model)
        through_prior = _PRIOR_GRIP * np.diff(self._terms.start) * self._model.data.responses
        saving = through_prior - signal / max(1, self._done - self._tuned)
        self._carry_above(max(range(ranks.max() + 1), key=lambda rank: saving[ranks > rank].sum()))
        signal[:], self._tuned = 0.0, self._done

    def _carry_above(self, rank: int) -> None:
        self._advance = None
        carried = self._weave.carried
        carried[:] = layout.carrying_rank(self._model) > rank
        counts = (self._fibres.end - self._fibres.begin)[:, carried].sum(axis=1)
        self._weave.first_carried[:] = self._fibres.span[1:] - counts
