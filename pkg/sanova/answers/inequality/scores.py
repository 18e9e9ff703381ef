"""A number for each area, and groups of areas with equal shares of the people."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sanova.answers.inequality.core import midpoints
from sanova.counts.table import CountTable, Grid
from sanova.errors import InputError, checked_whole, counted, listing, warn
from sanova.rates.regions import Regions
from sanova.tables.ids import match_ids, near_misses
from sanova.tables.source import TableLike, as_table

ByArea: TypeAlias = Mapping[Any, float] | pd.Series | TableLike


def quantile_groups(score: ByArea, population: ByArea, n: int = 5) -> pd.Series:
    """Groups of areas with shares of the people that are as near to equal as whole areas allow.

    Each area goes to the group in which the middle of its people falls. Areas with one score stay together.

    Args:
        score: A number for each area, such as its deprivation: a mapping, a Series, or a table of two
            columns.
        population: The people of each area, in the same forms.
        n: The number of groups.

    Returns:
        The group of each area, from 1 for the lowest scores to `n` for the highest. It is fit for `regions=`.
    """
    scores = read_numbers(score, "score")
    people = _placed(read_numbers(population, "population"), tuple(scores.index), "population", "score")
    if (bad := ~(people >= 0)).any() or not people.sum() > 0:
        raise InputError(
            "population must give every area that has a score its people, and some of them more than 0. "
            f"Correct {listing(scores.index[bad] if bad.any() else scores.index)}."
        )
    return pd.Series(_groups(scores.to_numpy(), people, n), scores.index.rename("area"), name="group")


def read_numbers(given: ByArea, name: str) -> pd.Series:
    """One for each id, which is the index. An id may be repeated with the same number, as in a long table."""
    if isinstance(given, Mapping | pd.Series):
        ids, texts = list(given.keys()), pd.Series([value for _, value in given.items()], dtype=object)
        values = pd.to_numeric(texts, errors="coerce").to_numpy(float)
        if (bad := texts.notna() & ~np.isfinite(values)).any():
            raise InputError(
                f"{name} must be a number for each area, not {listing(map(repr, texts[bad]), 3)}."
            )
    elif isinstance(given, list | tuple | np.ndarray) and not all(isinstance(each, str) for each in given):
        raise InputError(f"{name} is joined by id, never by position. Give a mapping: {{area: number, ...}}.")
    elif isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        return read_numbers(given.iloc[:, 0], name)
    else:
        table = as_table(given, unnamed=f"the table of {name}")
        if table.frame.shape[1] != 2:
            raise InputError(
                f"{name} needs two columns, the area and then its number, and {table.name} has "
                f"{listing(map(repr, table.frame.columns))}."
            )
        ids, values = list(table.labels(table.frame.columns[0])), table.numbers(table.frame.columns[1])
    pairs = pd.DataFrame({"id": ids, "value": values}).dropna().drop_duplicates()
    if len(twice := pairs.loc[pairs["id"].duplicated(), "id"].unique()):
        raise InputError(f"{name} has more than one number for {listing(twice)}. Give each area one.")
    if pairs.empty:
        raise InputError(f"{name} holds no number.")
    return pd.Series(pairs["value"].to_numpy(), pd.Index(pairs["id"].tolist(), tupleize_cols=False))


def area_people(table: CountTable) -> Grid:
    return np.asarray(np.nansum(table.population.reshape(table.shape[0], -1), axis=1))


def area_scores(score: ByArea, table: CountTable) -> Grid:
    """In the table's order, with NaN for none. A text may name one of the table's covariates."""
    if isinstance(score, str) and score in table.covariate_names:
        return covariate_means(table)[table.covariate_names.index(score)]
    return _placed(read_numbers(score, "score"), table.labels["area"], "score", "the counts")


def covariate_means(table: CountTable) -> list[Grid]:
    """Each covariate's mean in each area, over the cells as the whole map's people weigh them."""
    shares = np.nansum(table.population, axis=0).ravel() / np.nansum(table.population)
    grids = (np.broadcast_to(each.values, table.shape) for each in table.covariates)
    return [(grid.reshape(len(grid), -1) * shares).sum(axis=1) for grid in grids]


def unit_scores(score: ByArea | None, table: CountTable, units: Regions) -> Grid:
    """A region has its own score, or else the mean of its people's. With none, its label is the score."""
    if score is None:
        if units.dim != "region" or any(isinstance(label, str) for label in units.labels):
            raise InputError(
                "inequality() needs a score for each area, such as its deprivation, unless the estimates are "
                "for numbered groups, such as those of quantile_groups()."
            )
        return np.array(units.labels, dtype=float)
    if units.dim == "region" and not (isinstance(score, str) and score in table.covariate_names):
        given = read_numbers(score, "score")
        if (match_ids(given.index.to_series(), units.labels, noun="label").positions >= 0).all():
            return _placed(given, units.labels, "score", "the regions")
    values = area_scores(score, table)
    if units.dim == "area":
        return values
    used = (units.unit >= 0) & ~np.isnan(values)
    people, unit, size = area_people(table)[used], units.unit[used], len(units.labels)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.bincount(unit, people * values[used], size) / np.bincount(unit, people, size))


def score_groups(score: ByArea, table: CountTable, n: int) -> dict[Hashable, int]:
    """The table's areas that have a score, in `n` groups by the table's own people."""
    values = area_scores(score, table)
    known = np.flatnonzero(~np.isnan(values))
    groups = _groups(values[known], area_people(table)[known], n)
    return {table.labels["area"][at]: int(group) for at, group in zip(known, groups, strict=True)}


def _groups(score: Grid, people: Grid, n: int) -> np.ndarray:
    n = checked_whole("The number of groups", n, 2)
    groups = np.minimum((midpoints(score, people) * n).astype(int), n - 1) + 1
    if empty := sorted(set(range(1, n + 1)) - set(groups.tolist())):
        warn(
            f"No area falls in {'group' if len(empty) == 1 else 'groups'} {listing(empty)} of {n}, since one "
            "area, or one score, holds too many of the people. Ask for fewer groups."
        )
    return groups


def _placed(numbers: pd.Series, ids: Sequence[Hashable], name: str, target: str) -> Grid:
    """Numbers for other areas, as in a national file, are not used."""
    positions = match_ids(numbers.index.to_series(), ids, target=target).positions
    if (positions < 0).all():
        raise InputError(
            f"None of the {counted(len(numbers), 'id')} of {name} ({listing(numbers.index, 3)}) is in "
            f"{target}, whose ids are such as {listing(ids[:3])}.{near_misses(list(numbers.index), ids)}"
        )
    values = np.full(len(ids), np.nan)
    values[positions[positions >= 0]] = numbers.to_numpy()[positions >= 0]
    return values
