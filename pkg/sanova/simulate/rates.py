"""Simulated counts by area, age, group and period, with the true rate of every cell."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sanova.errors import InputError, listing
from sanova.geography.areas import Areas
from sanova.mcmc.settings import Sampling, chain_generators
from sanova.rates.selection import PER
from sanova.results.base import kind_of
from sanova.sampler.arrays import Floats
from sanova.simulate.fields import car_fields, checked_numbers

if TYPE_CHECKING:
    from sanova.models.rates.fit import RateFit

_ORDERED = ("age", "period")


def _check_people(people: pd.DataFrame, areas: Areas | None) -> None:
    if not isinstance(people, pd.DataFrame) or people.empty or not {"area", "population"} <= set(people):
        raise InputError("people must be a DataFrame with a row for each cell, and `area` and `population`.")
    if taken := [name for name in ("cases", "rate") if name in people]:
        raise InputError(f"people already has the column {listing(taken)}. Drop it.")
    cells = people.drop(columns="population")
    if cells.isna().any(axis=None) or cells.duplicated().any():
        raise InputError(f"people needs one row for each combination of {listing(cells)}, with none missing.")
    sizes = pd.to_numeric(people["population"], errors="coerce").to_numpy(float, na_value=np.nan)
    if not (np.isfinite(sizes) & (sizes >= 0)).all():
        raise InputError("Every population must be a number of 0 or more.")
    if areas is not None and len(strays := people["area"][~people["area"].isin(areas.ids)].unique()):
        raise InputError(f"These areas are not on the map: {listing(strays)}.")


def _fields(
    areas: Areas | None, size: int, count: int, spatial: float, generator: np.random.Generator
) -> Floats:
    """(area, field), each with a mean square of about 1."""
    plain = generator.normal(size=(size, count))
    if areas is None or size == 1:
        return plain
    smooth = car_fields(areas, count, generator)
    return np.asarray(np.sqrt(spatial) * smooth / smooth.std(axis=0) + np.sqrt(1 - spatial) * plain)


def _shapes(column: pd.Series) -> Floats:
    """(row, shape), with a mean square of 1 over the levels: a line if they are ordered, else contrasts."""
    codes, levels = pd.factorize(column, sort=isinstance(column.dtype, pd.CategoricalDtype))
    if column.name in _ORDERED:
        line = levels.to_numpy(float) if pd.api.types.is_numeric_dtype(levels) else np.arange(len(levels))
        shapes = (line - line.mean())[:, None]
    else:
        shapes = np.eye(len(levels)) - 1 / len(levels)
    return np.asarray(shapes[codes] / (np.sqrt((shapes**2).sum(axis=1).mean()) or 1))


def _draw_cases(people: Floats, rate: Floats, family: str, generator: np.random.Generator) -> np.ndarray:
    if family == "binomial":
        return generator.binomial(people.astype(np.int64), rate)
    if not (people * rate < 1e15).all():
        raise InputError("The simulated counts would pass 10^15. Lower the rates or their spread.")
    return generator.poisson(people * rate)


def rate_table(
    people: pd.DataFrame,
    areas: Areas | None = None,
    *,
    rate: ArrayLike,
    area_sd: float = 0.2,
    interaction_sd: float = 0.05,
    cell_sd: float = 0.0,
    spatial: float = 0.7,
    seed: int | None = None,
) -> pd.DataFrame:
    """Simulate Poisson counts by area and by any ages, groups, periods and diseases.

    Args:
        people: A row for each cell: `area`, `population`, and a column for each other dimension. Areas differ
            along a straight line in `age` and in `period`, whose labels count in the order of their rows
            unless they are numbers or categories. In any other column they differ freely.
        areas: The map. Without one the areas are independent.
        rate: A typical area's cases per 100,000: one number, or one for each row.
        area_sd: The standard deviation of the areas' log rates.
        interaction_sd: That of the areas' interaction with each other dimension.
        cell_sd: That of each cell's own variation beyond Poisson.
        spatial: The share of the areas' variance that is smooth over the map.
        seed: For the same table every time.

    Returns:
        The columns of `people`, with `cases` and the true `rate` per 100,000.
    """
    _check_people(people, areas)
    for name, value in (("area_sd", area_sd), ("interaction_sd", interaction_sd), ("cell_sd", cell_sd)):
        if checked_numbers(name, value, 1, positive=False)[0] < 0:
            raise InputError(f"{name} cannot be negative.")
    if not 0 <= checked_numbers("spatial", spatial, 1, positive=False)[0] <= 1:
        raise InputError(f"spatial must be between 0 and 1, not {spatial!r}.")
    typical, generator = (
        checked_numbers("rate", rate, len(people), positive=True),
        chain_generators(Sampling(seed))[0],
    )
    ids = pd.Index(people["area"].unique() if areas is None else areas.ids)
    place = ids.get_indexer(pd.Index(people["area"]))
    terms = [np.full((len(people), 1), area_sd)]
    terms += [interaction_sd * _shapes(people[name]) for name in people.columns.drop(["area", "population"])]
    log_risk = generator.normal(0, cell_sd, len(people))
    for shapes in terms:
        log_risk += (_fields(areas, len(ids), shapes.shape[1], spatial, generator)[place] * shapes).sum(
            axis=1
        )
    true = typical * np.exp(log_risk)
    cases = _draw_cases(people["population"].to_numpy(float), true / PER, "poisson", generator)
    return people.assign(cases=cases, rate=true)


def from_fit(fit: "RateFit", *, seed: int | None = None) -> pd.DataFrame:
    """Simulate new counts for the people of a `smooth_rates` fit, from one posterior draw of its rates.

    Args:
        fit: The fit.
        seed: For the same draw and the same counts every time.

    Returns:
        A row for each cell whose population is known: the fit's dimensions, `population`, any covariates,
        `cases`, and the true `rate` per 100,000. No count is suppressed.
    """
    if kind_of(fit) != "rates":
        raise InputError(f"from_fit takes a fit of smooth_rates, not a {type(fit).__name__}.")
    table, generator = fit.table, chain_generators(Sampling(seed))[0]
    draw = int(generator.integers(fit.cells.chains * fit.cells.draws))
    known = ~np.isnan(table.population.ravel())
    rate = fit.cells.block(slice(draw, draw + 1), np.arange(table.shape[0])).ravel()[known].astype(float)
    rows = pd.MultiIndex.from_product(list(table.labels.values()), names=table.dims)[known]
    grids = {"population": table.population} | {each.name: each.values for each in table.covariates}
    columns = {name: np.broadcast_to(grid, table.shape).ravel()[known] for name, grid in grids.items()}
    cases = _draw_cases(columns["population"], rate, table.family, generator)
    return rows.to_frame(index=False).assign(**columns).assign(cases=cases, rate=rate * PER)
