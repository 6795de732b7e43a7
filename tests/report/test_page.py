import json
import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from report.made_up import provenance, with_page, write_run
from scipy.stats import norm

from agescale.config.datum import DATUMS
from agescale.config.site import Site
from agescale.errors import InputError
from agescale.report.changes import change_of
from agescale.report.contributions import contributions, illustration
from agescale.report.date_tables import tie_table
from agescale.report.previous import movement, remember
from agescale.report.section import Picture, Section, TextTable, write_section
from agescale.report.site_results import SiteFiles, read_run
from agescale.results.chronology import write_chronology
from agescale.results.misfit import residuals
from agescale.results.provenance import Provenance
from agescale.tables.source import Source


def result(folder, origin=None, **more):
    """Write a result and note it, as drawing its figures does."""
    write_run(folder / "full", origin or provenance(), variables=(), **more)
    remember(run := read_run(folder / "full"))
    return run


def page_text(folder):
    with_page(SiteFiles(folder=folder, runs=["full"]))
    body = (folder / "report.html").read_text("utf-8").partition("<body>")[2]
    return " ".join(re.sub("<[^>]*>", " ", body).split())


def test_a_failed_run_and_its_remedy_come_before_everything_else(tmp_path):
    result(tmp_path, provenance(converged=False, simulated=True))
    top = page_text(tmp_path).partition("Inputs")[0]
    assert "NOT CONVERGED" in top and "Raise sampler.iterations." in top and "SIMULATED" in top


def test_a_tables_warning_is_a_caution_with_its_key_set_as_code(tmp_path):
    source = Source(role="tie points", file="t.csv", sha256="0", warnings=["<i> Set `age_unit`."])
    known = {"methods": "", "references": [], "verdict": provenance().verdict}
    result(tmp_path, Provenance.of("core", Site(method="particle"), 1, sources=[source], **known))
    assert "t.csv: &lt;i&gt; Set age_unit" in page_text(tmp_path).partition("Where to date")[0]
    assert "<code>age_unit</code>" in (tmp_path / "report.html").read_text("utf-8")


def test_a_run_without_a_verdict_is_not_called_fit_to_use(tmp_path):
    result(tmp_path, provenance(verdict=None))
    text = page_text(tmp_path)
    assert "Use with care Convergence was not checked" in text and "Fit to use" not in text


def test_outliers_are_marked_but_withheld_ties_are_not(tmp_path):
    table = tie_table(result(tmp_path, withheld=1))
    assert table.marked == {1}
    assert table.rows[1] == ["400", "marker", "18,900", "100", "500", "5.0", "outlier"]
    assert table.rows[4][-2:] == ["1.4", "withheld"]  # 350 / √(100² + 234²)


def test_a_tie_that_drags_the_fit_is_still_an_outlier(tmp_path):
    # The other data say 0 ± 200 and the tie point 900 ± 100: the posterior is 720 ± 89.4.
    members = norm.ppf((np.arange(2001) + 0.5) / 2001, 720, np.sqrt(8000))
    ties = pd.DataFrame({"depth": [1.0], "age": 900.0, "sigma": 100.0, "label": ""})
    batch = {"age": np.column_stack([members - 5000, members])}
    write_chronology(
        tmp_path / "chronology.nc", [0, 1], [batch], provenance=provenance(), ties=ties
    )
    found = residuals(read_run(tmp_path))
    assert found.residual / found.sigma == pytest.approx(1.8)
    assert found.score == pytest.approx(900 / np.hypot(200, 100), rel=0.002)
    assert found.outlier.all()


def test_the_previous_result_outlasts_redrawing_and_identical_reruns(tmp_path):
    assert movement(result(tmp_path)) is None
    assert movement(result(tmp_path)) is None
    for _ in range(3):
        np.testing.assert_allclose(movement(result(tmp_path, shift=250)).shift, 250)
    np.testing.assert_allclose(movement(result(tmp_path, shift=0)).shift, -250)
    assert "at most 250 yr (younger" in page_text(tmp_path)


def test_results_on_other_depths_are_compared_where_both_exist(tmp_path):
    result(tmp_path)
    run = result(tmp_path, depth=np.arange(500.0, 1500, 20), shift=400)
    np.testing.assert_allclose(movement(run).shift, np.full(26, 400))
    assert "from 500 m to 1,000 m" in change_of(run).summary
    assert "band at 0% of the depths" in change_of(run).summary
    assert "shares no depths" in change_of(result(tmp_path, depth=np.arange(2e3, 2009))).summary


def test_the_change_names_what_was_different(tmp_path):
    ties = {"file": "ties.csv", "robust": False}
    result(tmp_path, provenance(configuration={"sampler": {"iterations": 100}, "ties": [ties]}))
    tables = [ties | {"robust": True, "reject": []}, {"file": "more.csv", "every": 1}]
    origin = provenance(
        sources=[Source(role="isotopes", file="new.csv", sha256="1")],
        configuration={"sampler": {"iterations": 200}, "ties": tables, "output_datum": "BP"},
    )
    assert change_of(result(tmp_path, origin, shift=1)).causes == [
        "The table of isotopes (new.csv) changed.",
        "sampler.iterations was 100 and is 200.",
        "ties.1.robust was false and is true.",
        "ties.2 was not set and is more.csv.",
    ]


def test_a_damaged_or_later_record_of_the_previous_result_is_refused(tmp_path):
    run = result(tmp_path)
    record = tmp_path / "full" / ".previous.npz"
    record.write_bytes(record.read_bytes()[:100])
    with pytest.raises(InputError, match="damaged"):
        remember(run)
    np.savez(record, format_version=99)
    with pytest.raises(InputError, match="Upgrade"):
        remember(run)


def test_a_section_on_an_earlier_result_shows_none_of_its_numbers(tmp_path):
    based_on = [result(tmp_path).path]
    section = Section("Coverage", "It is 81.5%.", True, ["Of 123 cores."])
    section.figures.append(Picture("gone.png", "A picture."))
    write_section(tmp_path / "study" / "section.json", section, based_on)
    text = page_text(tmp_path)
    assert "81.5%" in text and "123 cores" in text and "study/gone.png is missing" in text
    result(tmp_path, shift=1)
    text = page_text(tmp_path)
    assert "Coverage caution Outdated" in text and "81.5%" not in text and "123 cores" not in text


@pytest.mark.parametrize("content", ["{", "[1]", json.dumps({"format_version": 1, "titel": ""})])
def test_an_unreadable_section_is_reported_in_its_place(tmp_path, content):
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "section.json").write_text(content)
    assert "section.json" in contributions(tmp_path)[0].problem


def test_a_sections_ages_are_given_in_the_sites_datum(tmp_path):
    rows = [["8.92", "−12.5 ± 2.0"], ["900", "12,000 ± 40"], ["950", "–"]]
    table = TextTable("", ["Depth (m)", "Tie (yr)"], rows, age_columns=[1])
    write_section(tmp_path / "check" / "section.json", Section("Check", tables=[table]))
    (shown,) = contributions(tmp_path, DATUMS["CE"])[0].tables
    assert shown.header == ["Depth (m)", "Tie (CE)"]
    assert shown.rows == [["8.92", "1962.5 ± 2.0"], ["900", "−10,050 ± 40"], ["950", "–"]]


def test_figures_for_print_are_embedded_at_screen_size(tmp_path):
    Image.new("RGB", (3600, 1000)).save(tmp_path / "large.png")
    assert illustration(tmp_path, tmp_path / "large.png", "").size == (1800, 500)
