"""The atlas of a national table: its size, and the time to write it, open it and switch its view.

The draws are simulated, with the spread that a fit would have, because no figure here depends on the sampler.
"""

import os
import shutil
import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.harness import Row, timed
from sanova import Areas
from sanova.atlas.of_rates import rate_atlas
from sanova.atlas.report import Report
from sanova.counts.ages import read_ages
from sanova.counts.table import CountTable
from sanova.errors import InputError
from sanova.rates.draws import CellDraws
from sanova.rates.standards import resolve_standard
from sanova.results.convergence import Convergence

# Each age group with its share of the people, and its deaths from heart disease for each person.
_AGES = {
    "35-44": (0.14, 3e-4),
    "45-54": (0.14, 9e-4),
    "55-64": (0.11, 2e-3),
    "65-74": (0.07, 5e-3),
    "75-84": (0.04, 1.4e-2),
    "85+": (0.02, 5e-2),
}
_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1400,1000"
)
# Reading a pixel makes the browser finish its drawing.
_PAINTED = 'document.querySelector("canvas.areas").getContext("2d").getImageData(0, 0, 1, 1);'
_SWITCH = f"""
const menu = document.querySelector(`select[name=${{arguments[0]}}]`);
const began = performance.now();
menu.selectedIndex = (menu.selectedIndex + 1) % menu.length;
menu.dispatchEvent(new Event("change"));
{_PAINTED}
document.body.offsetHeight;
return performance.now() - began;
"""


class _Cells:
    """Draws around the true rates, less sure where there are fewer cases."""

    def __init__(self, rates: NDArray, cases: NDArray, draws: int, generator: np.random.Generator) -> None:
        self.chains, self.draws, self._rates = 4, draws, rates.astype(np.float32)
        self._factors = []
        for axes, prior in (((2, 3), 150), ((1, 3), 300), ((1, 2), 200)):
            spread = (prior + cases.sum(axis=axes, keepdims=True)) ** -0.5
            noise = generator.standard_normal((4 * draws, *spread.shape), np.float32)
            self._factors.append(np.exp(noise * spread.astype(np.float32), out=noise))

    def block(self, draws: slice, areas: NDArray[np.intp]) -> NDArray[np.float32]:
        by_age, by_sex, by_period = (factor[draws][:, areas] for factor in self._factors)
        return np.asarray(by_age * by_sex * by_period * self._rates[areas])


def national(areas: Areas, years: int, draws: int) -> CellDraws:
    """Populations are as uneven as the US counties': a median of 26,000, and a mean of 100,000."""
    generator, size = np.random.default_rng(0), len(areas)
    shares, by_age = np.array(list(_AGES.values())).T[..., None, None]
    growth = np.exp(generator.normal(0.005, 0.01, (size, 1, 1, 1)) * np.arange(years))
    people = generator.lognormal(np.log(13_000), 1.6, (size, 1, 1, 1)) * shares * growth
    people = np.ceil(people * generator.lognormal(0, 0.02, (size, len(_AGES), 2, years)))
    east, north = np.nan_to_num(areas.layout.centres() / np.ptp(areas.layout.bounds[::2])).T
    level = 0.2 * np.sin(9 * east) * np.cos(7 * north) + generator.normal(0, 0.1, size)
    walk = generator.normal(-0.02, 0.02, (size, 1, 1, years)).cumsum(axis=-1)
    rates = by_age * np.array([[0.8], [1.25]]) * np.exp(level[:, None, None, None] + walk)
    cases, periods = generator.poisson(rates * people).astype(float), range(2001, 2001 + years)
    labels = {"area": areas.ids, "age": tuple(_AGES), "sex": ("female", "male"), "period": tuple(periods)}
    table = CountTable(
        "poisson", labels, cases, cases, people, age_edges=read_ages(_AGES), times=np.add(periods, 0.5)
    )
    return CellDraws(table, _Cells(rates, cases, draws, generator))


def write(source: CellDraws, areas: Areas, path: Path) -> Path:
    atlas, _ = rate_atlas(source, resolve_standard("us2000", source.table), areas, None)
    report = Report("Simulated deaths", atlas, Convergence(True, ""), [], [], "The draws are simulated.")
    return report.write(path, public=False, withhold=False)


@contextmanager
def _browser() -> Iterator[Any]:
    from selenium import webdriver

    chromium, driver = (
        shutil.which("chromium") or shutil.which("chromium-browser"),
        shutil.which("chromedriver"),
    )
    if not (chromium and driver):
        raise InputError("This benchmark needs chromium and chromedriver on the PATH.")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in _FLAGS.split() + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


def run(quick: bool) -> Iterator[Row]:
    areas, years, draws = (Areas.us_counties("MN"), 4, 50) if quick else (Areas.us_counties(), 20, 500)
    work = f"Atlas of {len(areas):,} counties × 6 ages × 2 sexes × {years} years"
    source = national(areas, years, draws)
    with TemporaryDirectory() as folder, _browser() as browser:
        page, seconds = timed(lambda: write(source, areas, Path(folder) / "atlas.html"), threads=2)
        yield Row(f"{work}: seconds to write", "none", seconds, detail="On two cores, with simulated draws")
        megabytes = page.stat().st_size / 1e6
        yield Row(
            f"{work}: MB", "10", megabytes, megabytes < 10, detail="With counts; a public one is smaller"
        )
        openings = []
        for _ in range(5):
            browser.get("about:blank")
            browser.get(page.as_uri())
            openings.append(browser.execute_script(f"{_PAINTED} return performance.now();") / 1000)
        opening = statistics.median(openings)
        yield Row(f"{work}: seconds to open", "2", opening, opening < 2, detail="Median of 5, with no GPU")
        switches = [
            browser.execute_script(_SWITCH, name) / 1000 for name in ("period", "sex", "ages", "measure") * 8
        ]
        switch = statistics.median(switches)
        detail = f"Median of {len(switches)}; the slowest took {max(switches):.2f} s"
        yield Row(f"{work}: seconds to switch view", "0.2", switch, switch < 0.2, detail=detail)
