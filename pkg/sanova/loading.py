"""Open a saved fit."""

from importlib import import_module

from sanova.errors import InputError
from sanova.files import PathLike
from sanova.results.bayesian import BayesianResult, restore
from sanova.results.storage import damaged, read_fit

# A file names only its kind, so it cannot make sanova import anything else.
CLASSES = {
    "map": ("sanova.models.risks.fit", "MapFit"),
    "rates": ("sanova.models.rates.fit", "RateFit"),
    "array": ("sanova.bayes.array.fit", "ArrayFit"),
    "bayes": ("sanova.bayes.table.fit", "BayesAnovaFit"),
    "smooth": ("sanova.bayes.smooth.fit", "SmoothAnovaFit"),
}


def load(path: PathLike) -> BayesianResult:
    """Open a fit that `save` wrote, in this release or any earlier one.

    Args:
        path: The netCDF file. It holds data alone: opening it runs no code.

    Returns:
        The fit, of the class that it was saved from, with all its methods.

    Raises:
        InputError: The file is missing, damaged, not a saved fit, or from a later release.
    """
    saved = read_fit(path)
    if saved.kind not in CLASSES:
        raise InputError(
            f"{path} holds a kind of fit, {saved.kind!r}, that this release lacks. Upgrade sanova."
        )
    module, name = CLASSES[saved.kind]
    fit_class: type[BayesianResult] = getattr(import_module(module), name)
    try:
        return restore(fit_class, saved)
    except KeyError as error:
        raise damaged(path, error) from error
