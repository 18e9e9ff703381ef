"""The atlas page that `wait.national` wrote: its size, and the time to open it and to switch its view."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.browser import chromium
from benchmarks.rows import Case, Page
from benchmarks.waits import national_page
from sanova.errors import InputError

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


def measure(work: str, page: Path, menus: tuple[str, ...], repeats: int) -> Page:
    """The times are medians, with no GPU."""
    with chromium(1400, 1000) as browser:
        openings = []
        for _ in range(repeats):
            browser.get("about:blank")
            browser.get(page.as_uri())
            openings.append(browser.execute_script(f"{_PAINTED} return performance.now();") / 1000)
        switches = [browser.execute_script(_SWITCH, name) / 1000 for name in menus * repeats]
    return Page(work, page.stat().st_size / 1e6, median(openings), median(switches), max(switches))


def _national(quick: bool) -> Iterator[Page]:
    if not (page := national_page(quick)).is_file():
        raise InputError("This case opens the page of wait.national. Run that first.")
    yield measure("The national atlas", page, ("period", "sex", "ages", "measure"), 1 if quick else 5)


CASES = {"atlas.national": Case(_national, 0.3)}
