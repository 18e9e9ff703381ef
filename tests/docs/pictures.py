"""Draw docs/img again from the pages' own code: `python -m tests.docs.pictures [PAGE.md ...]`."""

import io
import sys
import tempfile
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
from PIL import Image

from benchmarks.browser import chromium
from tests.docs.examples import DOCS, PAGES, ROOT, drawn_pictures, run_page

LARGEST_PICTURE = 150_000
_MARGIN = 10


def compressed(path):
    """The picture with a palette, and smaller if that is not enough."""
    with Image.open(path) as opened:
        image = opened.convert("RGB")
    while True:
        content = io.BytesIO()
        palette = image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)
        palette.save(content, "PNG", optimize=True)
        if content.tell() < LARGEST_PICTURE:
            return content.getvalue()
        image = image.resize((image.width * 9 // 10, image.height * 9 // 10), Image.Resampling.LANCZOS)


def redraw(page):
    with tempfile.TemporaryDirectory() as folder, matplotlib.rc_context({"savefig.dpi": 120}):
        run_page(page, folder)
        for name in drawn_pictures(page):
            size = (DOCS / "img" / name).write_bytes(compressed(Path(folder, name)))
            print(f"{name}: {size / 1000:.0f} kB")
    plt.close("all")


def photograph_atlas():
    """The README's atlas with one county chosen: the top of the page, and the map alone."""
    with tempfile.TemporaryDirectory() as folder, chromium(1240, 2200) as browser:
        run_page(ROOT / "README.md", folder)
        browser.get(Path(folder, "atlas.html").as_uri() + "#area=27137")
        browser.execute_script("scrollTo(0, 0)")
        menus, spread = (browser.find_element("css selector", name).rect for name in (".menus", ".spread"))
        shot = Image.open(io.BytesIO(browser.get_screenshot_as_png()))
        width = browser.execute_script("return document.documentElement.clientWidth")
        for name, top in (("atlas.png", 0), ("atlas-map.png", menus["y"] - _MARGIN)):
            shot.crop((0, top, width, spread["y"] + spread["height"] + _MARGIN)).save(Path(folder, name))
            (DOCS / "img" / name).write_bytes(compressed(Path(folder, name)))


if __name__ == "__main__":
    matplotlib.use("Agg")
    if not sys.argv[1:]:
        photograph_atlas()
    for page in [Path(name).resolve() for name in sys.argv[1:]] or filter(drawn_pictures, PAGES):
        redraw(page)
