"""The commands anova, manova, tukey, means and welch."""

from typing import TYPE_CHECKING, Annotated

import typer

import sanova
from sanova.cli import common, options

if TYPE_CHECKING:
    import pandas as pd

    from sanova.classical.result import ModelResult

Type = Annotated[int, typer.Option("--type", help="The sums of squares: 1 (sequential), 2 or 3.")]
Test = Annotated[str, typer.Option("--test", help="pillai, wilks, hotelling-lawley or roy.")]
Terms = Annotated[
    list[str] | None, typer.Option("--terms", help='A term to compare, such as "a:b"; repeat for more.')
]
Weights = Annotated[
    str | None, typer.Option("--weights", help="A column of precisions, as in R's lm. Not survey weights.")
]
Factors = Annotated[
    list[str] | None, typer.Option("--terms", help="The factor to compare; repeat for their combinations.")
]
By = Annotated[list[str] | None, typer.Option("--by", help="A factor to compare within. Repeatable.")]
Adjust = Annotated[str | None, typer.Option("--adjust", help="tukey (the default), holm, dunnett or none.")]
Control = Annotated[str | None, typer.Option("--control", help="The level for Dunnett's comparisons.")]


@common.writes("summary.csv", "report.html")
def anova(
    data: options.Data,
    formula: options.Formula,
    type: Type = 1,
    weights: Weights = None,
    out: options.Out = None,
    *,
    reading: options.Reading,
) -> None:
    """The analysis of variance table, with effect sizes and Error() strata."""
    result = sanova.anova(formula, reading.table(data), type, weights=weights)
    tables = _tables(result, out)
    if "stratum" in tables["summary.csv"] and len(sphericity := result.sphericity()):
        tables["sphericity.csv"] = sphericity
    common.finish(result, out, tables)


@common.writes("summary.csv", "report.html")
def manova(
    data: options.Data,
    formula: options.Formula,
    test: Test = "pillai",
    type: Type = 1,
    weights: Weights = None,
    out: options.Out = None,
    *,
    reading: options.Reading,
) -> None:
    """Multivariate analysis of variance, for a formula such as "y1 + y2 ~ a * b"."""
    result = sanova.manova(formula, reading.table(data), test, type=type, weights=weights)
    common.finish(result, out, _tables(result, out))


@common.writes("summary.csv", "letters.csv", "report.html")
def tukey(
    data: options.Data,
    formula: options.Formula,
    level: options.Level = 0.95,
    terms: Terms = None,
    out: options.Out = None,
    *,
    reading: options.Reading,
) -> None:
    """Tukey's pairwise comparisons, with the letter display."""
    table = reading.table(data)
    result = sanova.tukey_hsd(formula, table, level, terms=terms or None)
    common.finish(result, out, {"summary.csv": result.summary(), "letters.csv": result.letters()})


@common.writes("summary.csv", "pairs.csv", "report.html")
def means(
    data: options.Data,
    formula: options.Formula,
    terms: Factors = None,
    by: By = None,
    adjust: Adjust = None,
    control: Control = None,
    level: options.Level = 0.95,
    weights: Weights = None,
    out: options.Out = None,
    *,
    reading: options.Reading,
) -> None:
    """Marginal means, adjusted for covariates and imbalance, with their differences."""
    table = reading.table(data)
    result = sanova.marginal_means(
        formula, table, terms, by=by, adjust=adjust, control=control, level=level, weights=weights
    )
    common.finish(result, out, {"summary.csv": result.summary(), "pairs.csv": result.pairs()})


@common.writes("summary.csv", "pairs.csv", "report.html")
def welch(
    data: options.Data,
    formula: options.Formula,
    level: options.Level = 0.95,
    out: options.Out = None,
    *,
    reading: options.Reading,
) -> None:
    """Welch's test for groups whose variances differ, with Games-Howell pairs."""
    result = sanova.welch_anova(formula, reading.table(data), level)
    common.finish(result, out, {"summary.csv": result.summary(), "pairs.csv": result.pairs()})


def _tables(result: "ModelResult", out: options.Out) -> "dict[str, pd.DataFrame]":
    from sanova.classical.result import has_few_effects, model_of

    effects = {"effects.csv": result.effects()} if out and has_few_effects(model_of(result)[0]) else {}
    return {"summary.csv": result.summary(), **effects}
