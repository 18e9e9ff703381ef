"""All that is written for a result: its estimates, the answers that follow from them, and its atlas."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from sanova.answers.base import Answer, answer_together
from sanova.answers.baseline import AboveBaseline, later_windows
from sanova.answers.clusters.listing import Clusters
from sanova.answers.contrasts import Contrast
from sanova.answers.estimates import Estimates
from sanova.answers.excess import Excess
from sanova.answers.high_areas import HighAreas
from sanova.answers.inequality.indices import Inequality
from sanova.answers.outlines import has_outlines, with_outlines
from sanova.answers.public import (
    caution,
    public_table,
    require_public,
    warn_of_complements,
    warn_of_small_counts,
)
from sanova.answers.ranks import Ranks
from sanova.answers.result import heading, preview
from sanova.answers.summary import Reliability, Summary
from sanova.answers.time_words import opening_sentences
from sanova.answers.trend import Joinpoints, Trend, check_change, counted_periods
from sanova.atlas.content import Atlas
from sanova.atlas.withholding import with_withheld, withheld_in
from sanova.errors import counted, warn
from sanova.files import PathLike
from sanova.measures.base import Measure
from sanova.models import base
from sanova.models.questions import TABLES, Questions, table_name
from sanova.models.rate_ratios import varying_dims
from sanova.rates.labels import groups_of
from sanova.report.cells import plain_table
from sanova.results.base import heading_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_MOST_PRINTED = 5


class Outputs:
    """For rates, the ranks, high areas, excess and comparisons of groups are over all periods together."""

    def __init__(
        self, result: base.CountResult, questions: Questions, further: Measure | None = None
    ) -> None:
        """A `further` measure has outputs of its own, which join those of the first."""
        self._result, self._asked, self._is_further = result, questions, further is not None
        first, *others = [further] if further else questions.measures or [base.estimates_of(result).measure]
        self._estimates = base.estimates_of(
            result, questions.level, questions.standard, measure=first, **questions.choices
        )
        self._others = [Outputs(result, questions, each) for each in others]
        for doubt in self._estimates.doubts:
            warn(doubt)
        require_public(questions.public, questions.withhold, self._estimates)
        self._summary = Summary(self._estimates, questions.level)

    @property
    def heading(self) -> str:
        """The title of the atlas, unless one is given."""
        return base.default_heading(self._result, self._estimates, [each._estimates for each in self._others])

    def tables(self) -> dict[str, pd.DataFrame]:
        """By their names in `TABLES`. They share one pass over the draws."""
        tables = dict(self._tables)
        for other in self._others:
            tables |= {
                table_name(other._estimates.measure, name): each for name, each in other._tables.items()
            }
        return tables

    def text(self) -> str:
        """The estimates that were asked for, to be printed."""
        result, estimates = self._result, self._estimates
        usual = base.estimates_of(result).description
        lines = [estimates.description if line == usual else line for line in heading_of(result).splitlines()]
        lines += [estimates.description] * (estimates.description not in (usual, *lines))
        if estimates.measure != base.estimates_of(result).measure:
            lines[0] = heading(estimates)
        course = opening_sentences(estimates, self._asked.most, public=self._asked.public)
        # A sentence about the whole map could give away an estimate that is withheld.
        parts = [
            "\n".join(lines),
            *["\n".join(course)] * bool(course and not self._asked.withhold),
            plain_table(preview(self._estimates_table)),
        ]
        for each in (self, *self._others):
            if each is not self:
                parts += [each._estimates.description, plain_table(preview(each._estimates_table))]
            if each._inequality:
                # Apart, so that each index has the decimals that suit it.
                for kind, rows in preview(each._inequality_table).groupby("measure", sort=False):
                    parts += [f"The {kind} index of inequality", plain_table(rows.drop(columns="measure"))]
        parts += ["\n".join(self._clusters.sentences())] if self._clusters else []
        if self._asked.public:
            return "\n\n".join([*parts, caution(estimates.source.table)])
        if estimates.measure.has_cases:
            found = base.surprises_of(result, self._asked.fdr)
            more = [f"... and {len(found.listed) - _MOST_PRINTED:,} more."] * (
                len(found.listed) > _MOST_PRINTED
            )
            parts.append(
                "\n".join(
                    [
                        *(f"Surprise: {found.sentence(one, True)}" for one in found.listed[:_MOST_PRINTED]),
                        *more,
                    ]
                )
            )
        notes = [*result.notes, *(note for each in (self, *self._others) for note in each._estimates.notes)]
        parts.append("\n".join(f"Note: {note}" for note in dict.fromkeys(notes)))
        return "\n\n".join(filter(None, parts))

    def geodataframe(self) -> "GeoDataFrame | None":
        """The estimates with their polygons, if they have any."""
        return (
            with_outlines(self._estimates_table, self._estimates) if has_outlines(self._estimates) else None
        )

    def report(self, path: PathLike) -> Path:
        asked = self._asked
        return base.report_on(
            self._result,
            self._estimates,
            path,
            asked.title,
            asked.fdr,
            public=asked.public,
            withhold=asked.withhold,
            extras=base.Extras(
                [each._estimates for each in self._others],
                [each._inequality for each in (self, *self._others) if each._inequality],
                self._clusters,
            ),
            atlases=[each._atlas for each in (self, *self._others)],
        )

    @cached_property
    def _atlas(self) -> Atlas:
        """What it withholds, the tables must withhold too."""
        asked = self._asked
        surprises = not (asked.public or self._is_further)
        atlas = base.atlas_of(
            self._result,
            self._estimates,
            asked.fdr,
            surprises=surprises,
            threshold=asked.threshold,
            most=asked.most,
            last=asked.last,
        )
        return with_withheld(atlas) if asked.withhold else atlas

    @cached_property
    def _overall(self) -> Estimates:
        estimates = self._estimates
        if base.keeps_periods_apart(self._result):
            return estimates
        return estimates.of(estimates.selection.over_all_periods())

    @cached_property
    def _inequality(self) -> Inequality | None:
        asked = self._asked
        if asked.inequality is None:
            return None
        return Inequality(self._overall, asked.inequality, asked.quantiles, asked.level)

    @cached_property
    def _inequality_table(self) -> pd.DataFrame:
        assert self._inequality is not None
        return self._inequality.table(public=self._asked.public, withhold=self._asked.withhold)

    @cached_property
    def _clusters(self) -> Clusters | None:
        if not self._asked.scan:
            return None
        return base.clusters_of(base.estimates_of(self._result, **self._asked.choices), self._asked.public)

    @cached_property
    def _estimates_table(self) -> pd.DataFrame:
        if self._asked.public:
            warn_of_small_counts(self._estimates.source.table)
        return self._prepared(
            self._summary, base.summary_of(self._result, self._summary, self._asked.threshold)
        )

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        answers, contrasts = self._answers()
        answer_together(
            [self._summary, *answers.values(), *(one for some in contrasts.values() for one in some)]
        )
        tables = {"estimates": self._estimates_table}
        if self._asked.withhold:
            warn_of_complements(tables["estimates"], self._estimates.measure.plural)
        tables |= {name: self._prepared(one, one.table()) for name, one in answers.items()}
        if "high_areas" in tables and self._asked.withhold:
            # To be listed is itself an estimate, so a withheld area is left off.
            tables["high_areas"] = tables["high_areas"].dropna(subset="median", ignore_index=True)
        tables |= {f"{kind}s": self._joined(some) for kind, some in contrasts.items() if some}
        tables |= {"inequality": self._inequality_table} if self._inequality else {}
        if self._is_further:
            return {name: tables[name] for name in TABLES if name in tables}
        tables |= {"clusters": self._clusters.plain_table()} if self._clusters else {}
        if isinstance(self._result, base.CountFit):
            ratios = self._result.rate_ratios(level=self._asked.level, by=varying_dims(self._result.table))
            tables |= {"rate_ratios": ratios} if len(ratios) else {}
        if self._estimates.measure.has_cases:
            found = base.surprises_of(self._result, self._asked.fdr)
            if overruled := [one for one in found.listed if one.followed is False]:
                warn(
                    f"The estimates do not follow {counted(len(overruled), 'surprising count')}. "
                    f"{found.sentence(overruled[0], True)} See surprises() or surprises.csv."
                )
            tables |= {} if self._asked.public else {"surprises": found.table()}
        return {name: tables[name] for name in TABLES if name in tables}

    def _answers(self) -> tuple[dict[str, Answer], dict[str, list[Contrast]]]:
        asked, estimates, level = self._asked, self._estimates, self._asked.level
        selection, has_cases = estimates.selection, estimates.measure.has_cases
        overall = self._overall
        answers: dict[str, Answer] = {}
        compares = selection.shape[0] > 1 and not overall.projected.all()
        if compares:
            answers["ranks"] = Ranks(overall, level)
            answers["high_areas"] = HighAreas(overall, asked.fdr, threshold=asked.threshold)
        if has_cases:
            answers |= {"excess": Excess(overall, level)} if compares and not self._is_further else {}
            answers |= self._answers_of_time()
            answers["reliability"] = Reliability(estimates)
        labels = selection.columns
        usual = [(dim, each, labels[dim][0]) for dim in groups_of(labels) for each in labels[dim][1:]]
        contrasts = {
            kind: [
                Contrast(estimates if dim == "period" else overall, kind, {dim: levels}, level)
                for dim, *levels in pairs or usual
            ]
            for kind, pairs in asked.pairs.items()
        }
        return {name: one for name, one in answers.items() if one.is_public or not asked.public}, contrasts

    def _answers_of_time(self) -> dict[str, Answer]:
        asked, estimates, answers = self._asked, self._estimates, dict[str, Answer]()
        if len(counted_periods(estimates.selection)) > 1:
            answers["trend"] = Trend(estimates, asked.level, asked.last, asked.most)
            if asked.most is not None or check_change(estimates.selection, None, None):
                answers["joinpoints"] = Joinpoints(estimates, asked.level, asked.most)
        has_cases = estimates.draws and not (asked.public or self._is_further)
        if has_cases and (later := later_windows(estimates.selection)):
            answers["above_baseline"] = AboveBaseline(estimates, asked.level)
            if len(later) > 1:
                answers["above_baseline_total"] = AboveBaseline(estimates, asked.level, total=True)
        return answers

    def _prepared(self, answer: Answer, table: pd.DataFrame) -> pd.DataFrame:
        withhold = self._asked.withhold
        also = withheld_in(self._atlas, answer.estimates.selection) if withhold else None
        shown = public_table(table, answer, withhold, also) if self._asked.public else table
        return shown.reset_index(drop=True)

    def _joined(self, contrasts: list[Contrast]) -> pd.DataFrame:
        """One table for them all, in which each row names what it compares."""
        parts = []
        for contrast in contrasts:
            part = self._prepared(contrast, contrast.table())
            at = part.columns.get_loc("median")
            # A label that only some comparisons have must not turn into a float beside the others' blanks.
            part = part.astype(dict.fromkeys(part.columns[:at], object))
            part.insert(at, "comparison", contrast.name)
            parts.append(part)
        joined, last = pd.concat(parts, ignore_index=True), list(parts[0].loc[:, "comparison":])
        return joined[[*(name for name in joined if name not in last), *last]]
