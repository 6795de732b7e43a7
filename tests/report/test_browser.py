"""The report and the index in headless Chromium, driven as a reader would."""

import base64
import io
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from report.browser import PHONE, page_width, show, start, texts
from report.made_up import MARKUP, lake_run, provenance, true_age, with_page, write_run
from scipy.optimize import brentq
from selenium.webdriver import Keys
from selenium.webdriver.support.wait import WebDriverWait

import agescale
from agescale.report.captions import read_captions
from agescale.report.index_page import write_index
from agescale.report.site_results import SiteFiles
from agescale.results.chronology import write_chronology
from agescale.results.chronology_csv import csv_text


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


def look_up(browser, typed, field="depths"):
    box = browser.find_element("id", field)
    box.send_keys(Keys.CONTROL, "a", Keys.NULL, typed)
    return texts(browser, "#answer td" if field == "depths" else "#depth-answer td")


def test_the_page_is_whole_and_asks_for_nothing(browser, marked_up_site):
    widths = browser.execute_script("return [...document.images].map(i => i.naturalWidth)")
    figures = read_captions(marked_up_site.folder / "figures").figures
    assert widths == [350] * (len(figures) + 1)
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    links = "return [...document.querySelectorAll('a[href^=\"#\"]')]"
    assert browser.execute_script(links + ".every(a => document.querySelector(a.hash))")


def test_the_answer_and_the_plot_fill_the_first_screen_and_the_detail_is_folded(browser):
    answer = ["Use with care", "70,000", "±234 yr"]
    assert texts(browser, "#summary strong") == answer
    chart = browser.find_element("css selector", "#age-plot .chart").rect
    assert chart["height"] > 350 and chart["y"] + chart["height"] < 900
    assert texts(browser, "h2")[:3] == ["Cautions", "Checks", "Where to date next"]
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


def test_on_a_phone_every_cell_is_on_the_screen_with_its_heading(session, mailed):
    browser = show(session, mailed, PHONE)
    look_up(browser, "105")
    browser.execute_script("document.querySelectorAll('details').forEach(d => d.open = true)")
    browser.execute_async_script("setTimeout(arguments[0])")  # the folds' events come first
    rights = "[...document.querySelectorAll('td, pre')].map(e => e.getBoundingClientRect().right)"
    assert max(browser.execute_script(f"return {rights}")) <= page_width(browser) == PHONE[0]
    cell = browser.find_element("xpath", "//*[@id='parameters']//td[.='1,234']")
    heading = "return getComputedStyle(arguments[0], '::before').content"
    assert browser.execute_script(heading, cell) == '"Bulk ESS"'


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext, from poppler")
def test_printing_gives_the_whole_page(browser, tmp_path):
    def printed(*options):
        command = ["pdftotext", *options, tmp_path / "page.pdf", "-"]
        return " ".join(subprocess.check_output(command, encoding="utf-8").split())

    pdf = browser.execute_cdp_cmd("Page.printToPDF", {"paperWidth": 8.27, "paperHeight": 11.69})
    (tmp_path / "page.pdf").write_bytes(base64.b64decode(pdf["data"]))
    # Only what lies within the margins of A4, in points.
    page = ("-layout", "-x", "40", "-y", "0", "-W", "516", "-H", "842")
    assert "0 200 400 600 800 1,000 Depth (m)" in printed(*page, "-l", "1")
    text = printed(*page)
    assert text.count("1,234 999") == 8  # the last columns, of both runs
    assert "Run withheld: percentiles" in text and "Settings of run full" in text
    assert "label: <img" in text
    assert "Nakano et al. (2016)." in text and "Look up" not in text
    assert texts(browser, "details.part[open]") == []


def test_a_copy_of_the_page_carries_its_files(browser, marked_up_site, tmp_path):
    links = browser.execute_script("return [...document.links].map(a => a.getAttribute('href'))")
    assert {link[:5] for link in links if link[0] != "#"} == {"data:"}
    saving = {"behavior": "allow", "downloadPath": str(tmp_path)}
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", saving)
    browser.find_element("id", "unfold").click()
    folder = marked_up_site.folder
    for words, content in {
        "full/chronology.csv": csv_text(folder / "full" / "chronology.nc").encode(),
        "fig04_age.pdf": (folder / "figures" / "fig04_age.pdf").read_bytes(),
    }.items():
        browser.find_element("link text", words).click()
        saved = tmp_path / Path(words).name
        WebDriverWait(browser, 30, 0.05).until(lambda _, f=saved: f.exists() and f.stat().st_size)
        assert saved.read_bytes() == content


def test_the_report_leads_back_to_the_index_unless_it_was_copied(session, broken_site, tmp_path):
    write_index([broken_site], broken_site.folder.with_name("index.html"))
    browser = show(session, broken_site.folder / "report.html")
    assert texts(browser, "#summary strong")[0] == "Do not use these ages"
    assert texts(browser, "#faults li") == ["A fault."]
    assert texts(browser, "#cautions li") == ["A hiatus. Details"]
    browser.find_element("partial link text", "All sites").click()
    assert texts(browser, ".trust") == ["Do not use these ages"]
    copy = Path(shutil.copy(broken_site.folder / "report.html", tmp_path))
    assert texts(show(session, copy), "a[href*='index']") == []


