"""The atlas as the public uses it: finding a place, following a link, going back, and taking it away."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image
from selenium.webdriver import Keys
from selenium.webdriver.support.wait import WebDriverWait

import sanova
from tests.atlas.pages import at_centre, choose, facts, find, numbers, rows
from tests.rates.planted import planted

TITLE = (
    "Age-adjusted rates: malignant neoplasms of the trachea, bronchus and lung, among residents <&> others"
)
_IN_VIEW = (
    "const box = arguments[0].getBoundingClientRect(); return box.top >= 0 && box.bottom <= innerHeight;"
)
_RECORD_TEXT = """
const draw = CanvasRenderingContext2D.prototype.fillText;
window.written = [];
CanvasRenderingContext2D.prototype.fillText = function (text, x, y, squeezedTo) {
  written.push([text, x + this.measureText(text).width, squeezedTo]);
  draw.call(this, text, x, y);
};
"""


@pytest.fixture(scope="module")
def fit():
    areas = sanova.Areas.us_counties(["CO", "MD", "MO", "NM", "OR", "VA", "WA", "LA"])
    generator, shape = np.random.default_rng(0), (len(areas), 1, 1, 1)
    effect = np.exp(generator.normal(0, 0.1, shape) + generator.normal(0, 0.1, shape) * np.arange(4))
    return planted(areas=areas, effect=effect, draws=200, size=5000)[0]


@pytest.fixture(scope="module")
def address(fit, tmp_path_factory):
    return fit.report(tmp_path_factory.mktemp("states") / "report.html", title=TITLE).as_uri()


@pytest.fixture
def page(browser, address):
    browser.get("about:blank")
    browser.get(address)
    yield browser
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


def as_phone(page):
    phone = {"width": 375, "height": 640, "deviceScaleFactor": 1, "mobile": False}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)


def texts(page, selector):
    return page.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)", selector
    )


def matches(page, text):
    box = find(page, "[name=find]")
    box.clear()
    box.send_keys(text)
    return texts(page, ".found li")


def has_focus(page):
    return page.switch_to.active_element.tag_name != "body"


def download(page, folder, button, ending):
    page.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(folder)})
    find(page, f"[name={button}]").click()
    return WebDriverWait(page, 30).until(lambda _: next(folder.glob(f"*.{ending}"), None))


def test_places_are_found_as_people_and_agencies_spell_them(page):
    for text, found in {
        "Washington County, OR": ["Washington, OR (41067)"],
        "washington oregon": ["Washington, OR (41067)"],
        "Saint Louis": ["St. Louis County, MO (29189)", "St. Louis city, MO (29510)"],
        "Fairfax city, VA": ["Fairfax city, VA (51600)", "Fairfax County, VA (51059)"],
        "Prince Georges": ["Prince George's, MD (24033)"],
        "Dona Ana": ["Doña Ana, NM (35013)"],
        "De Kalb": ["DeKalb, MO (29063)"],
        "Acadia Parish, LA": ["Acadia, LA (22001)"],
        "08031": ["Denver, CO (08031)"],
        "Atlantis": [],
    }.items():
        assert matches(page, text) == found
    listed, (count,) = matches(page, "5"), numbers(find(page, ".found .count").text)
    assert len(listed) == 100 < count
    find(page, "[name=find]").send_keys(Keys.ARROW_UP)
    assert len(texts(page, ".found li")) == count

    assert matches(page, "Washington")[0] == "Washington: the whole state"
    find(page, ".found li").click()
    assert "of 39" in find(page, ".estimates .count").text and "state=WA" in page.current_url
    assert all(name.endswith(", WA") for name in [*texts(page, ".panel .link"), *(r[0] for r in rows(page))])
    matches(page, "Denver")
    find(page, ".found li").click()
    assert find(page, ".view-title span").text.startswith("Colorado")


def test_on_a_phone_the_answer_comes_into_view(page, address):
    as_phone(page)
    find(page, "[name=find]").send_keys("Denver", Keys.ENTER)
    assert page.execute_script(_IN_VIEW, find(page, ".panel .figure"))
    find(page, "[name=in]").click()
    at_centre(page).click().perform()
    assert page.execute_script(_IN_VIEW, find(page, ".panel .figure"))
    page.get("about:blank")
    page.get(f"{address}#area=51760")
    assert find(page, ".panel h3").text == "Richmond city, VA (51760)"
    assert page.execute_script(_IN_VIEW, find(page, ".panel .figure"))
    assert page.execute_script("return document.documentElement.scrollWidth") <= 375


def test_back_undoes_each_choice_and_the_focus_is_never_lost(page):
    def view():
        return texts(page, ".view-title, .panel h3")

    seen = [view()]
    choose(page, sex="male")
    seen.append(view())
    find(page, ".panel .link").send_keys(Keys.ENTER)
    assert has_focus(page)
    seen.append(view())
    find(page, "[name=in]").click()
    find(page, ".panel .close").send_keys(Keys.ENTER)
    assert has_focus(page)
    for earlier in reversed(seen):
        page.back()
        WebDriverWait(page, 10).until(lambda _, earlier=earlier: view() == earlier)
        assert has_focus(page)
    choose(page, state="Maryland")
    for control in ("[name=next]", "[name=next]", "[name=previous]", ".estimates th button"):
        find(page, control).send_keys(Keys.ENTER)
        assert page.switch_to.active_element == find(page, control)


def test_the_picture_is_fit_for_a_report_even_from_a_phone(page, tmp_path):
    as_phone(page)
    page.execute_script(_RECORD_TEXT)
    assert Image.open(download(page, tmp_path / "a", "picture", "png")).width == 2400
    written = page.execute_script("return written.splice(0)")
    assert all(right <= 800 and squeezed is None for _, right, squeezed in written)
    words = " ".join(text for text, *_ in written)
    assert TITLE in words and "US 2000 standard" in words
    choose(page, ages="85+")
    download(page, tmp_path / "b", "picture", "png")
    words = " ".join(text for text, *_ in page.execute_script("return written")) + texts(page, ".key")[0]
    assert "Age 85+" in words and "Age-adjusted" not in words and "standard" not in words


def test_the_workbook_has_codes_as_text_plain_headings_and_the_method(page, fit, tmp_path):
    choose(page, sex="female", period="2008")
    book = openpyxl.load_workbook(download(page, tmp_path, "workbook", "xlsx"))
    headings, *body = book["Estimates"].values
    table, wanted = (
        pd.DataFrame(body, columns=headings),
        fit.summary().query("sex == 'female' and period == 2008"),
    )
    assert table["Code"].tolist() == wanted["area"].tolist() and table["Code"][0] == "08001"
    assert table["Age-adjusted rate per 100,000"].tolist() == pytest.approx(
        wanted["median"].tolist(), abs=0.051
    )
    assert not [heading for heading in headings if "_" in heading]
    assert "Upper over lower limit of the 95% interval" in headings
    method = " ".join(text for (text,) in book["Method"].values)
    assert all(part in method for part in (TITLE, "Sex: female", "US 2000 standard", fit._methods()))


def test_print_has_every_row_or_says_that_it_has_not(page, fit):
    page.execute_script(
        "addEventListener('beforeprint', () => (window.printed = [document.querySelectorAll("
        "'.estimates tbody tr').length, document.querySelector('.estimates').textContent]))"
    )

    def printed():
        page.execute_cdp_cmd("Page.printToPDF", {"pageRanges": "1"})
        return page.execute_script("return printed")

    count, text = printed()
    assert count == 500 and f"Rows 1 to 500 of {len(fit.areas)}" in text and "The others are" in text
    choose(page, state="Oregon", sex="male")
    count, text = printed()
    assert count == 36 and "Oregon · Sex: male" in text and "The others are" not in text
    assert len(rows(page)) == 12


def test_the_words_agree_with_the_numbers(page, fit, address):
    pooled = fit.rates(pool=["sex", "period"])
    whole, high = fit.rates(pool=["area", "sex", "period"]).summary()["median"][0], pooled.high_areas()
    trends = fit.rates(pool="sex").trend()
    for area, word in (
        (high[high["lower"] < whole - 0.1].iloc[0]["area"], "Probably"),
        (high[high["lower"] > whole + 0.1].iloc[0]["area"], "Yes"),
    ):
        page.get(f"{address}#area={area}")
        WebDriverWait(page, 10).until(lambda _, area=area: area in find(page, ".panel h3").text)
        assert facts(page)["Clearly high"] == word
        assert ("interval still holds the whole map's rate" in find(page, ".panel").text) == (word != "Yes")
    assert "only probably high" in find(page, "#section-1").text
    assert "are clearly or probably above" in find(page, "#section-1").text

    steepest = trends[(trends["lower"] < 0) & (trends["upper"] > 0)].nsmallest(1, "median").iloc[0]
    find(page, "[name=find]").send_keys(steepest["area"], Keys.ENTER)
    assert facts(page)["Trend"].startswith("No clear trend: −")
    choose(page, measure="Uncertainty")
    lower, upper = numbers(texts(page, ".answer p")[3])[1:]
    assert numbers(find(page, ".mapped").text) == pytest.approx([upper / lower], abs=0.0051)
    assert "Uncertainty" in texts(page, ".estimates th")
    choose(page, measure="Trend")
    find(page, ".panel .close").click()
    fastest = trends[trends["lower"] > 0].nlargest(1, "median").iloc[0]
    assert numbers(facts(page)[fastest["name"]])[0] == pytest.approx(fastest["median"], abs=0.051)


def test_an_areas_diseases_stand_side_by_side(opened, one_year):
    page = opened(one_year)
    find(page, "[name=find]").send_keys("Area 9", Keys.ENTER)
    wanted = one_year.summary().query("name == 'Area 9'")
    for row in wanted.itertuples():
        assert numbers(facts(page)[row.disease]) == pytest.approx(
            [row.median, row.lower, row.upper], abs=0.0051
        )
    find(page, ".outcomes [aria-pressed=false]").click()
    assert wanted["disease"].iloc[1] in find(page, ".view-title").text and has_focus(page)
