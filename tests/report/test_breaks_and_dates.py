"""Hiatuses, slumps, limits, rejected dates, links and datums in the figures and the tables."""

from dataclasses import replace

import numpy as np
import pytest
from report.made_up import MARKUP, lake_run, true_age

from agescale.config.datum import DATUMS
from agescale.report import date_tables
from agescale.report.breaks import gaps
from agescale.report.figures import ages, gas, profiles, scores
from agescale.report.site_results import SiteFiles, read_site


@pytest.fixture(scope="module")
def broken(broken_site):
    return read_site(broken_site)


@pytest.fixture(scope="module")
def with_gas(gas_site):
    return read_site(gas_site)


@pytest.fixture(scope="module")
def age_axes(broken):
    return ages.age(broken).figure.axes[0]


def points(axes, label):
    (found,) = (line for line in axes.lines if line.get_label() == label)
    return found.get_xydata()


def shape(axes, label):
    (found,) = (each for each in axes.collections if each.get_label() == label)
    return found


def columns(table):
    return dict(zip(table.header, map(list, zip(*table.rows, strict=True)), strict=True))


def test_no_line_or_band_crosses_a_hiatus(age_axes):
    curves = [line for line in age_axes.lines if len(line.get_xdata()) > 50]
    assert len(curves) == 3
    for curve in curves:
        steps = np.diff(curve.get_ydata())
        assert np.nanmax(steps) < 0.2 and np.nansum(steps) == pytest.approx(9.4, abs=0.15)
    pieces = [path.vertices.T for path in shape(age_axes, "10th to 90th percentile").get_paths()]
    np.testing.assert_allclose(
        [(x.min(), x.max(), y.min(), y.max()) for x, y in pieces],
        [(0, 3, 0, 2.5), (3, 6.6, 7.5, 11.1), (7.4, 10, 15.9, 18.5)],
        atol=0.11,
    )


def test_a_percentile_that_curls_into_its_jump_is_cut_before_the_curl(broken):
    run = broken.main
    steps = np.full(len(run.depth) - 1, 50.0)
    steps[[66, 69, 70, 71]] = 300, 300, 3000, 300  # the first is a rough layer, and no jump
    assert list(np.flatnonzero(gaps(run, np.append(0, steps.cumsum())))) == [30, 69, 70, 71]


def test_members_jump_each_at_its_own_depth(broken):
    lines = ages.members(broken).figure.axes[0].lines
    members = [line.get_ydata() for line in lines if "member" in line.get_label()]
    assert len(members) == 10 and np.nanmax(np.abs(members[0])) < 101
    assert max(np.nanmax(np.abs(member)) for member in members) < 101
    assert len({np.isnan(member).sum() for member in members}) > 1


def test_accumulation_is_not_wrecked_by_a_thin_layer_or_a_slump(broken):
    for drawing in (
        profiles.by_depth(broken, "accumulation"),
        profiles.accumulation_by_age(broken),
    ):
        axes = drawing.figure.axes[0]
        assert axes.get_ylim()[1] < 125
        assert np.nanmedian(points(axes, "Median")[:, 1]) == pytest.approx(100, rel=0.01)
    age, rate = points(axes, "Median").T
    assert np.isnan(rate[(age > 2.6) & (age < 7.4)]).all() and np.nanmin(rate) > 90


def test_limits_thickness_and_a_rejected_date_are_drawn_as_such(age_axes):
    np.testing.assert_allclose(points(age_axes, "Minimum ages"), [[9, 16]])
    np.testing.assert_allclose(points(age_axes, "Maximum ages"), [[2, 1.9]])
    assert list(points(age_axes, "Tie points")[:, 0]) == [0.5, 4, 5, 5, 5, 5.01]
    (bar,) = shape(age_axes, "Sample's thickness").get_segments()
    np.testing.assert_allclose(bar, [[3.8, 8.5], [4.2, 8.5]])
    # Ten times too old, it is kept at the edge of a frame that still suits the core.
    ((depth, age),) = points(age_axes, "Rejected")
    assert depth == 6 and 18.5 < age < age_axes.get_ylim()[1] < 21
    assert [text.get_text() for text in age_axes.texts] == ["off scale"]


