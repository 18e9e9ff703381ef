"""Simulated disease maps, from the spatial SANOVA of Zhang, Hodges and Banerjee (section 3.1.1)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sanova.errors import InputError, listing
from sanova.geography.areas import Areas
from sanova.mcmc.settings import Sampling, chain_generators
from sanova.models.risks.contrasts import resolve_contrasts
from sanova.sampler.arrays import Floats
from sanova.simulate.fields import car_fields, checked_numbers


def _effects(
    areas: Areas, diseases: list[str], tau: ArrayLike, contrasts: Any, generator: np.random.Generator
) -> Floats:
    matrix = resolve_contrasts(contrasts, diseases)[0].to_numpy()
    sd = checked_numbers("tau", tau, len(diseases), positive=True) ** -0.5
    return np.asarray(car_fields(areas, len(diseases), generator) * sd @ matrix.T)


def _long(areas: Areas, diseases: list[str], **columns: Any) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([areas.ids, diseases], names=["area", "disease"])
    table = pd.DataFrame(
        {name: values.ravel() for name, values in columns.items()}, index=index
    ).reset_index()
    return table.assign(disease=pd.Categorical(table["disease"], diseases, ordered=True))


def disease_map(
    areas: Areas,
    expected: pd.DataFrame,
    *,
    tau: ArrayLike,
    contrasts: Any = None,
    level: ArrayLike = 0.0,
    seed: int | None = None,
) -> pd.DataFrame:
    """Simulate Poisson counts of several diseases on a map.

    Args:
        areas: The map.
        expected: Expected counts, with the area ids as the index and a column for each disease.
        tau: The spatial precision of each contrast. An infinite one leaves that contrast flat.
        contrasts: As in `smooth_map`, with the diseases in the order of the columns of `expected`.
        level: The mean log relative risk, in all or for each disease.
        seed: For the same table every time.

    Returns:
        `area`, `disease`, `cases`, `expected`, and the true `relative_risk`.
    """
    if not isinstance(expected, pd.DataFrame) or expected.index.has_duplicates or expected.empty:
        raise InputError(
            "expected must be a DataFrame with one row for each area id and a column for each disease."
        )
    table = expected.reindex(list(areas.ids)).apply(pd.to_numeric, errors="coerce")
    if (bad := ~(np.isfinite(table) & (table >= 0)).all(axis=1)).any():
        raise InputError(f"expected needs a count of 0 or more for these areas: {listing(table.index[bad])}.")
    diseases, generator = [str(name) for name in table.columns], chain_generators(Sampling(seed))[0]
    effects = _effects(areas, diseases, tau, contrasts, generator)
    risk = np.exp(effects + checked_numbers("level", level, len(diseases), positive=False))
    mean = table.to_numpy(dtype=float) * risk
    if mean.max() > 1e15:
        raise InputError("The simulated counts would pass 10^15. Raise tau, or lower level or expected.")
    return _long(
        areas,
        diseases,
        cases=generator.poisson(mean),
        expected=table.to_numpy(dtype=float),
        relative_risk=risk,
    )


def measurement_map(
    areas: Areas,
    outcomes: Sequence[str],
    *,
    tau: ArrayLike,
    error_precision: float,
    contrasts: Any = None,
    level: ArrayLike = 0.0,
    seed: int | None = None,
) -> pd.DataFrame:
    """Simulate measurements with normal errors on a map. The other arguments are those of `disease_map`.

    Returns:
        `area`, `disease`, the measured `value`, and its true `mean`.
    """
    names, generator = [str(name) for name in outcomes], chain_generators(Sampling(seed))[0]
    mean = _effects(areas, names, tau, contrasts, generator) + checked_numbers(
        "level", level, len(names), positive=False
    )
    sd = checked_numbers("error_precision", error_precision, 1, positive=True) ** -0.5
    return _long(areas, names, value=generator.normal(mean, sd), mean=mean)
