"""The report and the index in headless Chromium, driven as a reader would."""

import shutil

import numpy as np
import pytest
from report.browser import PHONE, page_width, show, start, texts
from report.made_up import MARKUP, lake_run, provenance, true_age, write_run
from selenium.webdriver import Keys

import agescale
from agescale.report.captions import read_captions
from agescale.report.index_page import write_index
from agescale.report.site_results import SiteFiles


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    with start(tmp_path_factory.mktemp("profile")) as session:
        yield session


@pytest.fixture(scope="module")
def mailed(marked_up_site, tmp_path_factory):
    """The report alone in its folder, as when it is sent to a colleague."""
    page = tmp_path_factory.mktemp("mail") / "report.html"
    shutil.copy(marked_up_site.folder / "report.html", page)
    return page


@pytest.fixture
def browser(session, mailed):
    yield show(session, mailed)
    assert session.get_log("browser") == []


def depth_labels(browser):
    """Each label of the depth axis as a number, with the x of its middle on the screen."""
    script = """
        const frame = [...document.querySelectorAll("#age-plot .chart > g")].at(-1);
        const labels = [...frame.querySelectorAll("text[x][text-anchor=middle]")].slice(0, -1);
        return labels.map(label => {
            const box = label.getBoundingClientRect();
            return [Number(label.textContent.replace(",", "")), box.x + box.width / 2];
        })"""
    return np.transpose(browser.execute_script(script))


def place(browser, depth):
    """Where a reader would look for this depth, going by the axis."""
    chart = "const chart = document.querySelector('#age-plot .chart');"
    middle = "chart.scrollIntoView({block: 'center'}); return chart.getBoundingClientRect().y + 80"
    y = browser.execute_script(chart + middle)
    return {"x": np.polyval(np.polyfit(*depth_labels(browser), 1), depth), "y": y}


def mouse(browser, kind, depth, **more):
    event = {"type": kind, **place(browser, depth), **more}
    browser.execute_cdp_cmd("Input.dispatchMouseEvent", event)


def drag(browser, top, bottom):
    mouse(browser, "mousePressed", top, button="left", clickCount=1)
    mouse(browser, "mouseMoved", bottom, button="left")
    mouse(browser, "mouseReleased", bottom, button="left", clickCount=1)


def touch(browser, kind, *places):
    fingers = [{**point, "id": number} for number, point in enumerate(places)]
    browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})


def reading(browser):
    """The depth and the median age that the plot says are pointed at."""
    words = texts(browser, ".readout strong")[0].replace(",", "").split()
    return float(words[0]), float(words[2])


def look_up(browser, typed):
    field = browser.find_element("id", "depths")
    field.clear()
    field.send_keys(typed)
    return texts(browser, "#answer td")


def test_the_page_is_whole_and_asks_for_nothing(browser, marked_up_site):
    widths = browser.execute_script("return [...document.images].map(i => i.naturalWidth)")
    figures = read_captions(marked_up_site.folder / "figures").figures
    assert widths == [350] * (len(figures) + 1)
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    links = "return [...document.querySelectorAll('a[href^=\"#\"]')]"
    assert browser.execute_script(links + ".every(a => document.querySelector(a.hash))")


def test_the_answer_and_the_plot_fill_the_first_screen_and_the_detail_is_folded(browser):
    answer = ["70,000 yr", "±234 yr", "Use with care: 2 cautions"]
    assert texts(browser, "#summary strong") == answer
    chart = browser.find_element("css selector", "#age-plot .chart").rect
    assert chart["height"] > 350 and chart["y"] + chart["height"] < 900
    assert texts(browser, "h2")[:2] == ["Cautions", "Where to date next"]
    assert texts(browser, "details.part[open]") == []
    browser.find_element("css selector", "#cautions a").click()
    assert texts(browser, "details.part[open] h3") == ["Residuals and outliers"]
    assert texts(browser, "#ties tr.marked td:first-child") == ["400", "1,000"]


def test_pointing_reads_the_age_and_the_tie_points(browser):
    mouse(browser, "mouseMoved", 300)
    depth, age = reading(browser)
    assert depth == pytest.approx(300, abs=2) and age == pytest.approx(true_age(depth), abs=2)
    mouse(browser, "mouseMoved", 403)
    lines = texts(browser, ".readout > *")
    assert lines[:2] == ["400 m: 18,400 ± 234 yr", "80%: 18,080 to 18,720"]
    assert lines[-1] == f"Tie point “{MARKUP}”: 18,900 ± 100, an outlier"


def test_dragging_zooms_to_a_stretch_and_pointing_follows(browser):
    drag(browser, 495, 555)
    assert list(depth_labels(browser)[0][[0, -1]]) == pytest.approx([495, 555], abs=5)
    mouse(browser, "mouseMoved", 512.5)
    depth, age = reading(browser)
    assert depth == pytest.approx(512.5, abs=0.2) and age == pytest.approx(true_age(depth), abs=2)
    browser.find_element("css selector", "button[value=whole]").click()
    assert list(depth_labels(browser)[0][[0, -1]]) == [0, 1000]


def test_the_keyboard_zooms_and_visits_the_tie_points(browser):
    chart = browser.find_element("css selector", "#age-plot .chart")
    chart.send_keys(Keys.SHIFT, Keys.ARROW_RIGHT, Keys.ARROW_RIGHT, Keys.ARROW_RIGHT)
    chart.send_keys("+++")
    shown = depth_labels(browser)[0]
    assert reading(browser) == (600, 32400) and 520 < shown[0] < 600 < shown[-1] < 660


