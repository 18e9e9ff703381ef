"""`smooth_anova` against a Gibbs sampler in plain R."""

import numpy as np

from sanova.bayes.components.fit import cell_draws_of
from sanova.bayes.smooth.fit import SmoothAnovaFit, model_of, term_df_of
from sanova.memory import require_memory
from sanova.rbridge.service import call_r
from sanova.validation.comparison import Checks, monte_carlo

_DRAWS = 2000
_THIN = 5


def checks(result: SmoothAnovaFit, *, posterior: bool) -> Checks:
    """On request, the coefficients, precisions, degrees of freedom and cell means."""
    if not posterior:
        return []
    model, ours = model_of(result), result.posterior
    coding, data, size = model.coding, model.coding.data, len(model.group_of)
    needed = 40.0 * size * (size + len(data.cells.counts) + _DRAWS)
    require_memory(needed, "The reference in R", "Leave out posterior=True.")
    theirs = call_r(
        "smooth",
        "sample_posterior",
        codes=data.cells.codes,
        contrasts=[each.matrix for each in coding.contrasts],
        pieces=[np.array(piece) for piece in coding.basis.pieces],
        group=model.group_of,
        counts=data.cells.counts,
        means=data.means,
        within=data.within,
        shape=model.priors[:, 0],
        rate=model.priors[:, 1] / data.scale**2,
        draws=_DRAWS,
        thin=_THIN * (result.sampling.thin or 1),
        seed=(result.sampling.seed or 0) % 2**30 + 1,
    )
    precision = theirs["precision"][None] / data.scale**2
    coefficients = data.scale * theirs["coefficient"][None, :, :-1]
    means = data.centre + data.scale * theirs["means"][None]
    cells, cell_labels = cell_draws_of(result)
    found = [
        *monte_carlo("coefficient", ours["coefficient"], coefficients, coding.labels),
        *monte_carlo("error sd", ours["error_sd"], precision[..., -1] ** -0.5, heavy_tails=True),
        *monte_carlo("cell", cells, means, cell_labels),
    ]
    if model.groups:
        terms = np.unique(coding.term_of[model.group_of >= 0])
        kept = theirs["df"][None, :, :-1] @ (coding.term_of[:, None] == terms)
        names = [data.design.terms[term].label for term in terms]
        found += monte_carlo("df kept", term_df_of(result)[..., terms], kept, names, heavy_tails=True)
        found += monte_carlo(
            "precision", ours["precision"], precision[..., :-1], model.groups, heavy_tails=True
        )
    return found
