"""What `sanova rates`, `direct` and `map` can ask of their result, and the files that answer it.

Each option here is a field of `Questions`, under the same name.
"""

import functools
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

from sanova.errors import InputError, SanovaWarning
from sanova.folder import REPORT, Writer
from sanova.jobs.commands import options
from sanova.jobs.settings import Group, Option
from sanova.jobs.work import Output, Work

if TYPE_CHECKING:
    from sanova.counts.table import CountTable
    from sanova.models.questions import Pair, Questions

FILES = ("estimates.csv", REPORT)
_GEOPACKAGE = "estimates.gpkg"


@dataclass(frozen=True)
class Pooling(Group):
    """Which estimates to give."""

    questions = True

    pool: Annotated[options.Texts, Option("Add up area, period, disease or a --by column. Repeatable.")] = (
        None
    )
    regions: Annotated[options.File, Option("A table of two columns: each area, and its region.")] = None
    periods: Annotated[
        tuple[str, str] | None, Option("Only these periods, from first to last: 2018 2022.", "FIRST LAST")
    ] = None
    rolling: Annotated[int | None, Option("Pool each run of so many periods, as a moving average does.")] = (
        None
    )


@dataclass(frozen=True)
class Ages(Group):
    """What to measure, and at which ages."""

    questions = True

    standard: Annotated[
        options.Text,
        Option(
            "us2000, us1940, esp2013, esp1976, who2000, segi1960, canada2011, canada1991, australia2001, "
            "crude, or a table of age, perhaps sex, and population. By default, the data's own population.",
            name_or_file=True,
        ),
    ] = None
    ages: Annotated[tuple[float, float] | None, Option("A range of ages: 0 64, or 65 inf.", "FIRST LAST")] = (
        None
    )
    by_age: Annotated[bool, Option("Give a rate for each age group.")] = False
    measure: Annotated[
        options.Texts, Option("rate (the default), life-expectancy or years-lost. Repeatable.")
    ] = None
    at: Annotated[float, Option("The age at which to give life expectancy.")] = 0
    open_age: Annotated[float | None, Option("For life expectancy, join the groups from this age on.")] = None
    before: Annotated[float, Option("The age before which years of life are lost.")] = 75


@dataclass(frozen=True)
class Answers(Group):
    """What to ask of the estimates, and who will read it."""

    questions = True

    ratio: Annotated[
        options.Texts,
        Option("Two levels to divide: sex=male,female or period=2020..2022,2017..2019. Repeatable."),
    ] = None
    difference: Annotated[options.Texts, Option("Two levels to subtract, written as for --ratio.")] = None
    most: Annotated[
        int | None, Option("The most joinpoints. By default it follows the number of periods.")
    ] = None
    last: Annotated[int | None, Option("Give the trend as the average change over so many last periods.")] = (
        None
    )
    inequality: Annotated[
        options.Text,
        Option(
            "For the indices of inequality: a table of each area and its score, or one of --covariates.",
            name_or_file=True,
        ),
    ] = None
    quantiles: Annotated[
        int | None, Option("For --inequality, pool the areas into so many equal groups.")
    ] = None
    scan: Annotated[bool, Option("Scan the counts for clusters, and outline them on the map.")] = False
    level: options.Level = 0.95
    fdr: Annotated[float, Option("The false discovery rate of the high areas and the surprises.")] = 0.05
    public: Annotated[bool, Option("Write only smoothed estimates: no count, no fit.nc.")] = False
    withhold: Annotated[
        bool, Option("With --public, leave out unreliable estimates and their complements.")
    ] = False
    title: Annotated[options.Text, Option("The heading of the report.")] = None


def checked_questions(
    work: Work, read: "Callable[[], CountTable]", own_standard: Any, **asked: Any
) -> "Questions":
    """Refuse what cannot be answered, or written, before any time is spent on a fit.

    Args:
        work: The job, whose folder is checked.
        read: Gives the counts. It is called only if a question depends on them.
        own_standard: The one that the result has, or will have.
        asked: The options of the groups above.
    """
    from sanova.models.questions import Questions

    comparisons = {kind: asked.pop(kind, None) or [] for kind in ("ratio", "difference")}
    questions = Questions(**asked)
    if questions.scan and not (work.saved.areas if work.saved else work.job.options.get("map")):
        raise InputError(
            "--scan needs the areas' places, so give --map. sanova scan also takes --coordinates."
        )
    work.reserve(*(f"{name}.csv" for name in questions.table_names), _GEOPACKAGE)
    if not any(comparisons.values()) and not questions.depends_on_counts:
        return questions
    # The fit reads the table again, and gives the warnings then.
    with warnings.catch_warnings(action="ignore", category=SanovaWarning):
        counts = read()
        labels = questions.labels(counts, own_standard)
        ratios, differences = (
            [_pair(kind, text, labels) for text in texts] for kind, texts in comparisons.items()
        )
        questions = replace(questions, ratios=ratios, differences=differences)
        questions.check(counts, own_standard)
    return questions


def _pair(kind: str, text: str, labels: Mapping[str, Collection[Any]]) -> "Pair":
    """A level may itself hold commas, so the text is cut where that leaves two known levels."""
    dim, _, both = (part.strip() for part in text.partition("="))
    cuts = [(both[:at].strip(), both[at + 1 :].strip()) for at, mark in enumerate(both) if mark == ","]
    if not cuts:
        raise InputError(f"--{kind} takes a dimension and two levels, as in sex=male,female, not {text!r}.")
    known = set(map(str, labels.get(dim, ())))
    return dim, *next((cut for cut in cuts if set(cut) <= known), cuts[0])


def answer(work: Work, result: Any, questions: "Questions", subject: str = "") -> Output:
    """The estimates, the answers and the atlas. `subject` follows the usual heading, if there is no title."""
    from sanova.geography.geopackage import write_geopackage
    from sanova.models.outputs import Outputs

    if subject and questions.title is None:
        with warnings.catch_warnings(action="ignore", category=SanovaWarning):
            questions = replace(questions, title=f"{Outputs(result, questions).heading}: {subject}")
    outputs = Outputs(result, questions)
    tables = outputs.tables() if work.in_full else {}
    files: dict[str, Writer] = {REPORT: outputs.report}
    if work.folder and (outlines := outputs.geodataframe()) is not None:
        files[_GEOPACKAGE] = functools.partial(write_geopackage, outlines)
    is_unnamed = "area" in tables.get("estimates", ()) and "name" not in tables["estimates"]
    if is_unnamed and work.job.options.get("map"):
        work.note("Areas are shown by id. If the map has a column of names, give it as --name.")
    # The notes can hold counts, so they are in no public file. Whoever runs the job must still see them.
    for note in (*result.private_notes, *(result.notes if questions.public else ())):
        work.note(f"Note: {note}")

    def closing() -> bool:
        if not work.in_full:
            work.say("\nNothing was written. Add --out FOLDER for the estimates and the report.")
        elif work.folder and _GEOPACKAGE not in files:
            work.say(f"No {_GEOPACKAGE} was written, because the estimates have no polygons.")
        return True

    return Output(result, tables, files, outputs.text(), closing)
