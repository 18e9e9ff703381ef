"""Today's code beside the last release, each in its own process, at the defaults and on every core."""

import atexit
import shutil
import subprocess
import tarfile
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np

from benchmarks import national, tracts
from benchmarks.harness import disagreement
from benchmarks.problems import BRIEFLY, MAP_COLUMNS, QUICKLY, SMALL_MAPS, SPAIN, Job
from benchmarks.processes import measure, run_python
from benchmarks.rows import Case, SinceRelease
from replications.data import real_data
from replications.records import ROOT
from sanova import Areas

RELEASE = "8586df3"
_REPEAT_SECONDS = 1.5
_FEWEST_AREAS = 30


@cache
def checkouts() -> tuple[Path, Path]:
    """This one, and the release in a folder that lasts as long as the process."""
    folder = Path(mkdtemp()).resolve()
    atexit.register(shutil.rmtree, folder)
    subprocess.run(["git", "archive", "--output", folder / "all.tar", RELEASE], cwd=ROOT, check=True)
    with tarfile.open(folder / "all.tar") as archive:
        archive.extractall(folder, filter="data")
    return ROOT, folder


def _beside(work: str, job: Job, quick: bool, *, whole_process: bool) -> SinceRelease:
    """A whole process has its memory measured too. Otherwise the time is that of the call alone."""
    plain = job.using(**(QUICKLY if quick else {})).plain()
    plain |= {} if whole_process else {"repeat": 0 if quick else _REPEAT_SECONDS}
    with TemporaryDirectory() as folder:
        files = [f"{folder}/{name}.npy" for name in ("now", "then")]
        now, then = (
            measure(plain | {"keep": file}, own) for file, own in zip(files, checkouts(), strict=True)
        )
        largest, limit = disagreement(*({"risk": np.load(file)} for file in files))
    ours, theirs = (cost.seconds if whole_process else cost.fitting for cost in (now, then))
    memory, its_memory = (cost.gigabytes if whole_process else None for cost in (now, then))
    ratio = theirs / ours
    return SinceRelease(
        work,
        ours,
        theirs,
        ratio,
        ratio * now.ess / then.ess,
        memory,
        its_memory,
        now.converged,
        largest <= limit,
    )


@cache
def _compile() -> None:
    with TemporaryDirectory() as folder:
        for checkout in checkouts():
            measure(_tracts(_FEWEST_AREAS, folder).using(**BRIEFLY).plain(), checkout)


def _tracts(count: int, folder: str) -> Job:
    map_file, counts = tracts.write(count, Path(folder))
    return Job("smooth_map", counts, map_file, MAP_COLUMNS)


def _small(name: str, quick: bool) -> Iterator[SinceRelease]:
    yield _beside(*SMALL_MAPS[name], quick, whole_process=False)


def _counties(model: str, title: str, quick: bool) -> Iterator[SinceRelease]:
    map_file = real_data("us_counties/map.gpkg")
    with TemporaryDirectory() as folder:
        counts = Path(folder) / "counts.csv"
        national.three_cancers(Areas.from_file(map_file, id="id")).to_csv(counts, index=False)
        job = Job("smooth_map", counts, map_file, MAP_COLUMNS | {"model": model})
        yield _beside(f"{title}, US counties × 3", job, quick, whole_process=False)


def _spain(quick: bool) -> Iterator[SinceRelease]:
    _compile()
    yield _beside("Spain's 7,907 municipalities × 3, from files", SPAIN, quick, whole_process=True)


def _census(quick: bool) -> Iterator[SinceRelease]:
    _compile()
    count = 730 if quick else 73_000
    with TemporaryDirectory() as folder:
        yield _beside(f"{count:,} tracts × 3, from files", _tracts(count, folder), quick, whole_process=True)


def _seconds(work: str, ours: float, theirs: float) -> SinceRelease:
    return SinceRelease(work, ours, theirs, theirs / ours)


def _demo(quick: bool) -> Iterator[SinceRelease]:
    with TemporaryDirectory() as folder:

        def both() -> list[float]:
            return [
                run_python(
                    *("-m", "sanova", "demo", "--out", f"{folder}/demo{side}"),
                    PYTHONPATH=str(checkout / "pkg"),
                    NUMBA_CACHE_DIR=f"{folder}/cache{side}",
                )[1]
                for side, checkout in enumerate(checkouts())
            ]

        yield _seconds("The first sanova demo, which compiles", *both())
        later = [both() for _ in range(1 if quick else 3)]
        yield _seconds("A later sanova demo", *map(median, zip(*later, strict=True)))


def _reading(quick: bool) -> Iterator[SinceRelease]:
    areas = Areas.us_counties("MN" if quick else None)
    table = national.deaths(areas, national.county_people(areas))
    with TemporaryDirectory() as folder:
        table.to_csv(file := Path(folder) / "deaths.csv", index=False)
        job = Job("read_table", file).plain() | {"repeat": 0 if quick else _REPEAT_SECONDS}
        costs = [measure(job, checkout).fitting for checkout in checkouts()]
    yield _seconds(f"read_table, a clean CSV of {len(table):,} rows", *costs)


CASES = {
    **{f"release.{name}": Case(partial(_small, name), 0.2) for name in SMALL_MAPS},
    "release.us_sanova": Case(partial(_counties, "sanova", "SANOVA"), 0.4),
    "release.us_mcar": Case(partial(_counties, "mcar", "MCAR"), 0.3),
    "release.spain": Case(_spain, 0.5),
    "release.census": Case(_census, 5.5),
    "release.demo": Case(_demo, 0.6),
    "release.reading": Case(_reading, 0.3),
}