def test_the_tables_name_breaks_limits_and_rejected_dates(broken):
    assert date_tables.break_table(broken.main).rows == [
        ["Slump", "1.0 to 1.5", "1,000", "1,000", "", "", ""],
        ["Stated hiatus", "3", "2,500", "7,500", "5,000", "5,000 to 5,000", ""],
        ["Probable hiatus", "6.5 to 7.5", "11,000", "16,000", "4,000", "4,000 to 4,000", "1.00"],
    ]
    rejected = date_tables.rejected_table(broken.main)
    assert rejected.rows == [["6", "slip", "105,000", "40", "94,500", "rejected"]]
    ties = columns(date_tables.tie_table(broken.main))
    assert "slip" not in ties["Label"] and ties["Thickness (m)"][2] == "0.4"
    assert [ties["Age (yr before 1950)"][row] for row in (1, -1)] == ["< 1,900", "> 16,000"]
    in_years = columns(date_tables.tie_table(broken.main, DATUMS["CE"]))["Age (CE)"]
    assert [in_years[row] for row in (0, 1, -1)] == ["1438", "> 50", "< −14,050"]
    assert date_tables.withheld_table(broken.main) is None


def test_calibrated_ages_are_labelled(tmp_path):
    lake_run(tmp_path / "full")
    site = read_site(SiteFiles(folder=tmp_path, runs=["full"]))
    table = date_tables.tie_table(site.main, site.shown_datum)
    assert columns(table)["Age (cal yr before 1950)"] == ["4,970", "8,600"]
    assert columns(table)["Note"] == ["calibrated", "outlier"]
    assert ages.age(site).figure.axes[0].get_ylabel() == "Age (cal kyr before 1950)"


@pytest.mark.parametrize(
    ("datum", "label", "top", "years"),
    [("b2k", "Age (kyr before 2000)", 50, 1000), ("CE", "Year (CE)", 1950, 1)],
)
def test_figures_are_in_the_sites_datum(with_gas, datum, label, top, years):
    site = replace(with_gas, datum=DATUMS[datum])
    sign = -1 if datum == "CE" else 1
    axes = ages.age(site).figure.axes[0]
    depth, median = points(axes, "Median").T
    np.testing.assert_allclose(years * median, top + sign * true_age(depth), atol=1e-6)
    assert years * points(axes, "Links")[0, 1] == pytest.approx(top + sign * 12700)
    assert (axes.get_ylabel(), axes.yaxis_inverted()) == (label, datum == "CE")
    record = profiles.dated_record(site).figure.axes[0]
    assert record.get_xlabel() == label
    assert years * record.lines[0].get_xdata()[1] == pytest.approx(top + sign * true_age(10))


def test_accumulation_of_ice_is_also_in_water_equivalent(with_gas, broken):
    drawing = profiles.by_depth(with_gas, "accumulation")
    axes = drawing.figure.axes[0]
    drawing.figure.draw_without_rendering()
    assert axes.child_axes[0].get_ylim()[1] == pytest.approx(0.917 * axes.get_ylim()[1])
    assert "0.0275 m a year" in drawing.caption
    assert "water" not in profiles.by_depth(broken, "accumulation").caption


def test_delta_age_has_a_band_and_links_are_drawn_with_their_phase(with_gas):
    band = shape(gas.delta_age(with_gas).figure.axes[0], "10th to 90th percentile")
    edges = band.get_paths()[0].vertices
    np.testing.assert_allclose([edges.min(axis=0), edges.max(axis=0)], [[100, 1920], [1000, 2080]])
    for drawing, link in ((ages.age_difference, [300, 100]), (gas.gas_age, [700, -50])):
        np.testing.assert_allclose(points(drawing(with_gas).figure.axes[0], "Links ±1σ"), [link])
    links = columns(date_tables.link_table(with_gas.main))
    assert (links["Other site"], links["Note"]) == ([MARKUP] * 2, ["", "outlier, gas age"])
    axes = scores.scores(with_gas).figure.axes[0]
    np.testing.assert_allclose(points(axes, "Links"), [[300, 1.2], [700, -3.5]])
    assert list(points(axes, "Outliers")[:, 0]) == [400, 1000, 700]


def test_the_absolute_and_the_relative_error_are_told_apart(with_gas, broken):
    axes = ages.relative_error(with_gas).figure.axes[0]
    np.testing.assert_allclose(points(axes, "Absolute")[:, 1], 234.4, atol=0.1)
    np.testing.assert_allclose(points(axes, "On the reference scale")[:, 1], 117)
    assert ages.relative_error(broken) is None
