"""The surprises of a table as rows and as sentences, with whether the estimates followed them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sanova.answers.estimates import count_p_values
from sanova.answers.source import Source
from sanova.answers.surprises.search import Surprise, search
from sanova.counts.table import Grid
from sanova.errors import InputError, require_probability
from sanova.rates.windows import Window, window_label

# An estimate has followed if the count does not reject it, or it went this far towards it on the log scale.
_NEARLY = 0.75
# A wave that the neighbours shared is in the prediction, so the sentence must not read as excess deaths.
_PREDICTED_FROM = {
    "area": "the other areas",
    "age": "its other ages and the same ages in other areas",
    "period": "its other periods and what other areas had at that time",
    "step": "its earlier periods and the change in other areas",
}


@dataclass(frozen=True)
class Listed:
    """A surprise, with its counts.

    Attributes:
        where: Its level of each dimension that it does not span.
        periods: The periods that it lies in, or None if it spans them all.
        cases: If some are suppressed, the bound that is nearer to those expected.
        followed: None without a model.
    """

    surprise: Surprise
    where: dict[str, object]
    periods: Window | None
    cases: float
    is_exact: bool
    followed: bool | None


class Surprises:
    """The surest come first."""

    def __init__(self, source: Source, fdr: float) -> None:
        require_probability("fdr", fdr)
        if source.table.family == "normal":
            raise InputError("surprises() is for counts, and this fit is of measurements.")
        self._source, table = source, source.table.modelled
        found = search(table, source.adjacency, fdr)
        self._bounds = [np.where(table.informative, each, 0) for each in (table.low, table.high)]
        self._fitted = source.fitted if found and source.cells else None
        self.listed = [self._describe(one) for one in found]

    def table(self) -> pd.DataFrame:
        source = self._source
        names = ["name"] * (source.names is not None and "name" not in source.table.dims)
        dims = ["area", *names, *source.table.dims[1:]]
        rows = [{"name": source.name(one.surprise.area), **one.where} for one in self.listed]
        table = pd.DataFrame([[row.get(dim) for dim in dims] for row in rows], columns=dims, dtype=object)
        cases, expected, log_p = (
            np.array([(one.cases, one.surprise.expected, one.surprise.log_p) for one in self.listed])
            .reshape(-1, 3)
            .T
        )
        table["cases"] = np.where([one.is_exact for one in self.listed], cases, np.nan)
        table = table.assign(expected=expected, ratio=cases / expected, p_value=np.exp(log_p))
        if source.cells:
            table["followed"] = np.array([one.followed for one in self.listed], dtype=bool)
        return table

    def place(self, one: Listed) -> str:
        """Such as "Bergamo in 2020". The disease is left to the caller."""
        kind, name = one.surprise.kind, self._source.name(one.surprise.area)
        if kind == "step":
            return f"{name} from {self._source.table.labels['period'][one.surprise.level]} on"
        link = {"period": " in", "age": " at ages"}.get(kind, f", for {kind}")
        return name if kind == "area" else f"{name}{link} {one.where[kind]}"

    def sentence(self, one: Listed, with_disease: bool = False) -> str:
        of = f" ({one.where['disease']})" if with_disease and len(self._source.table.diseases) > 1 else ""
        expected = one.surprise.expected
        bound = "" if one.is_exact else "at least " if one.cases > expected else "at most "
        counted = "1 case was" if one.cases == 1 else f"{one.cases:,.0f} cases were"
        rest = _PREDICTED_FROM.get(one.surprise.kind, "its other groups and the same group in other areas")
        verdict = {
            True: " The estimate follows the count.",
            False: " The estimate does not follow the count.",
        }
        return (
            f"{self.place(one)}{of}: {bound}{counted} counted, against {expected:,.{int(expected < 100)}f} "
            f"predicted from {rest}.{'' if one.followed is None else verdict[one.followed]}"
        )

    def _describe(self, one: Surprise) -> Listed:
        labels = self._source.table.labels
        at = {one.dim: one.level, "area": one.area, "disease": one.disease}
        where: dict[str, object] = {dim: labels[dim][at[dim]] for dim in labels if dim in at}
        periods = None
        if one.dim == "period":
            last = (self._source.table.fitted_periods or 0) - 1
            periods = (one.level, last if one.kind == "step" else one.level)
            where["period"] = window_label(periods, labels["period"])
        low, high = (self._total(each, one) for each in self._bounds)
        cases = float(np.clip(one.expected, low, high))
        return Listed(one, where, periods, cases, bool(low == high), self._followed(one, cases))

    def _followed(self, one: Surprise, cases: float) -> bool | None:
        if self._fitted is None:
            return None
        if one.kind == "step":
            # A step that was smeared into a slope can have the right total, and be wrong on either side.
            sides = (replace(one, kind="period", level=level) for level in (one.level - 1, one.level))
            if any(self._p_value(side) < 0.01 for side in sides):
                return False
        with np.errstate(divide="ignore"):
            went, whole_way = np.log(np.array([self._total(self._fitted, one), cases]) / one.expected)
        return bool(self._p_value(one) >= 0.05 or went / whole_way >= _NEARLY)

    def _p_value(self, one: Surprise) -> float:
        assert self._fitted is not None
        return float(count_p_values(*(self._total(each, one) for each in (*self._bounds, self._fitted))))

    def _total(self, grid: Grid, one: Surprise) -> Grid:
        return np.asarray(grid[one.cells(self._source.table.dims)].sum())
