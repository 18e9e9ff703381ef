"""Diseases that are counted in too few areas to say how much they vary."""

import numpy as np

from sanova.counts.table import CountTable
from sanova.errors import InputError, listing, warn
from sanova.models.risks.model import MapModel
from sanova.priors import Gamma

_FEWEST_AREAS = 3


def check_sparse_diseases(data: CountTable, model: MapModel) -> list[str]:
    """Refuse them where only a vague gamma prior would bound their variance, and otherwise warn.

    Under Gamma(0.1, 0.1) alone a standard deviation exceeds 1,000 one time in five, and the risks overflow.
    """
    with_data = data.by_period(data.informative).any(axis=1).sum(axis=0)
    sparse = with_data < min(_FEWEST_AREAS, len(data.low))
    if not sparse.any():
        return []
    names = listing(repr(data.diseases[at]) for at in np.flatnonzero(sparse))
    fault = f"There are counts of {names} in only one or two of the {len(data.low):,} areas"
    absent = (
        "If the export left out its zero or suppressed rows, say so with absent=0 (--absent 0) or "
        "absent=(0, 9) (--absent 0 9)."
    )
    vague = any(isinstance(prior, Gamma) and prior.shape < 1 for prior in model.priors)
    # Contrasts let one such disease take its variance from the others.
    lent = model.contrasts is not None and not sparse.all() and (sparse.sum() == 1 or not model.interactions)
    if vague and not lent and (sparse.sum() > 1 or with_data.min() < 2):
        raise InputError(
            f"{fault}, which is too few for this model to bound the risks elsewhere. {absent} Or give "
            'model="bym2" (--model bym2) with its default prior, which does bound them; or keep the other '
            "diseases with read_table(where=) (--where)."
        )
    message = f"{fault}, so the risks elsewhere rest on the prior. {absent}"
    warn(message)
    return [message]
