"""The atlas in a browser."""

from dataclasses import replace

import pandas as pd
import pytest
from PIL import Image
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

import sanova
from tests.atlas.conftest import NAMES
from tests.atlas.pages import at_centre, centre_colours, choose, facts, find, hover_centre, numbers, rows
from tests.rates.planted import planted

LIMITS = ["median", "lower", "upper"]
ROUNDED = 0.051
SURPRISE = "Surprise: the counts depart from the pattern"


def search_for(page, text):
    find(page, "[name=find]").send_keys(text, Keys.ENTER)


def test_a_click_gives_the_areas_answers_in_the_chosen_view(opened, rates):
    page = opened(rates)
    choose(page, sex="male", ages="Ages under 65", period="2004")
    at_centre(page).click().perform()
    early, shown = rates.rates(ages=(0, 64)), facts(page)

    def first(table, view="sex == 'male' and period == 2004"):
        return table.query(view).iloc[0]

    assert numbers(find(page, ".panel .figure").text) == pytest.approx(
        [first(early.summary())["median"]], abs=ROUNDED
    )
    assert numbers(shown["Cases"]) == [first(early.summary())["cases"]]
    assert numbers(shown["Rank of 15"]) == first(early.ranks())[LIMITS].tolist()
    trend = first(early.trend(), "sex == 'male'")
    assert numbers(shown["Trend"]) == pytest.approx(trend[LIMITS].tolist(), abs=ROUNDED)
    assert shown["Trend"].lower().startswith(trend["direction"].replace("stable", "no clear trend"))
    whole = first(rates.rates(ages=(0, 64), pool="area").summary())
    assert numbers(shown["Whole map"]) == pytest.approx(whole[LIMITS].tolist(), abs=ROUNDED)
    over_time, by_age = page.find_elements("css selector", ".panel .curve")
    assert len(over_time.find_elements("css selector", "circle")) == 2 * 4
    oldest = by_age.find_elements("css selector", "circle title")[-1].get_attribute("textContent")
    wanted = first(rates.rates(by_age=True, pool="period").summary(), "sex == 'male' and age == '85+'")
    assert numbers(oldest)[1:] == pytest.approx(wanted[LIMITS].tolist(), abs=0.51)


def test_the_address_keeps_the_view(opened, rates):
    page = opened(rates)
    choose(page, measure="Exceedance probability", sex="female", period="2002")
    search_for(page, "area 14")
    find(page, "[name=in]").click()
    find(page, "nav a").click()
    before = (find(page, ".panel").text, find(page, ".view-title").text, hover_centre(page))
    address = page.current_url
    assert "measure=exceedance&sex=female&period=2002&area=r1c1&zoom=2" in address
    page.get("about:blank")
    page.get(address)
    assert (find(page, ".panel").text, find(page, ".view-title").text, hover_centre(page)) == before


def test_the_keyboard_is_enough(opened, rates):
    page = opened(rates)
    find(page, "[name=sex]").send_keys(Keys.ARROW_DOWN)
    find(page, "[name=find]").send_keys("area 1", Keys.ARROW_DOWN, Keys.ENTER)
    assert find(page, ".panel h3").text.startswith("Area 11")
    assert "Sex: female" in find(page, ".view-title").text
    find(page, "canvas.outline").send_keys("+", *[Keys.ARROW_RIGHT] * 5)
    assert "(r1c3)" in hover_centre(page)
    find(page, ".estimates tbody button").send_keys(Keys.ENTER)
    assert find(page, ".panel h3").text.startswith(NAMES[0])


def test_zoom_and_drag(opened, one_year):
    page = opened(one_year)
    canvas = find(page, "canvas.outline")
    find(page, "[name=in]").click()
    assert "(r1c2)" in hover_centre(page)
    # Zoomed in once, a square is two thirds of the canvas's height across.
    ActionChains(page, duration=0).drag_and_drop_by_offset(
        canvas, 2 * canvas.size["height"] // 3, 0
    ).perform()
    assert "(r1c1)" in hover_centre(page)
    assert find(page, ".panel h3").text == "Whole map"
    find(page, "[name=whole]").click()
    assert "(r1c2)" in hover_centre(page)


def test_colours_follow_the_measure(opened, over_time):
    page = opened(over_time)
    choose(page, period="2001", measure="Observed / expected")
    assert centre_colours(page) == [(0xB2, 0x18, 0x2B)]
    assert "Observed / expected: 5.00" in hover_centre(page) and "Cases: 150" in hover_centre(page)
    choose(page, measure="Exceedance probability")
    assert centre_colours(page) == [(0xE6, 0x61, 0x01)]
    choose(page, period="2002", measure="Observed / expected")
    assert len(centre_colours(page)) > 1
    assert find(page, ".marks").text.split("\n") == ["No data", "Suppressed", SURPRISE]
    assert "Cases: suppressed (1 to 9)" in hover_centre(page)


def test_areas_without_data_are_hatched_and_uncertain_ones_fade(opened, rates):
    page = opened(rates)

    def centred_on(area):
        page.get(f"{page.current_url.split('#')[0]}#sex=male&period=2001&zoom=8_{area * 8000 + 4000}_12000")
        return centre_colours(page)

    assert len(centred_on(3)) > 1 and "No data" in hover_centre(page)
    assert find(page, ".marks").text.split("\n") == ["No data", "Unreliable"]
    chances = rates.summary().query("sex == 'male' and period == 2001").set_index("area")["p_exceeds"]
    assert 0.1 < chances["r1c4"] < 0.9
    faded = max(centred_on(4), key=sum)
    find(page, "[name=fade]").click()
    assert sum(max(centre_colours(page), key=sum)) < sum(faded)


