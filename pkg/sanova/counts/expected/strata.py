"""Records as a map sees them: strata within cells of area, period and disease."""

from dataclasses import dataclass

import numpy as np

from sanova.counts.periods import Periods
from sanova.counts.records import Codes, Mask, Records, Values, combine
from sanova.memory import require_memory


@dataclass(frozen=True)
class Stratified:
    """Records sorted by cell and stratum, so that sums do not depend on the order of the rows.

    Attributes:
        cell: Each record's flat position in the (area, period, disease) grid.
        stratum: Its position in `strata`, which holds one label for each column of strata.
    """

    records: Records
    periods: Periods | None
    strata: tuple[tuple[str, ...], ...]
    shape: tuple[int, int, int]
    cell: Codes
    stratum: Codes

    @property
    def diseases(self) -> tuple[str, ...]:
        return self.records.disease.labels

    @property
    def disease(self) -> Codes:
        return self.records.disease.codes

    @property
    def period(self) -> Codes:
        return self.cell // self.shape[2] % self.shape[1]

    def total(self, values: Values, chosen: Mask) -> Values:
        """The grid of sums over the chosen records; NaN in a cell that has none."""
        size = int(np.prod(self.shape))
        sums = np.bincount(self.cell[chosen], values[chosen], size)
        return np.where(np.bincount(self.cell[chosen], minlength=size) > 0, sums, np.nan).reshape(self.shape)


def stratify(records: Records, n_covariates: int) -> Stratified:
    """Sort the records, and number their cells and strata."""
    time, dims = records.having("period"), records.having("stratum")
    zeros = np.zeros(len(records.row), dtype=np.intp)
    shape = (records.area.size, time[0].size if time else 1, records.disease.size)
    require_memory(
        8 * np.prod(shape, dtype=float) * (10 + 3 * n_covariates),
        "A grid of {:,} areas, {:,} periods and {:,} diseases".format(*shape),
        "Use fewer periods or diseases.",
    )
    codes = (records.area.codes, time[0].codes if time else zeros, records.disease.codes)
    cell, stratum = np.ravel_multi_index(codes, shape), combine(dims)[0] if dims else zeros
    firsts = np.unique(stratum, return_index=True)[1]
    strata = tuple(tuple(dim.labels[dim.codes[at]] for dim in dims) for at in firsts)
    order = np.lexsort((stratum, cell))
    periods = time[0].labels if time else None
    return Stratified(records.take(order), periods, strata, shape, cell[order], stratum[order])
