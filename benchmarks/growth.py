"""Ten times the periods, ages, diseases or areas: what a default fit then costs, on one core."""

import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks import tracts
from benchmarks.harness import one_core
from benchmarks.problems import BRIEFLY, QUICKLY, Job
from benchmarks.processes import Cost, measure
from benchmarks.rows import Case, Growth

SWEEPS = "sanova.sampler.chain:MapChain.run"
_LIMIT_SECONDS = 240
_COLUMNS = {"ages": "age", "periods": "time", "diseases": "disease"}
_CASES_IN_A_CELL, _LIFE_SPAN = 10, 80


def write_table(function: str, sizes: dict[str, int], folder: Path) -> Job:
    """Areas differ smoothly and roughly, in their level and along every other dimension."""
    generator, frame = np.random.default_rng(1), tracts.polygons(sizes["areas"])
    east, north = (frame.centroid.get_coordinates().to_numpy() / 8000).T

    def pattern(sd: float) -> np.ndarray:
        one, other = generator.uniform(0, 2 * np.pi, 2)
        return np.asarray(
            sd * (np.sin(east + one) + np.cos(north + other) + generator.normal(size=len(east)))
        )

    labels: dict[str, list] = {"id": list(frame["id"])}
    log_risk = pattern(0.15)
    for dim, size in list(sizes.items())[1:]:
        if dim == "diseases":
            labels["disease"] = [f"D{number:02d}" for number in range(size)]
            own = np.column_stack([pattern(0.08) for _ in range(size)])
        else:
            step, line = _LIFE_SPAN // size, np.linspace(-1, 1, size)
            ages = [f"{at * step}-{at * step + step - 1}" for at in range(size)]
            labels[_COLUMNS[dim]] = ages if dim == "ages" else list(range(2020 - size, 2020))
            own = 0.5 * line + np.outer(pattern(0.06), line) + np.outer(pattern(0.03), np.cos(3 * line))
        log_risk = log_risk[..., None] + own.reshape(len(own), *[1] * (log_risk.ndim - 1), size)
    people = np.ceil(generator.lognormal(9, 0.7, len(east)) * generator.lognormal(0, 0.1, log_risk.T.shape)).T
    cases = generator.poisson(people * np.exp(log_risk - 9) * _CASES_IN_A_CELL)
    cells = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    pd.DataFrame({"cases": cases.ravel(), "people": people.ravel()}, cells).to_csv(folder / "counts.csv")
    frame.to_file(folder / "map.gpkg")
    columns = {"area": "id", "cases": "cases", "population": "people"} | {
        name: name for name in list(labels)[1:]
    }
    return Job(function, folder / "counts.csv", folder / "map.gpkg", columns)


def _tenfold(function: str, dim: str, sizes: dict[str, int], quick: bool) -> Iterator[Growth]:
    others = " × ".join(f"{size} {name}" for name, size in sizes.items() if name != dim)
    work = f"{function}, {sizes[dim]} to {10 * sizes[dim]:,} {dim} ({others})"
    chains = QUICKLY if quick else {}
    with TemporaryDirectory() as one, TemporaryDirectory() as other, one_core():
        smaller = write_table(function, sizes, Path(one))
        larger = write_table(function, sizes | {dim: 10 * sizes[dim]}, Path(other))
        first = smaller.using(**BRIEFLY).plain()

        def cost(job: Job, limit: float | None = None) -> Cost:
            return measure(job.plain() | {"first": first, "watch": SWEEPS}, limit=limit)

        # Compiling would add to the peak of memory.
        measure(first)
        small = cost(smaller.using(**chains))
        try:
            large = cost(larger.using(**chains), _LIMIT_SECONDS)
        except subprocess.TimeoutExpired:
            sweep = cost(larger.using(**QUICKLY)).sweep / cost(smaller.using(**QUICKLY)).sweep
            yield Growth(
                work, None, None, sweep, None, None, None, f"stopped unfinished at {_LIMIT_SECONDS} s"
            )
            return
    draw = (large.fitting / large.ess) / (small.fitting / small.ess)
    memory = large.added_bytes / small.added_bytes
    yield Growth(
        work,
        large.fitting,
        large.fitting / small.fitting,
        large.sweep / small.sweep,
        draw,
        memory,
        large.converged,
    )


def _case(function: str, dim: str, minutes: float, **sizes: int) -> Case:
    return Case(partial(_tenfold, function, dim, sizes), minutes)


CASES = {
    "growth.rates_periods": _case("smooth_rates", "periods", 0.5, areas=40, ages=2, periods=10),
    "growth.rates_ages": _case("smooth_rates", "ages", 0.4, areas=60, ages=8),
    "growth.rates_diseases": _case("smooth_rates", "diseases", 0.6, areas=40, diseases=4),
    "growth.rates_areas": _case("smooth_rates", "areas", 0.4, areas=80, ages=4),
    "growth.map_periods": _case("smooth_map", "periods", 0.5, areas=40, diseases=2, periods=10),
    "growth.map_diseases": _case("smooth_map", "diseases", 0.3, areas=80, diseases=4),
    "growth.map_areas": _case("smooth_map", "areas", 0.3, areas=300, diseases=3),
}
