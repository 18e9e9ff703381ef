"""The one base of the results of a table of counts, with a model of rates or of risks, or with none."""

from abc import abstractmethod
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sanova.answers.estimates import Estimates
from sanova.answers.public import require_public, warn_of_small_counts
from sanova.answers.result import Answering
from sanova.answers.summary import Summary
from sanova.answers.surprises.listing import Surprises
from sanova.atlas import sections
from sanova.atlas.build import build_atlas
from sanova.atlas.report import Account, write_atlas
from sanova.counts.table import CountTable
from sanova.errors import listing, require_probability, warn
from sanova.files import PathLike
from sanova.geography.areas import Areas
from sanova.measures.base import Measure
from sanova.rates.ages import AgeRange
from sanova.rates.labels import groups_of
from sanova.rates.regions import RegionsLike
from sanova.rates.selection import select
from sanova.rates.standards import StandardLike, resolve_standard
from sanova.report.blocks import Section
from sanova.results.bayesian import BayesianResult, fingerprint, warn_unless_converged
from sanova.sampler.arrays import Floats, Integers


class CountResult(Answering):
    """A subclass sets `_estimates` to its usual ones, and writes `_account`."""

    # Whether the written tables and the atlas keep the periods apart, or rank and compare over them all.
    _periods_apart: ClassVar[bool] = False

    @property
    def private_notes(self) -> tuple[str, ...]:
        """With `protect`, the notes on reading the table. They may hold small counts, so no file has them."""
        return self._estimates.source.table.private_notes

    def surprises(self, *, fdr: float = 0.05) -> pd.DataFrame:
        """The counts that depart from what the rest of the table and the neighbours predict, surest first.

        Each is an area, or one of its periods, ages or groups, or its periods after a lasting step. The
        prediction leaves out those counts, allows for how much areas differ anyway, and uses no model.

        Args:
            fdr: The false discovery rate: the share of the whole list that is expected to be wrong.

        Returns:
            The dimensions, which are empty where a row spans them; `cases`, `expected` and their `ratio`;
            `p_value`; and for a fit `followed`, which is false where the model has overruled the count.
        """
        return surprises_of(self, fdr).table()

    def report(
        self,
        path: PathLike,
        *,
        public: bool = False,
        withhold: bool = False,
        title: str | None = None,
        ages: AgeRange | None = None,
        regions: RegionsLike | None = None,
        periods: Any = None,
        rolling: int | None = None,
        level: float | None = None,
        fdr: float = 0.05,
    ) -> Path:
        """Write the atlas, one HTML file that needs no network, and return its path.

        Args:
            path: The file.
            public: Hold only smoothed estimates, and no count. Only a fit with `protect` hides small ones.
            withhold: Leave out the unreliable estimates, which are otherwise marked. It needs `public`.
            title: The page's heading.
            ages: A range of ages for the page to open on, beside the usual ones.
            regions: Map these in place of the areas. They are as in `rates()`.
            periods: The first and last period to show.
            rolling: Show moving pools of so many periods.
            level: Of the intervals; usually 0.95.
            fdr: The false discovery rate of the high areas and the surprises.
        """
        estimates = estimates_of(self, level, ages=ages, regions=regions, periods=periods, rolling=rolling)
        written = report_on(self, estimates, path, title, fdr, public=public, withhold=withhold)
        if public:
            warn_of_small_counts(estimates.source.table)
        return written

    @abstractmethod
    def _account(self, estimates: Estimates, public: bool) -> Account:
        """What the report says beside the atlas."""

    def _heading(self, estimates: Estimates) -> str:
        """Of an atlas that was given no title."""
        measure, selection = estimates.measure, estimates.selection
        return f"{'Crude' if measure.is_crude(selection) else 'Age-adjusted'} {measure.plural}"

    def _summary_of(self, summary: Summary, threshold: float | None) -> pd.DataFrame:
        """With the columns that `summary()` has."""
        return summary.table()

    @cached_property
    def _surprises(self) -> dict[float, Surprises]:
        return {}


