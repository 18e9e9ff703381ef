"""The commands anova, manova, tukey, means and welch."""

from typing import TYPE_CHECKING, Annotated

import sanova
from sanova.jobs.commands import options
from sanova.jobs.job import command
from sanova.jobs.settings import Option
from sanova.jobs.work import Output, Work

if TYPE_CHECKING:
    import pandas as pd

    from sanova.classical.result import ModelResult

Type = Annotated[int, Option("The sums of squares: 1 (sequential), 2 or 3.")]
Test = Annotated[str, Option("pillai, wilks, hotelling-lawley or roy.")]
Terms = Annotated[list[str] | None, Option('A term to compare, such as "a:b"; repeat for more.')]
Weights = Annotated[str | None, Option("A column of precisions, as in R's lm. Not survey weights.")]
Factors = Annotated[list[str] | None, Option("The factor to compare; repeat for their combinations.")]
By = Annotated[list[str] | None, Option("A factor to compare within. Repeatable.")]
Adjust = Annotated[str | None, Option("tukey (the default), holm, dunnett or none.")]
Control = Annotated[str | None, Option("The level for Dunnett's comparisons.")]


@command("anova", "summary.csv", "report.html")
def anova(
    work: Work,
    data: options.Data,
    formula: options.Formula,
    type: Type = 1,
    weights: Weights = None,
    *,
    reading: options.Reading,
    out: options.Out = None,
) -> Output:
    """The analysis of variance table, with effect sizes and Error() strata."""
    result = sanova.anova(formula, reading.table(data), type, weights=weights)
    tables = _tables(result, work)
    if "stratum" in tables["summary"] and len(sphericity := result.sphericity()):
        tables["sphericity"] = sphericity
    return Output(result, tables)


@command("manova", "summary.csv", "report.html")
def manova(
    work: Work,
    data: options.Data,
    formula: options.Formula,
    test: Test = "pillai",
    type: Type = 1,
    weights: Weights = None,
    *,
    reading: options.Reading,
    out: options.Out = None,
) -> Output:
    """Multivariate analysis of variance, for a formula such as "y1 + y2 ~ a * b"."""
    result = sanova.manova(formula, reading.table(data), test, type=type, weights=weights)
    return Output(result, _tables(result, work))


@command("tukey", "summary.csv", "letters.csv", "report.html")
def tukey(
    work: Work,
    data: options.Data,
    formula: options.Formula,
    level: options.Level = 0.95,
    terms: Terms = None,
    *,
    reading: options.Reading,
    out: options.Out = None,
) -> Output:
    """Tukey's pairwise comparisons, with the letter display."""
    table = reading.table(data)
    result = sanova.tukey_hsd(formula, table, level, terms=terms or None)
    return Output(result, {"summary": result.summary(), "letters": result.letters()})


@command("means", "summary.csv", "pairs.csv", "report.html")
def means(
    work: Work,
    data: options.Data,
    formula: options.Formula,
    terms: Factors = None,
    by: By = None,
    adjust: Adjust = None,
    control: Control = None,
    level: options.Level = 0.95,
    weights: Weights = None,
    *,
    model: Annotated[
        str, Option("With Error(): univariate, or multivariate for no sphericity.")
    ] = "univariate",
    reading: options.Reading,
    out: options.Out = None,
) -> Output:
    """Marginal means, adjusted for covariates and imbalance, with their differences."""
    table = reading.table(data)
    result = sanova.marginal_means(
        formula,
        table,
        terms,
        by=by,
        adjust=adjust,
        control=control,
        level=level,
        weights=weights,
        model=model,
    )
    return Output(result, {"summary": result.summary(), "pairs": result.pairs()})


@command("welch", "summary.csv", "pairs.csv", "report.html")
def welch(
    work: Work,
    data: options.Data,
    formula: options.Formula,
    level: options.Level = 0.95,
    *,
    reading: options.Reading,
    out: options.Out = None,
) -> Output:
    """Welch's test for groups whose variances differ, with Games-Howell pairs."""
    result = sanova.welch_anova(formula, reading.table(data), level)
    return Output(result, {"summary": result.summary(), "pairs": result.pairs()})


def _tables(result: "ModelResult", work: Work) -> "dict[str, pd.DataFrame]":
    from sanova.classical.result import has_few_effects, model_of

    effects = {"effects": result.effects()} if work.in_full and has_few_effects(model_of(result)[0]) else {}
    return {"summary": result.summary(), **effects}