def test_on_a_phone_a_finger_points_and_two_zoom(session, mailed):
    browser = show(session, mailed, PHONE)
    touch(browser, "touchStart", place(browser, 700))
    touch(browser, "touchEnd")
    assert reading(browser)[0] == pytest.approx(700, abs=5)
    close, apart = ([place(browser, depth) for depth in ends] for ends in ((400, 600), (100, 900)))
    touch(browser, "touchStart", *close)
    touch(browser, "touchMove", *apart)
    touch(browser, "touchEnd")
    assert 100 <= np.ptp(depth_labels(browser)[0]) <= 250
    browser.find_element("id", "unfold").click()
    assert page_width(browser) == PHONE[0]


def test_the_advice_follows_the_chosen_sigma(browser):
    def shown():
        return texts(browser, ".advice:not([hidden]) td:nth-child(2)")[0]

    # The members differ by one offset, of σ 234 yr: 1 − 100 / √(234² + 100²) is 61%.
    assert shown() == "61%"
    browser.find_element("xpath", "//select[@id='sigma']/option[.='500 yr']").click()
    assert shown() == "9.4%"


def test_markup_stays_text(browser):
    assert browser.title == f"{MARKUP}: chronology"
    places = ("h1", "#inputs summary code", "#inputs li", "#ties td", "#withheld td", "#methods li")
    for selector in (*places, *(f"#section-study {tag}" for tag in ("h3", "p", "th", "td"))):
        assert MARKUP in texts(browser, selector), selector
    assert any(MARKUP in label for label in texts(browser, ".legend li"))
    assert any(MARKUP in caption for caption in texts(browser, "#chronology figcaption"))
    assert texts(browser, "b, [onerror]") == []
    assert len(texts(browser, "script")) == 2


def test_the_look_up_interpolates_in_the_chosen_run(browser):
    # Halfway between the ages 3,400 and 3,784; the members spread evenly over ±400.
    assert look_up(browser, "105") == ["105", "3,592", "234", "3,212", "3,272", "3,912", "3,972"]
    assert look_up(browser, "0 1e3")[1::7] == ["0", "70,000"]
    browser.find_element("css selector", "#run option:last-child").click()
    assert texts(browser, "#answer td")[1::7] == ["10", "70,010"]


def test_the_look_up_neither_extrapolates_nor_guesses(browser):
    reasons = {"1000.01": "Outside", "-1": "Outside", "1,5": "no commas", "<b>": "not a number"}
    cells = look_up(browser, " ".join(reasons))
    assert cells[::2] == list(reasons)
    assert all(reason in cell for reason, cell in zip(reasons.values(), cells[1::2], strict=True))


def test_in_a_notebook_with_radiocarbon_an_outlier_a_rival_and_a_flare(session, tmp_path):
    shown = agescale.Chronology(lake_run(tmp_path))._repr_html_()
    (tmp_path / "notebook.html").write_text(f'<meta charset="utf-8">{shown}', encoding="utf-8")
    browser = show(session, tmp_path / "notebook.html")
    assert texts(browser, "strong") == [MARKUP, "SIMULATED DATA"]
    assert "(at 8 m) is probably an outlier" in texts(browser, "li")[0]
    browser.switch_to.frame(0)
    chart = browser.find_element("css selector", ".chart")
    chart.send_keys(Keys.SHIFT, Keys.ARROW_RIGHT)
    assert texts(browser, ".readout > *")[-2:] == [
        "Rival solution 1, cost 977: 6,000",
        "Radiocarbon date “Lab-1”: 4,970 ± 130, outlier probability 0.02",
    ]
    for shape in ("density", "outlier", "rival"):
        assert chart.find_element("class name", shape).rect["width"] > 10
    assert "Age − median (yr, log)" in texts(browser, ".chart text")
    chart.send_keys("++")
    assert "Age − median (yr)" in texts(browser, ".chart text")


def test_the_index_gives_each_answer_and_leads_to_the_report(session, marked_up_site, tmp_path):
    shutil.copytree(marked_up_site.folder, tmp_path / "Dôme #1")
    failed = provenance(site="A" * 80, converged=False, simulated=True)
    write_run(tmp_path / "failed" / "full", failed, shift=5000, variables=(), with_ties=False)
    sites = [SiteFiles(folder=tmp_path / name, runs=["full"]) for name in ("Dôme #1", "failed")]
    write_index(sites, tmp_path / "index.html")
    for browser in (
        show(session, tmp_path / "index.html", screen) for screen in ((800, 600), PHONE)
    ):
        assert page_width(browser) == browser.execute_script("return innerWidth") <= 800
    assert page_width(browser) == PHONE[0]
    assert texts(browser, ".name a") == [MARKUP, "A" * 80]
    assert texts(browser, "b, [onerror], script") == []
    good, bad = texts(browser, ".sites li")
    assert "70,000 yr" in good and "±234 yr" in good and "Use with care: 2 cautions" in good
    assert "75,000 yr" in bad and "NOT CONVERGED" in bad and "SIMULATED" in bad
    browser.find_element("css selector", ".name a").click()
    assert browser.title == f"{MARKUP}: chronology"
