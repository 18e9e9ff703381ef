"""Factorial data whose levels form groups, as in the simulations of Bondell and Reich (2007)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sanova.errors import InputError, require_choice, whole
from sanova.mcmc.settings import Sampling
from sanova.simulate.cells import checked_counts

_EXAMPLES = {
    1: {"a": (2, 2, -1, -1, -1, -1, 0, 0), "b": (0, 0, 0, 0), "c": (0, 0, 0)},
    2: {"a": (0.75, 0.75, -0.5, -0.5, -0.5, 0), "b": (0.25, 0.25, -0.5), "c": (0, 0, 0, 0), "d": (0, 0)},
}


def level_effects(example: int) -> dict[str, list[float]]:
    """The true effects of Example 1 or 2 of Bondell and Reich (section 6.1), to pass to `factorial`."""
    require_choice("example", example := whole(example), _EXAMPLES)
    return {name: list(map(float, effects)) for name, effects in _EXAMPLES[example].items()}  # type: ignore[attr-defined]


def factorial(
    effects: Mapping[str, Sequence[float]],
    *,
    replicates: int | np.ndarray = 1,
    sd: float = 1.0,
    seed: int | None = None,
) -> pd.DataFrame:
    """Simulate an additive factorial experiment with normal errors.

    Args:
        effects: Each factor's true effects, one a level. Levels with equal effects are a true group.
        replicates: The rows in each cell: one number, or an array with an axis for each factor.
        sd: The standard deviation of the errors.
        seed: The same seed gives the same data.

    Returns:
        A column for each factor, in which the levels of "a" are "a1", "a2" and so on; `truth`, the
        row's mean; and the response `y`.
    """
    arrays = _checked_effects(effects)
    shape = tuple(map(len, arrays))
    if not isinstance(sd, int | float | np.number) or not 0 <= sd < np.inf:
        raise InputError(f"sd must be a number of at least 0, not {sd!r}.")
    counts = checked_counts(replicates, shape)
    codes = np.repeat(np.indices(shape).reshape(len(shape), -1), counts.ravel(), axis=1)
    columns = {
        name: pd.Categorical.from_codes(column, [f"{name}{level + 1}" for level in range(size)])
        for name, column, size in zip(effects, codes, shape, strict=True)
    }
    truth = np.sum([array[column] for array, column in zip(arrays, codes, strict=True)], axis=0)
    noise = np.random.default_rng(Sampling(seed=seed).seed).normal(0, sd, len(truth))
    return pd.DataFrame({**columns, "truth": truth, "y": truth + noise})


def _checked_effects(effects: Mapping[str, Sequence[float]]) -> list[np.ndarray]:
    if not isinstance(effects, Mapping) or not effects:
        raise InputError("effects must give each factor's effects, as in {'dose': [0, 0, 1]}.")
    arrays = []
    for name, values in effects.items():
        if name in ("truth", "y"):
            raise InputError(f"The result has its own column {name!r}. Give the factor another name.")
        array = np.asarray(values)
        if array.dtype.kind not in "iuf" or array.ndim != 1 or len(array) < 2 or not np.isfinite(array).all():
            raise InputError(f"The effects of {name!r} must be two or more finite numbers, not {values!r}.")
        arrays.append(array.astype(float))
    return arrays
