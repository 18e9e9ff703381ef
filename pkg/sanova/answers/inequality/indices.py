"""The slope and relative indices of inequality, for any measure."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from sanova.answers import summaries
from sanova.answers.base import Columns, Comparison
from sanova.answers.estimates import Estimates
from sanova.answers.inequality import core
from sanova.answers.inequality.scores import ByArea, area_people, covariate_means, score_groups, unit_scores
from sanova.answers.public import public_table
from sanova.counts.table import Grid
from sanova.errors import InputError, counted, listing, warn
from sanova.measures.base import Flags
from sanova.rates.direct import Limits
from sanova.rates.draws import Draws
from sanova.rates.regions import read_regions

# A model knows a score if its covariates and regions explain this share of it. Thirds explain 8/9 of a rank.
_KNOWN_SHARE = 0.8
_ADVICE = (
    "Refit with the score among covariates=, or with regions=quantile_groups(score, population). "
    "On the command line, give --inequality to the run that fits."
)


class Inequality:
    """Both indices of some estimates. With `quantiles`, the areas are first pooled into so many groups."""

    def __init__(
        self, estimates: Estimates, score: ByArea | None, quantiles: int | None, level: float
    ) -> None:
        table = estimates.source.table
        if estimates.selection.shape[0] < 2:
            raise InputError("inequality() compares areas or regions, and there is only one here.")
        if quantiles is not None:
            if score is None:
                raise InputError("quantiles= groups the areas by their score, so it needs one.")
            groups = read_regions(score_groups(score, table, quantiles), table)
            estimates, score = estimates.of(replace(estimates.selection, regions=groups)), None
        self.estimates, self.scores = estimates, unit_scores(score, table, estimates.selection.regions)
        if len(np.unique(self.scores[~np.isnan(self.scores)])) < 2:
            raise InputError("The score must differ between areas, and here they all have the same.")
        self.indices = [_Index(self, kind, level) for kind in ("slope", "relative")]

    def table(self, *, public: bool = False, withhold: bool = False) -> pd.DataFrame:
        for doubt in self.doubts:
            warn(doubt)
        parts = [
            public_table(each.table(), each, withhold) if public else each.table() for each in self.indices
        ]
        for index, part in zip(self.indices, parts, strict=True):
            part.insert(len(self.estimates.selection.columns), "measure", index.kind)
        return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)

    @cached_property
    def weights(self) -> Grid:
        """(2, unit, column): what each estimate adds to the two ends of the line."""
        selection, known = self.estimates.selection, ~np.isnan(self.scores)
        people = selection.total(selection.denominators(np.nan_to_num(selection.table.population))).sum(
            axis=-1
        )
        weights = np.zeros((2, *people.shape))
        for column, own in enumerate(people[known].T):
            weights[:, known, column] = core.end_weights(self.scores[known], own)
        return weights

    def ends(self, values: Draws, column: int) -> Grid:
        """From (unit, ...) to (2, ...). A unit that has no part in the line needs no value."""
        used = (self.weights[:, :, column] != 0).any(axis=0)
        return np.asarray(self.weights[:, used, column] @ values[used])

    @cached_property
    def doubts(self) -> list[str]:
        estimates, doubts = self.estimates, []
        units = estimates.selection.regions
        unscored = [units.labels[at] for at in np.flatnonzero(np.isnan(self.scores))]
        unscored += [estimates.source.table.labels["area"][at] for at in np.flatnonzero(units.unit < 0)]
        if unscored:
            doubts.append(
                f"The indices of inequality leave out {counted(len(unscored), 'area')} with no score or no "
                f"group: {listing(unscored)}."
            )
        lacking = (np.isnan(estimates.direct.value) & (np.nan_to_num(self.weights) != 0).any(axis=0)).any(
            axis=1
        )
        if lacking.any() and not estimates.draws:
            doubts.append(
                "Some indices of inequality have no value, since "
                f"{counted(int(lacking.sum()), str(units.dim))} "
                f"({listing(units.labels[at] for at in np.flatnonzero(lacking))}) lack a direct "
                f"{estimates.measure.noun}, and to leave those out would bias them. Pool the areas with "
                "quantiles= (--quantiles), or fit a model."
            )
        if estimates.draws and not self._model_knew():
            doubts.append(
                "The fit was not told of this score, so smoothing has shrunk the gap, and the indices of "
                f"inequality understate it. {_ADVICE}"
            )
        return doubts

    def _model_knew(self) -> bool:
        source, unit = self.estimates.source, self.estimates.selection.regions.unit
        scores, people = np.where(unit >= 0, self.scores[unit], np.nan), area_people(source.table)
        used, told = ~np.isnan(scores) & (people > 0), covariate_means(source.table)
        if source.known_regions is not None:
            told += [source.known_regions.unit == at for at in range(len(source.known_regions.labels))]
        root = np.sqrt(people[used])[:, None]
        design = np.column_stack([np.ones(len(scores)), *told])[used] * root
        targets = np.column_stack([scores[used], core.midpoints(scores[used], people[used])])
        targets = (targets - np.average(targets, axis=0, weights=people[used])) * root
        slopes, _, rank, _ = np.linalg.lstsq(design, targets)
        unexplained = ((targets - design @ slopes) ** 2).sum(axis=0) / (targets**2).sum(axis=0)
        # Many regions explain much of any score by chance, which the degrees of freedom allow for.
        return bool(unexplained.min() * (used.sum() - 1) / max(used.sum() - rank, 1) <= 1 - _KNOWN_SHARE)


class _Index(Comparison):
    """`kind` is "slope" or "relative"."""

    def __init__(self, inequality: Inequality, kind: str, level: float) -> None:
        super().__init__(inequality.estimates, level)
        self._of, self.kind, self.noun = inequality, kind, f"{kind} index"
        self.along = inequality.estimates.selection.regions.dim

    def behind(self, flags: Flags) -> Flags:
        """It pools every area, so it does not need each to be reliable."""
        return np.asarray(flags.any(axis=0))[:, None]

    def _index(self, ends: Grid) -> Grid:
        return np.asarray(ends[1] - ends[0]) if self.kind == "slope" else core.relative_index(*ends)

    def _smoothed(self) -> Columns:
        assert self.estimates.draws is not None
        kept, columns = self.estimates.draws.kept, range(self.estimates.selection.shape[1])
        draws = np.array([self._index(self._of.ends(kept[:, at], at)) for at in columns])
        # Interpolating between infinite draws would give no limit at all.
        found = summaries.against(np.minimum(draws, 1e300), self.kind == "relative", self.level)
        return {name: np.where(values > 1e200, np.inf, values) for name, values in found.items()}

    def _direct(self) -> tuple[Grid, Callable[[float], Limits]]:
        direct, weights = self.estimates.direct, self._of.weights
        ends = np.column_stack([self._of.ends(values, at) for at, values in enumerate(direct.value.T)])
        variances = np.where((weights != 0).any(axis=0), direct.low_variance, 0)
        covariance = np.einsum("iuc,juc,uc->ijc", weights, weights, variances)
        limits = core.slope_limits if self.kind == "slope" else core.relative_limits
        return self._index(ends), partial(limits, ends, covariance)

    def _advice(self) -> str:
        return _ADVICE
