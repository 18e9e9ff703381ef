"""The tables that `sanova rates` and `sanova map` write: the estimates, and the answers that follow."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from sanova.errors import InputError, require_probability
from sanova.folder import FIT, REPORT, Writer
from sanova.jobs.commands import options
from sanova.jobs.settings import Group, Option
from sanova.jobs.work import Output, Work

if TYPE_CHECKING:
    import pandas as pd

    from sanova.geography.areas import Areas

ESTIMATES, GEOPACKAGE = "estimates.csv", "estimates.gpkg"
_ANSWERS = ("ranks", "high_areas", "excess", "trend", "ratios", "differences", "reliability")
FILES = (ESTIMATES, REPORT, FIT, *(f"{name}.csv" for name in _ANSWERS))

Pair = tuple[str, str, str]


@dataclass(frozen=True)
class Answers(Group):
    """What to ask of a fit, and who will read it."""

    questions = True

    ratio: Annotated[
        options.Texts, Option("Two levels to divide: sex=male,female or period=2020,2010. Repeatable.")
    ] = None
    difference: Annotated[options.Texts, Option("Two levels to subtract, written as for --ratio.")] = None
    fdr: Annotated[float, Option("The false discovery rate of high_areas.csv.")] = 0.05
    public: Annotated[bool, Option("Write only smoothed estimates: no count, no fit.nc.")] = False
    withhold: Annotated[bool, Option("With --public, leave out unreliable estimates.")] = False
    title: Annotated[options.Text, Option("The heading of the report.")] = None

    def __post_init__(self) -> None:
        require_probability("--fdr", self.fdr)
        if self.withhold and not self.public:
            raise InputError(
                "--withhold is for public output, since any other shows the counts. Add --public."
            )
        for kind in ("ratio", "difference"):
            for text in getattr(self, kind) or ():
                if "," not in text.partition("=")[2]:
                    raise InputError(
                        f"--{kind} takes a dimension and two levels, as in sex=male,female, not {text!r}."
                    )

    def pairs(self, kind: str, labels: Mapping[str, Sequence[Any]]) -> list[Pair]:
        """The dimension and the two levels of each --ratio or --difference. A level may hold commas."""
        from sanova.rates.answers import pair_positions

        found = []
        for text in getattr(self, kind) or ():
            dim, _, both = (part.strip() for part in text.partition("="))
            cuts = [
                (both[:at].strip(), both[at + 1 :].strip()) for at, mark in enumerate(both) if mark == ","
            ]
            known = set(map(str, labels.get(dim, ())))
            first, second = next((cut for cut in cuts if set(cut) <= known), cuts[0])
            pair_positions(labels, kind, {dim: (first, second)})
            found.append((dim, first, second))
        return found


class Tables:
    """The tables of one run. In a public run, each loses its counts as it is added.

    Attributes:
        frames: By the names of their files.
    """

    def __init__(self, wanted: Answers, areas: "Areas | None") -> None:
        self.frames: dict[str, pd.DataFrame] = {}
        self._wanted, self._areas = wanted, areas

    def add(self, name: str, table: "pd.DataFrame", flags: "pd.DataFrame") -> None:
        """`flags` has the labels of the estimates behind the table, with `reliable` and `has_data`."""
        self.frames[name] = self._prepared(table, flags)

    def add_private(self, name: str, table: "pd.DataFrame") -> None:
        self.frames[name] = self._named(table)

    def add_high_areas(self, table: "pd.DataFrame", flags: "pd.DataFrame") -> None:
        """To be listed is itself an estimate, so a withheld area is left off."""
        self.frames["high_areas"] = self._prepared(table, flags).dropna(subset="median")

    def add_comparisons(
        self, kind: str, found: Sequence[tuple[Pair, "pd.DataFrame", "pd.DataFrame"]]
    ) -> None:
        """One file for them all, in which each row names what it compares."""
        import pandas as pd

        parts = []
        for (dim, first, second), table, flags in found:
            part = self._prepared(table, flags[flags[dim].astype(str).isin([first, second])])
            # A label that only some comparisons have must not turn into a float beside the others' blanks.
            part = part.astype(dict.fromkeys(part.columns[: part.columns.get_loc("median")], object))
            at = part.columns.get_loc("median")
            part.insert(at, "comparison", f"{dim}: {first} {'/' if kind == 'ratio' else '-'} {second}")
            parts.append(part)
        if parts:
            joined, last = pd.concat(parts, ignore_index=True), list(parts[0].loc[:, "comparison":])
            self.frames[f"{kind}s"] = joined[[*(name for name in joined if name not in last), *last]]

    def _prepared(self, table: "pd.DataFrame", flags: "pd.DataFrame") -> "pd.DataFrame":
        from sanova.atlas.public import public_table

        if self._wanted.public:
            labels = [name for name in flags if name not in ("reliable", "has_data")]
            table = public_table(table, labels, flags, self._wanted.withhold)
        return self._named(table)

    def _named(self, table: "pd.DataFrame") -> "pd.DataFrame":
        if self._areas is None or self._areas.names is None or "area" not in table or "name" in table:
            return table
        named = table.copy()
        named.insert(1, "name", table["area"].map(dict(zip(self._areas.ids, self._areas.names, strict=True))))
        return named


def finish(work: Work, fit: Any, tables: Tables, outlines: Any, wanted: Answers, **page: Any) -> Output:
    """Print the fit and write its files.

    `outlines` has the polygon of each row of the estimates, or is None. `page` goes to the fit's `report`.
    """
    from sanova.atlas.public import NO_GUARANTEE
    from sanova.geography.geopackage import write_geopackage
    from sanova.report.cells import plain_table

    audience = {"public": wanted.public, "withhold": wanted.withhold, "title": wanted.title}
    files: dict[str, Writer] = {}
    if outlines is not None:
        from geopandas import GeoDataFrame

        frame = GeoDataFrame(tables.frames["estimates"], geometry=outlines.array)
        files[GEOPACKAGE] = functools.partial(write_geopackage, frame)
    files[REPORT] = functools.partial(fit.report, **audience, **page)
    text = None
    if wanted.public:
        from sanova.results.base import heading_of

        # The notes can hold counts, so they are in no file. Whoever runs the command must still see them.
        for note in fit.notes:
            work.note(f"Note: {note}")
        shown = tables.frames["estimates"].drop(columns=["mean", "sd"])
        text = "\n\n".join([heading_of(fit), plain_table(shown), NO_GUARANTEE])

    def closing() -> bool:
        if not work.in_full:
            work.say("\nNothing was written. Add --out FOLDER for the estimates and the report.")
        elif work.folder and outlines is None:
            work.say(f"No {GEOPACKAGE} was written, because the estimates have no polygons.")
        return True

    return Output(fit, tables.frames, files, text, closing)
