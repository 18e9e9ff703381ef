"""What every answer shares: its table, the direct figure beside the smoothed one, and its public form."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sanova.answers.estimates import CONFLICT_RATE, Estimates
from sanova.answers.summaries import LIMITS
from sanova.answers.unit_draws import UnitDraws, read_together
from sanova.counts.table import Grid
from sanova.errors import InputError, counted, require_probability, warn
from sanova.measures.base import Flags
from sanova.rates.direct import Limits

Columns = dict[str, Any]

RAW = ("raw", "raw_lower", "raw_upper")


class Answer(ABC):
    """A question to some estimates. Making one checks it, and books its part in the next pass over the draws.

    Attributes:
        along: The dimension that it runs along, and that its table lacks.
        is_public: Whether it can be given without the counts following from it.
    """

    along: str | None = None
    is_public: ClassVar[bool] = True

    def __init__(self, estimates: Estimates, level: float) -> None:
        require_probability("level", level)
        self.estimates, self.level = estimates, level
        estimates.plan()

    @property
    def draws(self) -> list[UnitDraws | None]:
        """Those that it reads."""
        return [self.estimates.draws]

    @cached_property
    def columns(self) -> Columns:
        """Arrays by unit and column. No warning is given."""
        read_together(self.draws)
        return self._columns()

    def table(self) -> pd.DataFrame:
        return self._frame()

    def _frame(self) -> pd.DataFrame:
        return self.estimates.table(self.columns, self.along)

    def behind(self, flags: Flags) -> Flags:
        """The flags of the estimates that each row rests on, along a last axis."""
        return flags[..., None]

    @abstractmethod
    def _columns(self) -> Columns: ...


def answer_together(answers: Iterable[Answer]) -> None:
    """Make the passes over the draws that these answers need, which is usually one."""
    read_together(draws for answer in answers for draws in answer.draws)


class Finding(Answer):
    """An answer about what has happened, which has no rows for periods that are only projected."""

    def __init__(self, estimates: Estimates, level: float) -> None:
        if estimates.projected.all():
            raise InputError(
                "These estimates are only projected, and so are not ranked or set against the whole map. "
                "Choose periods= that were fitted, or see above_baseline()."
            )
        super().__init__(estimates, level)

    @cached_property
    def columns(self) -> Columns:
        read_together(self.draws)
        projected, found = self.estimates.projected, self._columns()
        return {name: np.where(projected, np.nan, each) for name, each in found.items()}

    def _frame(self) -> pd.DataFrame:
        return super()._frame()[~self.estimates.projected.ravel()]


class Comparison(Answer):
    """An answer that smoothing can shrink, so that the direct one has to stand beside it."""

    noun: str
    marks_projections: ClassVar[bool] = True

    @abstractmethod
    def _direct(self) -> tuple[Grid, Callable[[float], Limits]]:
        """The direct value, and its limits at any level."""

    @abstractmethod
    def _smoothed(self) -> Columns: ...

    def _columns(self) -> Columns:
        value, limits = self._direct()
        if not self.estimates.draws:
            return dict(zip(LIMITS, (value, *limits(self.level)), strict=True))
        found = self._smoothed()
        # The direct interval is widened for the number of rows, by Bonferroni's rule.
        lower, upper = limits(1 - CONFLICT_RATE / max(1, int((~np.isnan(found["median"])).sum())))
        conflict = (found["median"] < lower) | (found["median"] > upper)
        found = found | dict(zip(RAW, (value, *limits(self.level)), strict=True))
        if not self.marks_projections or not self.estimates.marks:
            return found | {"conflict": conflict}
        projected = self.behind(self.estimates.projected).any(axis=-1)
        return found | {"conflict": conflict & ~projected, "projected": projected}

    def table(self) -> pd.DataFrame:
        table = super().table()
        if "conflict" in self.columns and table["conflict"].any():
            row = table[table["conflict"]].iloc[0]
            place = row_label(row.iloc[: table.columns.get_loc("median")])
            which = (
                f"In {table['conflict'].sum():,} of {counted(len(table), 'row')}, the"
                if len(table) > 1
                else "The"
            )
            warn(
                f"{which} counts reject the smoothed {self.noun}{f', as for {place}' * bool(place)}: it is "
                f"{row['median']:.3g}, and the direct one's limits are {row['raw_lower']:.3g} to "
                f"{row['raw_upper']:.3g}. Smoothing shrinks a difference that the model was not told of. "
                f"{self._advice()} The direct one is in the columns raw, raw_lower and raw_upper."
            )
        return table

    def _advice(self) -> str:
        if self.estimates.selection.regions.dim == "region":
            return (
                "Refit with the same regions= in smooth_rates, or with what sets them apart as covariates=."
            )
        return (
            "See surprises(). If a grouping of the areas explains it, give that to smooth_rates as regions= "
            "or covariates=, and refit."
        )


def row_label(labels: pd.Series) -> str:
    """A row's levels in words, with the area's name in place of its id."""
    shown = labels.drop("area") if "area" in labels and labels.get("name") else labels
    return ", ".join(str(level) for level in shown.dropna())
