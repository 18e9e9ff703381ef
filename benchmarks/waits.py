"""How long a user waits: a fresh process from files to results, at the defaults, on every core."""

import os
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from benchmarks import national, tracts
from benchmarks.problems import BRIEFLY, KEPT, MAP_COLUMNS, QUICKLY, RATE_TABLES, SPAIN, Job
from benchmarks.processes import Cost, measure
from benchmarks.rows import Case, Wait
from replications.data import real_data
from sanova import Areas

_DEATHS = {"area": "fips", "cases": "deaths", "population": "population"}
_MINNESOTA = "27"


def national_page(quick: bool) -> Path:
    return KEPT / ("quick.html" if quick else "national.html")


def _row(work: str, cost: Cost) -> Wait:
    if hasattr(os, "sched_getaffinity") and len(os.sched_getaffinity(0)) == 1:
        work += ", on one core"
    return Wait(work, cost.seconds, cost.fitting, cost.output, cost.gigabytes, cost.converged)


def _rates_command(counts: Path, options: dict[str, Any], page: Path | None = None) -> Cost:
    """`sanova rates`, with all its files. `page` gets a copy of the atlas."""
    flags = [
        str(word)
        for name, value in (options | {"seed": 1}).items()
        for word in (f"--{name}", *(value if isinstance(value, tuple) else [value]))
    ]
    with TemporaryDirectory() as out:
        command = ["rates", str(counts), *flags, "--out", out]
        cost = measure({"command": command, "watch": "sanova.models.rates.api:smooth_rates"})
        if page:
            page.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(Path(out) / "report.html", page)
    return cost


def _deaths(states: str | None, years: int) -> tuple[Areas, pd.DataFrame]:
    areas = Areas.us_counties(states)
    return areas, national.deaths(areas, national.county_people(areas), years)


def _national(hidden: bool, quick: bool) -> Iterator[Wait]:
    options: dict[str, Any] = _DEATHS | {"age": "age", "by": "sex", "time": "year", "standard": "us2000"}
    options |= {"map": "us-counties"} | ({"suppressed": (1, 9)} if hidden else {})

    def run(
        states: str | None, years: int, chains: dict[str, int], page: Path | None = None
    ) -> tuple[int, Cost]:
        table = _deaths(states, years)[1]
        with TemporaryDirectory() as folder:
            (national.suppressed(table) if hidden else table).to_csv(
                file := Path(folder) / "a.csv", index=False
            )
            return len(table), _rates_command(file, options | chains, page)

    page = None if hidden else national_page(quick)
    # The small run fills the compiler's cache.
    cells, cost = run("MN", 4, BRIEFLY, page if quick else None)
    if not quick:
        cells, cost = run(None, 20, {}, page)
    yield _row(f"sanova rates, US counties, {cells:,} cells{', 1 to 9 suppressed' * hidden}", cost)


def _on_counties(
    folder: str, function: str, areas: Areas, table: pd.DataFrame, options: dict[str, Any]
) -> Job:
    counts, map_file = Path(folder) / "counts.csv", Path(folder) / "map.gpkg"
    table.to_csv(counts, index=False)
    areas.to_geodataframe().geometry.to_frame().assign(id=list(areas.ids)).to_file(map_file, index=False)
    return Job(function, counts, map_file, options)


def _national_map(quick: bool) -> Iterator[Wait]:
    options: dict[str, Any] = _DEATHS | {"disease": "sex", "time": "year"}

    def run(states: str | None, years: int, chains: dict[str, int]) -> Wait:
        areas, table = _deaths(states, years)
        table = table.groupby(["fips", "sex", "year"], as_index=False)[["deaths", "population"]].sum()
        with TemporaryDirectory() as folder:
            cost = measure(_on_counties(folder, "smooth_map", areas, table, options | chains).plain())
        return _row(f"smooth_map, {len(areas):,} US counties × {years} years × 2 sexes", cost)

    small = run("MN", 4, BRIEFLY)
    yield small if quick else run(None, 20, {})