@pytest.mark.parametrize("name", ["rates", "over_time", "measured"])
def test_every_measure_draws_and_names_stay_text(opened, request, name):
    page = opened(request.getfixturevalue(name), title=NAMES[1])
    assert hover_centre(page).startswith("<b>x</b> (r1c2)")
    at_centre(page).click().perform()
    for option in page.find_elements("css selector", "[name=measure] option"):
        option.click()
        assert find(page, ".view-title").text.startswith(option.text)
        assert "NaN" not in find(page, ".atlas").text and "undefined" not in find(page, ".atlas").text
    assert page.find_elements("css selector", "b, i") == []
    assert page.title == NAMES[1]
    assert page.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_the_table_sorts_and_searches_beyond_its_page(opened, over_time):
    page = opened(over_time)
    choose(page, period="2001")
    head = page.find_element("xpath", "//div[@class='estimates']//button[.='Cases']")
    head.click()
    head.click()
    largest = (
        over_time.summary().query("period == 2001 and disease == 'lung'")["observed"].nlargest(15).tolist()
    )
    first = rows(page)
    find(page, "[name=next]").click()
    assert [float(row[7]) for row in first + rows(page)] == largest
    find(page, ".estimates input").send_keys("AREA 14")
    assert [row[0] for row in rows(page)] == ["Area 14"]


def test_a_dot_of_the_exceedance_plot_chooses_its_area(opened, rates):
    page = opened(rates)
    plot = find(page, ".evidence svg")
    page.execute_script("arguments[0].scrollIntoView({block: 'center'})", plot)
    # The highest area is also the surest, so it is in the top right corner.
    corner = (plot.size["width"] * (330 / 352 - 0.5), plot.size["height"] * (10 / 320 - 0.5))
    ActionChains(page, duration=0).move_to_element_with_offset(plot, *corner).click().perform()
    assert find(page, ".panel h3").text.startswith(NAMES[0])


def test_downloads(opened, rates, tmp_path):
    page = opened(rates)
    page.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    choose(page, sex="female", period="2008")

    def download(button, ending):
        find(page, f"[name={button}]").click()
        return WebDriverWait(page, 30).until(lambda _: next(tmp_path.glob(f"*2008.{ending}"), None))

    table, wanted = (
        pd.read_csv(download("csv", "csv")),
        rates.summary().query("sex == 'female' and period == 2008"),
    )
    assert table["name"][:3].tolist() == NAMES
    for column in (*LIMITS, "cases", "population", "raw"):
        assert table[column].tolist() == pytest.approx(wanted[column].tolist(), abs=ROUNDED, nan_ok=True)
    assert len(Image.open(download("picture", "png")).getcolors(100_000)) > 100


def test_a_phone_needs_no_sideways_scrolling_and_print_has_no_buttons(opened, rates):
    page = opened(rates)
    try:
        phone = {"width": 375, "height": 700, "deviceScaleFactor": 1, "mobile": False}
        page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
        search_for(page, "area 9")
        assert page.execute_script("return document.documentElement.scrollWidth") <= 375
        page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
        assert not find(page, ".menus").is_displayed() and find(page, ".key").is_displayed()
    finally:
        page.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
        page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


def test_a_map_fit_has_the_verdict_notes_checks_and_methods(opened, over_time):
    page = opened(over_time)
    text = find(page, "main").text
    for part in (
        over_time._convergence().text,
        over_time._methods(),
        *over_time.notes,
        "Moran's I",
        "predictive",
    ):
        assert part in text
    assert "failed" in find(page, ".verdict").get_attribute("class")
    assert len(page.find_elements("css selector", ".panel circle")) == 2


def test_a_bare_graph_gets_all_but_the_map(opened, bare):
    page = opened(bare)
    assert not find(page, ".map").is_displayed()
    find(page, ".estimates tbody button").click()
    assert facts(page)["Cases"] == "150"
    assert "smoking" in find(page, "main").text


def test_a_table_without_areas_gets_its_rates_and_curves(opened):
    fit, _ = planted(1, edit=lambda table: replace(table, has_areas=False))
    page = opened(fit)
    choose(page, sex="male", period="2002")
    wanted = fit.summary().query("sex == 'male' and period == 2002").iloc[0]
    assert numbers(find(page, ".panel .figure").text) == pytest.approx([wanted["median"]], abs=ROUNDED)
    assert len(page.find_elements("css selector", ".panel .curve")) == 2
    assert not find(page, ".estimates").is_displayed()


def test_direct_rates_have_an_atlas_that_names_a_surprise(opened, areas):
    rows = pd.MultiIndex.from_product([areas.ids, range(2001, 2006)], names=["id", "year"]).to_frame(
        index=False
    )
    rows = rows.assign(people=10_000, n=[100, 100, 100, 300, *[100] * (len(rows) - 4)])
    page = opened(sanova.direct_rates(rows, areas, area="id", cases="n", population="people", time="year"))
    at_centre(page).click().perform()
    assert "in 2004: 300 cases were counted" in find(page, ".panel").text
    assert "Counted excess, all periods" in facts(page) and not find(page, ".evidence").is_displayed()
    assert find(page, ".marks").text == SURPRISE
    choose(page, period="2003")
    assert find(page, ".marks").text == ""
