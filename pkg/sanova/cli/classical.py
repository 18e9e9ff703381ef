"""The commands anova, manova and tukey."""

from typing import TYPE_CHECKING, Annotated

import typer

import sanova
from sanova.cli import common, options

if TYPE_CHECKING:
    from sanova.classical.result import ModelResult

Type = Annotated[int, typer.Option("--type", help="The sums of squares: 1 (sequential), 2 or 3.")]
Test = Annotated[str, typer.Option("--test", help="pillai, wilks, hotelling-lawley or roy.")]
Terms = Annotated[
    list[str] | None, typer.Option("--terms", help='A term to compare, such as "a:b"; repeat for more.')
]


@common.writes("summary.csv", "report.html")
def anova(
    data: options.Data,
    formula: options.Formula,
    type: Type = 1,
    out: options.Out = None,
    *,
    reading: options.Reading,
) -> None:
    """The analysis of variance table, with effect sizes."""
    table = reading.table(data)
    _finish(sanova.anova(formula, table, type), out)


@common.writes("summary.csv", "report.html")
def manova(
    data: options.Data,
    formula: options.Formula,
    test: Test = "pillai",
    type: Type = 1,
    out: options.Out = None,
    *,
    reading: options.Reading,
) -> None:
    """Multivariate analysis of variance, for a formula such as "y1 + y2 ~ a * b"."""
    table = reading.table(data)
    _finish(sanova.manova(formula, table, test, type=type), out)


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


def _finish(result: "ModelResult", out: options.Out) -> None:
    effects = {"effects.csv": result.effects()} if out and result._has_few_effects else {}
    common.finish(result, out, {"summary.csv": result.summary(), **effects})
