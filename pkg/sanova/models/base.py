"""The one base of the results of a table of counts, with a model of rates or of risks, or with none."""

import warnings
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sanova.answers.clusters.listing import Clusters, Scanning
from sanova.answers.estimates import Estimates
from sanova.answers.inequality.indices import Inequality
from sanova.answers.inequality.scores import ByArea
from sanova.answers.public import require_public, warn_of_small_counts
from sanova.answers.result import Answering
from sanova.answers.summary import Summary
from sanova.answers.surprises.listing import Surprises
from sanova.atlas import sections
from sanova.atlas.build import build_atlas
from sanova.atlas.clusters import cluster_borders, cluster_section
from sanova.atlas.content import Atlas
from sanova.atlas.inequality import inequality_section
from sanova.atlas.report import Account, write_atlas
from sanova.counts.request import Names
from sanova.counts.table import CountTable
from sanova.errors import InputError, SanovaWarning, listing, require_probability, warn
from sanova.files import PathLike
from sanova.geography.areas import Areas
from sanova.measures.base import Measure
from sanova.measures.choice import named_measures
from sanova.measures.rate import Rate
from sanova.rates.ages import AgeRange
from sanova.rates.labels import groups_of
from sanova.rates.regions import RegionsLike
from sanova.rates.selection import select
from sanova.rates.standards import StandardLike, resolve_standard
from sanova.report.blocks import Notes, Section
from sanova.results.bayesian import BayesianResult, fingerprint, warn_unless_converged
from sanova.sampler.arrays import Floats, Integers

NO_PUBLIC_SCAN = "A scan's clusters are counts, so scan (--scan) cannot be part of public output."


@dataclass(frozen=True)
class Extras:
    """What an atlas shows besides its first measure: `others` are further measures."""

    others: Sequence[Estimates] = ()
    inequalities: Sequence[Inequality] = ()
    clusters: Clusters | None = None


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

    def clusters(
        self, *, max_share: float = 0.5, simulations: int = 999, seed: int | None = None
    ) -> pd.DataFrame:
        """Kulldorff's scan of the counts, over all ages, groups and periods together. It uses no model.

        The arguments and columns are those of `sanova.scan`, which can also scan in time.
        """
        return Clusters(self._estimates, Scanning(max_share, simulations=simulations, seed=seed)).table()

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
        measure: Names = None,
        at: float = 0,
        before: float = 75,
        inequality: ByArea | None = None,
        scan: bool = False,
    ) -> Path:
        """Write the atlas, one HTML file that needs no network, and return its path.

        Args:
            path: The file.
            public: Hold only smoothed estimates, and no count. Only a fit with `protect` hides small ones.
            withhold: Leave out the unreliable estimates, and those from which they follow. It needs `public`.
            title: The page's heading.
            ages: A range of ages for the page to open on, beside the usual ones.
            regions: Map these in place of the areas. They are as in `rates()`.
            periods: The first and last period to show.
            rolling: Show moving pools of so many periods.
            level: Of the intervals; usually 0.95.
            fdr: The false discovery rate of the high areas and the surprises.
            measure: For a table by age, any of "rate", "life-expectancy" and "years-lost".
            at: The age of life expectancy.
            before: The age before which years are lost.
            inequality: A score for each area, for a section on the indices of inequality.
            scan: Outline the clusters of `clusters()`.
        """
        choices: dict[str, Any] = {"ages": ages, "regions": regions, "periods": periods, "rolling": rolling}
        measures = named_measures(measure, at=at, before=before) or [self._estimates.measure]
        estimates, *others = shown = [estimates_of(self, level, measure=each, **choices) for each in measures]
        for doubt in (doubt for each in shown for doubt in each.doubts):
            warn(doubt)
        overall = (each.of(each.selection.over_all_periods()) for each in shown if inequality is not None)
        extras = Extras(
            others,
            [Inequality(each, inequality, None, each.level) for each in overall],
            clusters_of(estimates_of(self, level, **choices), public) if scan else None,
        )
        written = report_on(
            self, estimates, path, title, fdr, public=public, withhold=withhold, extras=extras
        )
        if public:
            warn_of_small_counts(estimates.source.table)
        return written

    @abstractmethod
    def _account(self, estimates: Estimates, public: bool) -> Account:
        """What the report says beside the atlas."""

    def _heading(self, estimates: Estimates) -> str:
        """Of an atlas that was given no title."""
        measure, selection = estimates.measure, estimates.selection
        if not measure.is_by_cause:
            return measure.noun.capitalize()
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
    if measure.key == Rate.key != usual.measure.key and own.table.expected is not None:
        raise InputError("measure= is for a table by age, and this result is of relative risks.")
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