def _one_state(function: str, quick: bool) -> Iterator[Wait]:
    areas = Areas.us_counties(["MN", "WI"] if quick else None)
    options: dict[str, Any]
    if function == "smooth_map":
        what, table, options = "3 diseases", national.three_cancers(areas), MAP_COLUMNS
    else:
        table = national.deaths(areas, national.county_people(areas), 1).drop(columns="year")
        table = table.groupby(["fips", "age"], as_index=False)[["deaths", "population"]].sum()
        what, options = "6 ages", _DEATHS | {"age": "age"}
    state = table[table[options["area"]].str.startswith(_MINNESOTA)]
    for whose, rows in (("every state's", table), ("Minnesota's", state)):
        with TemporaryDirectory() as folder:
            job = _on_counties(folder, function, areas, rows, options)
            if rows is table:
                measure(job.using(**BRIEFLY).plain())
            cost = measure(job.using(**(QUICKLY if quick else {})).plain())
        yield _row(f"{function}, US counties × {what}, {whose} data", cost)


def _real(name: str, quick: bool) -> Iterator[Wait]:
    title, job = RATE_TABLES[name]
    options = job.options | {"map": real_data(str(job.map))}
    measure(job.using(**BRIEFLY).plain())
    yield _row(
        f"sanova rates, {title}", _rates_command(real_data(job.counts), options | (QUICKLY if quick else {}))
    )


def _weeks(quick: bool) -> Iterator[Wait]:
    roles = {
        "area": "id",
        "cases": "observed",
        "population": "population",
        "age": "age",
        "by": "sex",
        "time": "week",
    }
    job = Job("smooth_rates", "switzerland_weeks/counts.csv", "switzerland_weeks/neighbours.csv", roles)
    small = measure(job.using(**BRIEFLY).plain())
    yield _row(
        "smooth_rates, 26 cantons × 5 ages × 2 sexes × 6 years of weeks",
        small if quick else measure(job.plain()),
    )


def _large_map(count: int | None, quick: bool) -> Iterator[Wait]:
    """Spain's municipalities, or so many tracts."""
    with TemporaryDirectory() as folder:
        work, job = "Spain's 7,907 municipalities", SPAIN
        if count:
            map_file, counts = tracts.write(count // 100 if quick else count, Path(folder))
            work, job = f"{count:,} tracts", Job("smooth_map", counts, map_file, MAP_COLUMNS)
        small = measure(job.using(**BRIEFLY).plain())
        yield _row(f"smooth_map, {work} × 3", small if quick else measure(job.plain()))


def _scan(quick: bool) -> Iterator[Wait]:
    """Its search is the *fitting*, and it has nothing that must converge."""

    def run(states: str | None) -> Wait:
        areas, table = _deaths(states, 1)
        table = table.groupby(["fips", "age"], as_index=False)[["deaths", "population"]].sum()
        with TemporaryDirectory() as folder:
            table.to_csv(file := Path(folder) / "a.csv", index=False)
            flags = (
                "--map us-counties --area fips --cases deaths --population population --strata age --seed 1"
            )
            command = ["scan", str(file), *flags.split(), "--out", str(Path(folder) / "out")]
            cost = measure({"command": command, "watch": "sanova.models.scan:scan"})
        work = f"sanova scan, {len(areas):,} US counties, 999 simulations"
        return Wait(work, cost.seconds, cost.fitting, cost.output, cost.gigabytes, None)

    small = run("MN")
    yield small if quick else run(None)


CASES = {
    "wait.scan": Case(_scan, 0.4),
    "wait.england": Case(partial(_real, "england"), 0.6),
    "wait.michigan": Case(partial(_real, "michigan"), 0.4),
    "wait.national": Case(partial(_national, False), 3),
    "wait.national_suppressed": Case(partial(_national, True), 6),
    "wait.weeks": Case(_weeks, 1.5),
    "wait.spain": Case(partial(_large_map, None), 0.5),
    "wait.tracts": Case(partial(_large_map, 73_000), 3),
    "wait.national_map": Case(_national_map, 3),
    "wait.one_state_map": Case(partial(_one_state, "smooth_map"), 0.5),
    "wait.one_state_rates": Case(partial(_one_state, "smooth_rates"), 1.5),
}