def test_pointing_at_a_ringed_outlier_gives_that_date(session, broken_site):
    """Three sound dates lie a centimetre above it, which is less than a pixel."""
    browser = show(session, broken_site.folder / "report.html")
    script = """
        const ring = document.querySelector("#age-plot .chart .outlier");
        ring.scrollIntoView({block: "center"});
        const [x, y] = ring.getAttribute("d").split("M").slice(1).map(each => each.split(/[,a]/))
            .sort((a, b) => Math.abs(a[0] - 500) - Math.abs(b[0] - 500))[0];
        const chart = ring.closest(".chart").getBoundingClientRect();
        return [chart.x + Number(x), chart.y + Number(y)]"""
    left, y = browser.execute_script(script)
    for x in (left, left + 7, left + 14):  # its left edge, its middle and its right edge
        browser.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": "mouseMoved", "x": x, "y": y})
        assert texts(browser, ".at-tie") == [
            "Tie point “wrong”: 12,500 ± 40, outlier probability 0.99"
        ]


def test_the_plot_and_the_look_ups_jump_at_hiatuses(session, broken_site):
    browser = show(session, broken_site.folder / "report.html")
    upper = "#age-plot .chart > svg:first-of-type"
    for shape, pieces in {"median": 3, "band80": 3, "band95": 3, "hiatus": 1, "slump": 1}.items():
        assert len(texts(browser, f"{upper} .{shape}")) == pieces, shape
    assert {"Rejected", "Minimum ages", "Sample's thickness"} < set(texts(browser, ".legend li"))
    medians = look_up(browser, "3 3.001 7.02 7.08")[1::7]
    assert medians[:2] == ["2,500", "7,501"] and [m[:3] for m in medians[2:]] == ["11,", "15,"]
    assert look_up(browser, "5,000", "ages") == ["5000", *["3.00"] * 5]
    assert "falls in the hiatus at 3.00 m" in texts(browser, "#depth-answer .aside")[0]


def test_the_page_rounds_once_from_the_numbers_of_the_csv(session, tmp_path):
    """Rounded to tenths first, 1,001.46 would become 1,002; and 1,000.5 is 1,000 in Python."""
    age = np.array([1000.5, 1001.46]) + np.linspace(-200, 200, 3)[:, None]
    path = tmp_path / "full" / "chronology.nc"
    write_chronology(path, [0, 1], [{"age": age}], provenance=provenance())
    with_page(SiteFiles(folder=tmp_path, runs=["full"]))
    table = pd.read_csv(io.StringIO(csv_text(path)), comment="#")
    assert list(table["age_median"]) == [1000.5, 1001.46]
    cells = look_up(show(session, tmp_path / "report.html"), "0 1")
    names = ["age_median", "age_sd", "age_p2.5", "age_p10", "age_p90", "age_p97.5"]
    assert cells[1:7] + cells[8:] == [f"{age:,.0f}" for age in table[names].to_numpy().ravel()]


def test_gas_ages_both_errors_and_links_in_calendar_years(session, gas_site):
    browser = show(session, gas_site.folder / "report.html")
    cells = look_up(browser, "100")  # the ice is 3,400 yr before 1950
    assert cells[:8] == ["100", "−1450", "234", "117", "−1830", "−1770", "−1130", "−1070"]
    assert cells[8:] == ["100", "550", "234", "230", "870", "2,000", "1,920", "2,080"]
    assert texts(browser, "#answer th")[2:4] == ["1σ absolute", "1σ relative"]
    assert look_up(browser, "-1450", "ages")[1::6] == ["100.00", "150.00"]
    mouse(browser, "mouseMoved", 300)
    assert texts(browser, ".at-tie") == [f"Link to {MARKUP} “ash”: −10,750 ± 80"]
    assert {"Year (CE)", "−60,000"} < set(texts(browser, "#age-plot .chart text"))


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


def test_the_look_up_finds_the_depth_of_an_age_and_reads_the_pages_own_numbers(browser):
    assert look_up(browser, "1,000 m")[:2] == ["1000", "70,000"]
    cells = look_up(browser, "18,400; 18.4 ka; 70,000; 70,001", "ages")
    exact = [brentq(lambda z, by=by: true_age(z) + by - 18400, 0, 999) for by in (0, 380, 320)]
    assert [float(cell) for cell in cells[1:4]] == pytest.approx(exact, abs=0.03)
    assert cells[6:12] == cells[:6] and cells[17] == "below the bottom" and "Outside" in cells[19]


def test_the_look_up_neither_extrapolates_nor_guesses(browser):
    reasons = {"1000.01": "Outside", "-1": "Outside", "1,5": "commas only", "<b>": "not a number"}
    cells = look_up(browser, " ".join(reasons))
    assert cells[::2] == list(reasons)
    assert all(reason in cell for reason, cell in zip(reasons.values(), cells[1::2], strict=True))


def test_in_a_notebook_with_radiocarbon_an_outlier_a_rival_and_a_flare(session, tmp_path):
    shown = agescale.Chronology(lake_run(tmp_path))._repr_html_()
    (tmp_path / "notebook.html").write_text(f'<meta charset="utf-8">{shown}', encoding="utf-8")
    browser = show(session, tmp_path / "notebook.html")
    assert texts(browser, "strong")[:2] == [MARKUP, "SIMULATED DATA"]
    assert texts(browser, "strong")[2] == "Do not use these ages: 1 fault."
    assert "outvotes about 1 of the 2 dates" in texts(browser, "li")[0]
    browser.switch_to.frame(0)
    chart = browser.find_element("css selector", ".chart")
    chart.send_keys(Keys.SHIFT, Keys.ARROW_RIGHT)
    assert texts(browser, ".readout > *")[-2:] == [
        "Rival solution 1, cost 977: 6,000",
        "Radiocarbon date “Lab-1”: 4,970 ± 130 (calibrated), outlier probability 0.02",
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
    assert "70,000 yr" in good and "±234 yr" in good and "Use with care 2 cautions" in good
    assert (
        "75,000 yr" in bad and "Do not use these ages NOT CONVERGED" in bad and "SIMULATED" in bad
    )
    browser.find_element("css selector", ".name a").click()
    assert browser.title == f"{MARKUP}: chronology"