def atlas_of(
    result: CountResult,
    estimates: Estimates,
    fdr: float,
    *,
    surprises: bool,
    threshold: float | None = None,
    most: int | None = None,
    last: int | None = None,
) -> Atlas:
    is_by_cause = estimates.measure.is_by_cause or len(estimates.source.table.diseases) < 2
    has_surprises = surprises and estimates.measure.has_cases and is_by_cause
    return build_atlas(
        estimates,
        fdr,
        (lambda: surprises_of(result, fdr)) if has_surprises else None,
        periods_apart=result._periods_apart,
        threshold=threshold,
        most=most,
        last=last,
    )


def report_on(
    result: CountResult,
    estimates: Estimates,
    path: PathLike,
    title: str | None,
    fdr: float,
    *,
    public: bool,
    withhold: bool,
    extras: Extras | None = None,
    atlases: Sequence[Atlas] = (),
) -> Path:
    """`atlases` are those of the estimates and of the extras' others, if they have been made already."""
    extras = extras or Extras()
    require_public(public, withhold, estimates)
    require_probability("fdr", fdr)
    atlas, *others = atlases or [
        atlas_of(result, each, fdr, surprises=each is estimates and not public)
        for each in (estimates, *extras.others)
    ]
    account = result._account(estimates, public)
    body, findings, notes = list(account.body), list(account.findings), list(account.notes)
    notes += [] if public else [note for each in extras.others for note in each.notes]
    if extras.inequalities:
        # Their doubts are on the page, and the caller's tables give the warnings.
        with warnings.catch_warnings(action="ignore", category=SanovaWarning):
            tables = [each.table(public=public, withhold=withhold) for each in extras.inequalities]
        body.insert(0, inequality_section(list(zip(extras.inequalities, tables, strict=True))))
    if extras.clusters:
        atlas = replace(atlas, borders=cluster_borders(extras.clusters, atlas))
        body.insert(0, cluster_section(extras.clusters))
        findings.append(Notes([*extras.clusters.sentences(3), *extras.clusters.notes], heading="Clusters"))
    doubts = [*account.doubts, *(doubt for each in (estimates, *extras.others) for doubt in each.doubts)]
    account = replace(account, body=body, findings=findings, notes=notes, doubts=doubts)
    title = title or default_heading(result, estimates, extras.others)
    return write_atlas(path, atlas, account, title, public=public, withhold=withhold, others=others)


def clusters_of(estimates: Estimates, public: bool) -> Clusters:
    """For an atlas. The seed is fixed, so that the same counts give the same page."""
    if public:
        raise InputError(NO_PUBLIC_SCAN)
    return Clusters(estimates, Scanning(seed=0))


def default_heading(result: CountResult, estimates: Estimates, others: Sequence[Estimates] = ()) -> str:
    *first, last = [result._heading(estimates), *(each.measure.key.replace("-", " ") for each in others)]
    return " and ".join(filter(None, [", ".join(first), last]))


def keeps_periods_apart(result: CountResult) -> bool:
    return result._periods_apart


def summary_of(result: CountResult, summary: Summary, threshold: float | None) -> pd.DataFrame:
    return result._summary_of(summary, threshold)