class CountFit(CountResult, BayesianResult):
    """A subclass has these attributes, and writes `_methods` and `_model_sections`."""

    table: CountTable
    areas: Areas | None

    @abstractmethod
    def rate_ratios(self, *, level: float = 0.95, by: Any = None) -> pd.DataFrame:
        """Empty without covariates or known regions."""

    @abstractmethod
    def _methods(self) -> str:
        """The paragraph that describes the model."""

    @abstractmethod
    def _model_sections(self, public: bool) -> list[Section]:
        """A public page has no checks of the model, which are about counts."""

    def _account(self, estimates: Estimates, public: bool) -> Account:
        verdict = self._convergence()
        doubts = [verdict.text] * (not verdict.passed) + ([] if public else _groups_without_cases(self.table))
        body = [*self._model_sections(public), self._convergence_section(traces=False)]
        if len(ratios := self.rate_ratios()):
            varying = [
                dim for dim in self.table.dims if any(dim in each.split(", ") for each in ratios["varies_by"])
            ]
            body.insert(0, sections.covariates(self.rate_ratios(by=varying), self.table.family))
        notes = [*(() if public else self.notes), *estimates.selection.standard.notes]
        return Account(self._methods(), notes if public else [*notes, *estimates.notes], body, doubts)

    @cached_property
    def _seen(self) -> Integers:
        """The flat places of the cells that enter the likelihood, by area id and disease name."""
        table = self.table.modelled
        places = np.arange(table.low.size).reshape(table.shape)
        for dim in {"area", "disease"} & set(table.dims):
            order = np.argsort(list(map(str, table.labels[dim])), kind="stable")
            places = places.take(order, axis=table.dims.index(dim))
        return np.asarray(places.ravel()[table.informative.ravel()[places.ravel()]])

    @cached_property
    def _observed_counts(self) -> Floats:
        return np.asarray(self.table.observed.ravel()[self._seen])

    def _observed(self) -> Floats:
        return self._observed_counts

    def _observation_labels(self) -> pd.DataFrame:
        return self._estimates.source.cell_labels().iloc[self._seen].reset_index(drop=True)

    def _fingerprint(self) -> str:
        """The same for a fit of rates and a disease map of the same cells."""
        labels = self._observation_labels()[[dim for dim in self.table.dims if dim != "disease"]]
        bounds = (grid.ravel()[self._seen] for grid in (self.table.low, self.table.high))
        return fingerprint(self.table.family == "normal", labels.to_numpy(), *bounds)


def _groups_without_cases(table: CountTable) -> list[str]:
    """A sentence about those, if there are any, whose every count is 0 or could be."""
    named = []
    for dim in groups_of(table.dims):
        others = tuple(at for at, name in enumerate(table.dims) if name not in (dim, "disease"))
        lacks = table.informative.any(axis=others) & ~(table.low > 0).any(axis=others)
        for level, *disease in np.argwhere(lacks):
            of = f" for {table.diseases[disease[0]]}" if len(table.diseases) > 1 else ""
            named.append(f"{dim} {table.labels[dim][level]!r}{of}")
    return [
        f"There is no certain case in the whole of {listing(named)}: every count is 0, or is suppressed and "
        "could be 0. The estimates there, and every comparison with them, rest on the prior. Join such a "
        "group to another, or get counts that show it, as for wider ages or more years."
    ] * bool(named)


# What the rest of sanova needs of a result. As methods, these would be part of its public interface.


def warn_of_doubts(fit: CountFit) -> None:
    """The last step of fitting."""
    warn_unless_converged(fit)
    for text in _groups_without_cases(fit.table):
        warn(text)


def estimates_of(
    result: CountResult,
    level: float | None = None,
    standard: StandardLike = None,
    *,
    measure: Measure | None = None,
    **choices: Any,
) -> Estimates:
    """For the arguments of `rates()`. Those that are left out, or None, are the result's own."""
    usual, own = result._estimates, result._estimates.selection
    level = usual.level if level is None else level
    require_probability("level", level)
    choices = {name: value for name, value in choices.items() if value is not None and value is not False}
    measure = measure or usual.measure
    if not choices and standard is None and level == usual.level and measure == usual.measure:
        return usual
    used = own.standard if standard is None else resolve_standard(standard, own.table)
    choices = own.choices | choices
    choices["ages"] = measure.choose_ages(own.table, choices.get("ages"))
    return Estimates(usual.source, measure, select(own.table, used, **choices), level)


def surprises_of(result: CountResult, fdr: float) -> Surprises:
    require_probability("fdr", fdr)
    if fdr not in result._surprises:
        result._surprises[fdr] = Surprises(result._estimates.source, fdr)
    return result._surprises[fdr]


def report_on(
    result: CountResult,
    estimates: Estimates,
    path: PathLike,
    title: str | None,
    fdr: float,
    *,
    public: bool,
    withhold: bool,
) -> Path:
    require_public(public, withhold, estimates)
    require_probability("fdr", fdr)
    atlas = build_atlas(
        estimates,
        fdr,
        None if public or not estimates.measure.has_cases else lambda: surprises_of(result, fdr),
        periods_apart=result._periods_apart,
    )
    account = result._account(estimates, public)
    return write_atlas(
        path, atlas, account, title or result._heading(estimates), public=public, withhold=withhold
    )


def default_heading(result: CountResult, estimates: Estimates) -> str:
    return result._heading(estimates)


def keeps_periods_apart(result: CountResult) -> bool:
    return result._periods_apart


def summary_of(result: CountResult, summary: Summary, threshold: float | None) -> pd.DataFrame:
    return result._summary_of(summary, threshold)
