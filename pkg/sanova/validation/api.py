"""Check a result against live R."""

import os
from importlib import import_module
from typing import Any

from sanova.errors import InputError
from sanova.rbridge import service
from sanova.results.base import kind_of, title_of
from sanova.validation.comparison import Checks
from sanova.validation.result import Validation

# Each has a module here with `checks(result, *, posterior) -> Checks`.
_EXACT_KINDS: tuple[str, ...] = ("anova", "manova", "tukey", "means", "welch", "areas", "collapse", "direct")
_EXACT_KINDS += ("life_expectancy", "years_lost", "indirect", "scan")
_SAMPLED_KINDS = ("map", "rates", "array", "bayes", "smooth")


def validate(
    result: Any, *, posterior: bool = False, time_limit: float = service.DEFAULT_SECONDS
) -> Validation:
    """Compute a result again in R, and compare the two.

    Args:
        result: What any of sanova's methods returned, or an `Areas`. For a sampled fit, the diagnostics
            are checked against the R package coda.
        posterior: For a sampled fit, also draw from the same model with a reference sampler in R or JAGS,
            and compare the two posteriors. This takes far longer than the fit did.
        time_limit: The seconds that R may take for each step.

    Returns:
        The comparison, with `passed` and `summary()`.

    Raises:
        SanovaError: R or a package is missing, or R failed or ran out of time. The message says what to do.
    """
    kind = _checked_kind(result)
    if posterior and kind not in _SAMPLED_KINDS:
        raise InputError("posterior=True is for sampled fits, and this result has no draws. Leave it out.")
    if not isinstance(time_limit, int | float) or not time_limit > 0:
        raise InputError(f"time_limit must be a positive number of seconds, not {time_limit!r}.")
    checks: Checks = []
    with service.time_limit(time_limit):
        version = service.r_version()
        checks += import_module(f"sanova.validation.{kind}").checks(result, posterior=posterior)
        if kind in _SAMPLED_KINDS:
            checks += import_module("sanova.validation.coda").checks(result)
    if kind in _SAMPLED_KINDS and not posterior:
        checks.append(
            "The draws were not compared with another sampler's; posterior=True (--posterior) does that."
        )
    return Validation("neighbours of a map" if kind == "areas" else title_of(result), checks, version)


def _checked_kind(result: Any) -> str:
    kind = kind_of(result)
    if kind is not None and kind in _EXACT_KINDS + _SAMPLED_KINDS:
        return kind
    if isinstance(result, import_module("sanova.geography.areas").Areas):
        return "areas"
    hint = " Open a saved fit with sanova.load first." if isinstance(result, str | os.PathLike) else ""
    raise InputError(
        f"validate takes one of sanova's results, or an Areas, not a {type(result).__name__}.{hint}"
    )
