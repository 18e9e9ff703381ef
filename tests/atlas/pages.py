"""Reading and working the atlas page, as a user would and as a prying one would."""

import base64
import json
import re
import zlib

import numpy as np
from selenium.webdriver import ActionChains
from selenium.webdriver.support.select import Select

_CENTRE = """
const canvas = document.querySelector("canvas.areas");
const { data } = canvas.getContext("2d").getImageData(canvas.width / 2 + 12, canvas.height / 2 - 6, 12, 12);
return [...new Set(Array.from({ length: 144 }, (_, at) => data.slice(4 * at, 4 * at + 3).join()))];
"""
_ROWS = """
const rows = document.querySelectorAll(".estimates tbody tr");
return [...rows].map((row) => [...row.cells].map((cell) => cell.textContent));
"""


def find(page, selector):
    return page.find_element("css selector", selector)


def choose(page, **choices):
    for name, text in choices.items():
        Select(find(page, f"select[name={name}]")).select_by_visible_text(text)


def at_centre(page):
    canvas = find(page, "canvas.outline")
    page.execute_script("arguments[0].scrollIntoView({block: 'center'})", canvas)
    return ActionChains(page, duration=0).move_to_element_with_offset(canvas, 3, 3).move_to_element(canvas)


def hover_centre(page):
    at_centre(page).perform()
    return find(page, ".tooltip").text


def centre_colours(page):
    """The distinct colours beside the middle of the map, clear of any ring. A hatched area has several."""
    return [tuple(map(int, colour.split(","))) for colour in page.execute_script(_CENTRE)]


def rows(page):
    return page.execute_script(_ROWS)


def facts(page):
    terms, details = (page.find_elements("css selector", f".panel {tag}") for tag in ("dt", "dd"))
    return {term.text: " ".join(detail.text.split()) for term, detail in zip(terms, details, strict=True)}


def numbers(text):
    return [float(each.replace(",", "").replace("−", "-")) for each in re.findall(r"−?\d[\d,]*\.?\d*", text)]


def embedded(path):
    """Every array in the page's data, unpacked."""
    text = re.search(r'<script type="application/json"[^>]*>(.*?)</script>', path.read_text("utf-8"), re.S)[1]
    found = {}
    for name, field in json.loads(text)["fields"].items():
        planes = np.frombuffer(zlib.decompress(base64.b64decode(field["bytes"])), np.uint8)
        folded = 256 ** np.arange(field["planes"]) @ planes.reshape(field["planes"], -1)
        whole = np.where(folded % 2, -(folded + 1) // 2, folded // 2).cumsum()
        values = np.where(whole < field["least"], np.nan, whole).reshape(-1, len(field["decimals"]))
        found[name] = (values / 10.0 ** np.array(field["decimals"])).reshape(field["shape"])
    return found
