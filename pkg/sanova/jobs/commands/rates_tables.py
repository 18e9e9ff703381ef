"""Which rates `sanova rates` writes, and the answers that it takes from them."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from sanova.errors import SanovaWarning
from sanova.jobs.commands import options
from sanova.jobs.commands.answers import Answers, Pair, Tables, finish
from sanova.jobs.settings import Group, Option
from sanova.jobs.work import Output, Work

if TYPE_CHECKING:
    import pandas as pd

    from sanova.counts.request import CountRequest
    from sanova.geography.areas import Areas
    from sanova.models.rates.standardised import StandardisedFit
    from sanova.rates.result import Rates
    from sanova.tables.table import Table


@dataclass(frozen=True)
class Choosing(Group):
    """Which rates to give."""

    questions = True

    ages: Annotated[
        tuple[float, float] | None, Option("A range of ages: 0 64, or 65 inf.", metavar="FIRST LAST")
    ] = None
    pool: Annotated[options.Texts, Option("Add up area, period, disease or a --by column. Repeatable.")] = (
        None
    )
    regions: Annotated[options.File, Option("A table of two columns: each area, and its region.")] = None
    by_age: Annotated[bool, Option("Give a rate for each age group.")] = False

    def keywords(self) -> dict[str, Any]:
        return super().keywords() | {"pool": self.pool or None}

    def check(
        self, table: "Table", areas: "Areas | None", request: "CountRequest", standard: Any, wanted: Answers
    ) -> None:
        """Refuse what cannot be answered before any time is spent on the fit."""
        from sanova.counts.build import read_counts
        from sanova.rates.selection import select
        from sanova.rates.standards import resolve_standard

        if not any([*self.keywords().values(), wanted.ratio, wanted.difference]):
            return
        # The fit reads the table again, and gives the warnings then.
        with warnings.catch_warnings(action="ignore", category=SanovaWarning):
            counts = read_counts(table, areas, request)
            resolved = resolve_standard(standard, counts)
            labels = select(counts, resolved, **self.keywords()).labels
            select(counts, resolved, ages=self.ages)
        for kind in ("ratio", "difference"):
            wanted.pairs(kind, labels)


def finish_rates(
    work: Work, fit: "StandardisedFit", choosing: Choosing, wanted: Answers, level: float
) -> Output:
    """Ranks, high areas, excess and comparisons of groups are over all periods together."""
    from sanova.rates.result import unit_count

    tables, chosen = Tables(wanted, fit.areas), choosing.keywords()
    rates = overall = fit.rates(**chosen)
    if "period" in rates.dims and work.in_full:
        chosen["pool"] = [*(choosing.pool or ()), "period"]
        overall = fit.rates(**chosen)
    # The first pass over the draws serves three ends if it is made for the excess: that, the overall rates,
    # and the whole map's, which the larger table would otherwise need a pass of its own for.
    wants_excess = work.in_full and not wanted.public and unit_count(overall) > 1
    excess = overall.excess(level=level) if wants_excess else None
    overall.summary()
    tables.add("estimates", rates.summary(level=level), _flags(rates))
    outlines = None
    if work.in_full:
        _add_answers(tables, rates, overall, excess, wanted, level)
        if (
            fit.areas is not None
            and fit.areas.shapes is not None
            and rates.dims[:1] in (("area",), ("region",))
        ):
            outlines = rates.to_geodataframe().geometry
    return finish(work, fit, tables, outlines, wanted, ages=choosing.ages)


def _flags(rates: "Rates") -> "pd.DataFrame":
    table = rates.summary()
    return table[[*rates.dims, "reliable"]].assign(has_data=table["population"] > 0)


def _add_answers(
    tables: Tables,
    rates: "Rates",
    overall: "Rates",
    excess: "pd.DataFrame | None",
    wanted: Answers,
    level: float,
) -> None:
    from sanova.rates.result import unit_count

    flags, overall_flags = _flags(rates), _flags(overall)
    labels = {dim: flags[dim].unique().tolist() for dim in rates.dims}
    if unit_count(rates) > 1:
        tables.add("ranks", overall.ranks(level=level), overall_flags)
        tables.add_high_areas(overall.high_areas(fdr=wanted.fdr), overall_flags)
    if excess is not None:
        tables.add_private("excess", excess)
    if len(labels.get("period", ())) > 1:
        tables.add("trend", rates.trend(level=level), flags)
    groups = [dim for dim in labels if dim not in ("area", "region", "age", "period", "disease")]
    usual: list[Pair] = [(dim, str(each), str(labels[dim][0])) for dim in groups for each in labels[dim][1:]]
    for kind in ("ratio", "difference"):
        found = []
        for dim, first, second in wanted.pairs(kind, labels) or usual:
            source, its_flags = (rates, flags) if dim == "period" else (overall, overall_flags)
            found.append(
                (
                    (dim, first, second),
                    getattr(source, kind)({dim: (first, second)}, level=level),
                    its_flags,
                )
            )
        tables.add_comparisons(kind, found)
    if not wanted.public:
        tables.add_private("reliability", rates.reliability())
