"""Marginal means and their differences, as the R package emmeans gives them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import getitem

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from sanova.classical.core.estimates import Estimates, Estimator
from sanova.classical.fit import LinearFit
from sanova.classical.grid import estimator, marginal_rows
from sanova.classical.multivariate_error import with_own_covariance
from sanova.classical.pairs import pair_table, require_room_for_pairs
from sanova.design.core import cell_index
from sanova.design.model import Design
from sanova.errors import InputError, listing, suggestion

_TAKEN = ("mean", "se", "df", "lower", "upper", "term", "level_a", "level_b", "diff", "p_value")


@dataclass(frozen=True, eq=False)
class Margins:
    """A request for marginal means, and its answers.

    Attributes:
        fit: The model.
        compared: The factors whose levels are compared, as positions in the design.
        by: The factors within whose levels that is done.
        held: The value at which each covariate is held.
        adjust: The adjustment of each family of differences.
        control: For Dunnett's method, the label of the control; None for the first level.
        level: The coverage of intervals.
        multivariate: Whether repeated measures have their own covariance, and no pooled errors.
    """

    fit: LinearFit
    compared: list[int]
    by: list[int]
    held: np.ndarray
    adjust: str = "none"
    control: str | None = None
    level: float = 0.95
    multivariate: bool = False

    @property
    def term(self) -> str:
        """The label of what is compared."""
        return ":".join(self.fit.design.factors[axis].name for axis in self.compared)

    @cached_property
    def _grid(self) -> tuple[np.ndarray, np.ndarray]:
        return marginal_rows(self.fit, [*self.compared, *self.by], self.held)

    @cached_property
    def _estimator(self) -> Estimator:
        pooled = estimator(self.fit)
        return with_own_covariance(self.fit, pooled) if self.multivariate else pooled

    @property
    def codes(self) -> np.ndarray:
        """Each mean's levels of `compared` and then of `by`."""
        return self._grid[0]

    @cached_property
    def labels(self) -> np.ndarray:
        """Each mean's levels of `compared`, as "a1:b2"."""
        return cell_labels(self.fit.design, self.compared, self.codes[:, : len(self.compared)])

    @cached_property
    def families(self) -> dict[tuple[int, ...], np.ndarray]:
        """The positions of the means at each combination of the levels of `by`."""
        codes = self.codes[:, : len(self.compared) - 1 : -1]
        index, cells = cell_index(codes, tuple(self.fit.design.shape[axis] for axis in self.by[::-1]))
        members = np.split(np.arange(len(index)), np.flatnonzero(np.diff(index)) + 1)
        return dict(zip(map(tuple, cells[:, ::-1].tolist()), members, strict=True))

    @cached_property
    def means(self) -> pd.DataFrame:
        """The factors, then `mean`, `se`, `df`, `lower` and `upper`."""
        value, se, df = self._estimator.values(self._grid[1])
        mean, margin = value + self.fit.shift[0], -stdtrit(df, (1 - self.level) / 2) * se
        levels = self._level_columns([*self.compared, *self.by], self.codes)
        return levels.assign(mean=mean, se=se, df=df, lower=mean - margin, upper=mean + margin)

    @cached_property
    def differences(self) -> dict[tuple[int, ...], Estimates]:
        """The differences in each family that has two means or more."""
        require_room_for_pairs(int(sum(len(own) ** 2 for own in self.families.values()) ** 0.5), self.term)
        return {
            cell: self._estimator.differences(self._grid[1][members], self.control_among(members))
            for cell, members in self.families.items()
            if len(members) > 1
        }

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """The factors of `by`, then the columns of `tukey_hsd`."""
        tables = []
        for cell, differences in self.differences.items():
            members = self.families[cell]
            control = self.control_among(members)
            table = pair_table(self.term, self.labels[members], differences, self.adjust, self.level, control)
            levels = self._level_columns(self.by, np.tile(np.array(cell, dtype=np.int64), (len(table), 1)))
            tables.append(pd.concat([levels, table], axis=1))
        return pd.concat(tables, ignore_index=True)

    def control_among(self, members: np.ndarray) -> int | None:
        """The control's place in a family, for Dunnett's method."""
        if self.adjust != "dunnett":
            return None
        labels = self.labels[members].tolist()
        if self.control is not None and self.control not in labels:
            raise InputError(
                f"The control {self.control!r} is not a level of {self.term}."
                f"{suggestion(self.control, labels)} Choose from {listing(map(repr, labels), most=30)}."
            )
        return 0 if self.control is None else int(labels.index(self.control))

    def _level_columns(self, axes: Sequence[int], codes: np.ndarray) -> pd.DataFrame:
        factors = [self.fit.design.factors[axis] for axis in axes]
        columns = {
            f"{factor.name}_level" if factor.name in _TAKEN else factor.name: [
                factor.values[code] for code in own
            ]
            for factor, own in zip(factors, codes.T, strict=True)
        }
        return pd.DataFrame(columns, index=pd.RangeIndex(len(codes)))


def cell_labels(design: Design, axes: Sequence[int], codes: np.ndarray) -> np.ndarray:
    """The label, such as "a1:b2", of each row of codes."""
    levels = [design.factors[axis].levels for axis in axes]
    return np.array([":".join(map(getitem, levels, cell)) for cell in codes.tolist()], dtype=object)
