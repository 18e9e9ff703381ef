"""The standard population that rates are adjusted to."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sanova.counts.table import CountTable, Grid
from sanova.errors import InputError, listing, suggestion
from sanova.rates.ages import join_ages, span_text
from sanova.rates.official import OFFICIAL
from sanova.rates.own_standard import read_standard
from sanova.tables.source import TableLike


@dataclass(frozen=True, eq=False)
class Standard:
    """A standard, checked against a table. Crude rates have neither `edges` nor `population`.

    Attributes:
        title: Its name within a sentence.
        edges: (group, 2): the first year of each of its own age groups, and the first year after it.
        population: Its people in each.
        notes: How it was read and joined to the table.
        group: The dimension, such as sex, by which it is also divided. Rates that pool it are adjusted for
            it.
        by_group: (age group, level): its people at each of the table's levels of that dimension.
    """

    title: str
    edges: Grid | None = None
    population: Grid | None = None
    notes: tuple[str, ...] = ()
    group: str | None = None
    by_group: Grid | None = None

    @property
    def is_crude(self) -> bool:
        return self.edges is None

    def bands(self, edges: Grid) -> tuple[NDArray[np.intp], Grid]:
        """The band of each of these age groups, and the bands' shares, which add up to 1."""
        if self.edges is None or self.population is None:
            return np.zeros(len(edges), dtype=np.intp), np.ones(1)
        band, people = join_ages(edges, self.edges, self.population, self.title)
        if not people.sum() > 0:
            raise InputError(
                f"Nobody in {self.title} is aged {span_text(edges)}. Choose other ages, or another standard."
            )
        return band, people / people.sum()

    def shares_by_group(self, edges: Grid) -> Grid:
        """(band, level), adding up to 1."""
        assert self.edges is not None
        levels = np.asarray(self.by_group).T
        people = np.column_stack([join_ages(edges, self.edges, each, self.title)[1] for each in levels])
        return np.asarray(people / people.sum())

    def to_state(self) -> dict[str, Any]:
        """Text and arrays, from which `from_state` makes the same standard."""
        return asdict(self)

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        return cls(**state)


StandardLike: TypeAlias = str | TableLike | Mapping[Any, float] | pd.Series | Standard | None


def resolve_standard(standard: StandardLike, table: CountTable) -> Standard:
    """Read a standard, and refuse one that cannot be joined to the table's ages.

    Args:
        standard: The name of an official one; a table, mapping or Series of age and population; None for
            the table's own population; or "crude".
        table: The counts that it will be used with.
    """
    if isinstance(standard, Standard):
        return standard
    if isinstance(standard, str) and standard.casefold() == "crude":
        return Standard("none")
    if isinstance(standard, str) and not (standard.casefold() in OFFICIAL or _is_path(standard)):
        names = [*OFFICIAL, "crude"]
        raise InputError(
            f"standard must be one of {listing(map(repr, names), 20)}, a table of age and population, or "
            f"None for the data's own population, not {standard!r}.{suggestion(standard, names)}"
        )
    if table.age_edges is None:
        if standard is not None:
            raise InputError(
                "A standard population adjusts for age, and these data have no ages. Name the column of "
                "age groups with age=, or leave standard out."
            )
        return Standard("none")
    if standard is None:
        return Standard("the data's own population", table.age_edges, _people_by_age(table))
    if isinstance(standard, str) and standard.casefold() in OFFICIAL:
        title, starts, people = OFFICIAL[standard.casefold()]
        edges = np.column_stack([starts, [*starts[1:], np.inf]])
        found = Standard(title, edges, np.array(people, dtype=float))
    else:
        found = Standard(**read_standard(standard, table))
    return replace(found, notes=(*found.notes, *_joining_notes(found, table.age_edges)))


def _is_path(text: str) -> bool:
    return os.sep in text or bool(Path(text).suffix) or Path(text).is_file()


def _people_by_age(table: CountTable) -> Grid:
    people = np.nan_to_num(table.population)
    if "disease" in table.dims:
        people = people.max(axis=table.dims.index("disease"))
    return np.asarray(np.moveaxis(people, 1, 0).reshape(people.shape[1], -1).sum(axis=1))


def _joining_notes(standard: Standard, edges: Grid) -> list[str]:
    assert standard.edges is not None
    band, _ = standard.bands(edges)
    notes = []
    if edges[0, 0] > standard.edges[0, 0] or edges[-1, 1] <= standard.edges[-1, 0]:
        notes.append(
            f"The data hold only ages {span_text(edges)}, so the rates are "
            f"standardised over those ages of {standard.title}. They are not rates for all ages."
        )
    pooled = [edges[band == number] for number in np.flatnonzero(np.bincount(band) > 1)]
    if pooled:
        names = listing(span_text(groups) for groups in pooled)
        notes.append(f"To match {standard.title}, the data's age groups are added up to {names}.")
    return notes
