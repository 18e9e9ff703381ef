"""Data with known variance components, as in the examples of Geinitz and Furrer."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd

from sanova.errors import InputError, require_choice, whole
from sanova.mcmc.settings import Sampling
from sanova.simulate.cells import checked_counts

# The variance between five groups, and the rows in each.
_CASES = {"A": (0.5, 6), "B": (2.0, 2)}


def variance_components(
    levels: Mapping[str, int],
    sd: Mapping[str, float],
    *,
    replicates: int | np.ndarray = 2,
    error_sd: float = 1.0,
    mean: float = 0.0,
    seed: int | None = None,
) -> pd.DataFrame:
    """Simulate a crossed or nested design whose effects are normal, as `bayes_anova` assumes.

    Args:
        levels: Each factor's number of levels; for a nested factor, the number within each parent.
        sd: Each term's super-population standard deviation, as in {"a": 2, "b": 0, "a:b": 1}. A factor with
            no term of its own is nested: {"a": 2, "a:b": 1} is `a / b`. An interaction sums to zero along
            its crossed factors.
        replicates: The rows in each cell: one number, or an array with an axis for each factor.
        error_sd: The standard deviation of the errors.
        mean: The population's mean.
        seed: The same seed gives the same data.

    Returns:
        A column for each factor, in which the levels of "a" are "a1", "a2" and so on; `truth`, the
        row's mean; and the response `y`.
    """
    shape, terms = _checked_shape(levels), _checked_terms(list(levels), sd)
    _require_number("error_sd", error_sd, least=0)
    _require_number("mean", mean)
    counts = checked_counts(replicates, shape)
    rng = np.random.default_rng(Sampling(seed=seed).seed)
    means = np.full(shape, float(mean))
    for term, spread in terms.items():
        effect = rng.normal(0, spread, [size if axis in term else 1 for axis, size in enumerate(shape)])
        for axis in sorted(term):
            if term - {axis} in terms and frozenset({axis}) in terms:
                effect -= effect.mean(axis=axis, keepdims=True)
        means += effect
    codes = np.repeat(np.indices(shape).reshape(len(shape), -1), counts.ravel(), axis=1)
    columns = {
        name: pd.Categorical.from_codes(column, [f"{name}{level + 1}" for level in range(size)])
        for name, column, size in zip(levels, codes, shape, strict=True)
    }
    truth = means[tuple(codes)]
    return pd.DataFrame({**columns, "truth": truth, "y": truth + rng.normal(0, error_sd, len(truth))})


def variance_case(case: Literal["A", "B"], *, seed: int | None = None) -> pd.DataFrame:
    """Simulate a case of Geinitz and Furrer (section 4.2): five groups, with errors of variance 1.

    Case "A" has a variance of 1/2 between groups of 6 rows, and "B" a variance of 2 between groups of 2.
    The columns are `group`, `truth` and `y`.
    """
    require_choice("case", case, _CASES)
    variance, rows = _CASES[case]
    return variance_components({"group": 5}, {"group": math.sqrt(variance)}, replicates=rows, seed=seed)


def _require_number(name: str, value: object, least: float = -math.inf) -> None:
    if not isinstance(value, Real) or not math.isfinite(value) or float(value) < least:
        bound = f" of at least {least:g}" if math.isfinite(least) else ""
        raise InputError(f"{name} must be a finite number{bound}, not {value!r}.")


def _checked_shape(levels: Mapping[str, int]) -> tuple[int, ...]:
    if not isinstance(levels, Mapping) or not levels:
        raise InputError("levels must give each factor's number of levels, as in {'clinic': 12}.")
    for name, size in levels.items():
        if not isinstance(name, str) or name in ("truth", "y") or ":" in name:
            raise InputError(f"A factor cannot be called {name!r}. Give it another name.")
        if not isinstance(whole(size), int) or size < 2:
            raise InputError(f"{name!r} needs a whole number of levels, at least 2, not {size!r}.")
    return tuple(map(int, levels.values()))


def _checked_terms(names: list[str], sd: Mapping[str, float]) -> dict[frozenset[int], float]:
    if not isinstance(sd, Mapping):
        raise InputError("sd must give each term's standard deviation, as in {'clinic': 0.5}.")
    terms = {}
    for label, spread in sd.items():
        factors = [part.strip() for part in str(label).split(":")]
        for factor in factors:
            require_choice(f"Each factor of the term {label!r}", factor, names)
        _require_number(f"The sd of {label!r}", spread, least=0)
        if (term := frozenset(map(names.index, factors))) in terms:
            raise InputError(f"sd names the term {label!r} twice. Give it once.")
        terms[term] = spread
    return terms
