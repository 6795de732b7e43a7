import numpy as np
import pandas as pd
import pytest
from PIL import Image
from report.made_up import ice_site, lake_run, provenance, true_age, write_posterior, write_run

from agescale.config.figures import Figures
from agescale.report import drawing as drawing_module
from agescale.report import labels
from agescale.report.captions import read_captions
from agescale.report.figures import ages, catalogue, gas, parameters, profiles, scores
from agescale.report.site_results import Reference, SiteFiles, SiteResults, read_site
from agescale.report.style import new_figure, write_figure
from agescale.results.chronology import write_chronology


def line(drawing, label):
    (found,) = (line for line in drawing.figure.axes[0].lines if line.get_label() == label)
    return found.get_xdata(), found.get_ydata()


def one_run(folder, origin=None, sampled=(), **more):
    write_run(folder / "full", origin or provenance(), **more)
    return read_site(SiteFiles(folder=folder, runs=["full"], sampled=list(sampled)))


def drawn(site):
    return {name for name, planned in catalogue.catalogue(site).items() if planned.draw()}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return read_site(ice_site(tmp_path_factory.mktemp("ice")))


@pytest.mark.slow
def test_an_ice_site_gets_all_eleven_figures_in_both_formats(marked_up_site):
    folder = marked_up_site.folder / "figures"
    names = [entry.name for entry in read_captions(folder).figures]
    assert sorted(int(name[3:5]) for name in names if name[:3] == "fig") == list(range(1, 12))
    assert {"traces_full", "traces_withheld", "band_width", "members"} < set(names)
    for name in names:
        assert np.asarray(Image.open(folder / f"{name}.png").convert("L")).std() > 5
        pdf = (folder / f"{name}.pdf").read_bytes()
        assert b"/FontFile2" in pdf and b"/Type3" not in pdf


@pytest.mark.slow
def test_the_comparison_is_measured_only_within_the_core(marked_up_site):
    captions = {e.name: e.caption for e in read_captions(marked_up_site.folder / "figures").figures}
    assert "at most 700 yr, at 500 m" in captions["fig05_age_uncertainty"]


def test_age_is_drawn_in_the_units_of_its_label(site):
    drawing = ages.age(site)
    depth, median = line(drawing, "Median")
    assert drawing.figure.axes[0].get_ylabel() == "Age (kyr before 1950)"
    np.testing.assert_allclose(1000 * median, true_age(depth), atol=1e-6)


def test_differences_are_from_the_median(site):
    other = Reference("_other", np.array([105.0, 900]), {"age": np.array([4000, 59000])})
    drawing = ages.age_difference(SiteResults(site.folder, site.runs, [other]))
    np.testing.assert_allclose(line(drawing, "Tie points ±1σ")[1], [50, 500, -50, 100, 350])
    np.testing.assert_allclose(line(drawing, " _other")[1], [4000 - 3592, -400])
    assert " _other" in [text.get_text() for text in drawing.figure.legends[0].texts]


def test_withheld_ties_are_told_apart_and_counted(site):
    drawing = ages.withheld_age(site)
    assert list(line(drawing, "Withheld tie points ±1σ")[0]) == [800, 1000]
    assert "holds 1 of the 2 withheld" in drawing.caption


def test_a_short_withheld_stretch_is_enlarged(site, tmp_path):
    assert len(ages.withheld_age(site).figure.axes) == 1
    depth = np.append(np.linspace(0, 900, 71), np.linspace(901, 1000, 30))
    for run, withheld in (("full", 0), ("withheld", 1)):
        write_run(tmp_path / run, provenance(run), depth, withheld=withheld)
    dense = read_site(SiteFiles(folder=tmp_path, runs=["full", "withheld"]))
    top, bottom = ages.withheld_age(dense).figure.axes[1].get_xlim()
    assert 850 < top < dense.main["tie_depth"][-2] and 1000 < bottom < 1010


def test_a_comparison_ends_with_the_core(site):
    depth = np.array([0, 500, 1000, 1004.0])
    other = Reference("other", depth, {"age": true_age(depth)})
    assert line(ages.age(SiteResults(site.folder, site.runs, [other])), "other")[0][-1] == 1000


def test_widths_are_those_of_the_80_percent_band(site):
    np.testing.assert_allclose(line(ages.band_width(site), "Run withheld")[1], 640)
    width = line(profiles.by_depth(site, "accumulation"), "Width of that band")[1]
    np.testing.assert_allclose(width, 0.0032, rtol=1e-3)  # members are stored to 0.001σ


def test_the_record_is_not_joined_across_a_gap(site):
    axes = profiles.record(site).figure.axes[0]
    depth = axes.lines[0].get_xdata()
    (gap,) = np.flatnonzero(np.isnan(depth))
    assert (depth[gap - 1], depth[gap + 1], axes.get_ylabel()) == (290, 510, "δ¹⁸O (‰)")


def test_traces_show_each_chain_in_its_place(site):
    odd = parameters.traces(site).figure.axes[0].lines[2]  # of the second parameter
    third = odd.get_ydata()[(odd.get_xdata() >= 2.5) & (odd.get_xdata() < 3.5)]
    draws = site.main.parameters["a"].draws
    texts = [text.get_text() for text in parameters.traces(site).figure.axes[0].texts]
    assert texts[4:6] == [f"{draws.min():.1f}", f"{draws.max():.1f}"]
    np.testing.assert_allclose(
        np.interp(third, (-1.42, -0.58), (draws.min(), draws.max())), draws[2]
    )


def test_ages_alone_give_only_the_figures_of_age(tmp_path):
    site = one_run(tmp_path, variables=(), with_ties=False, profiles={})
    assert drawn(site) == {"fig04_age", "fig05_age_uncertainty", "members", "band_width"}


def test_a_sediment_core_with_many_parameters_and_a_truth(tmp_path):
    origin = provenance(method="sediment", archive="sediment", simulated=True)
    many = {f"beta_{i}": (1, 0.1, "1") for i in range(17)} | {"gamma_P": (0, 0, "1")}
    write_posterior(tmp_path / "full" / "posterior.nc", origin, many, (1, 300), true_value=1.1)
    truth = {"age": true_age(np.linspace(0, 1000, 101)) + 123}
    site = one_run(tmp_path, origin, ["full"], variables=["ice_volume"], truth=truth)
    assert {"ice_volume", "fig03_joint_parameters"} < drawn(site)
    assert not {"fig06_thinning", "traces_full", "fig10_withheld_age"} & drawn(site)
    assert len(parameters.marginals(site).figure.axes) == 17
    np.testing.assert_allclose(line(parameters.marginals(site), "Truth")[0], 1.1)
    np.testing.assert_allclose(line(ages.age_difference(site), "Truth")[1], 123)


def test_a_flare_at_the_bottom_does_not_flatten_the_rest(tmp_path):
    depth = np.arange(100.0)
    age = 1000 * depth + np.linspace(-1, 1, 101)[:, None] * np.where(depth < 97, 100, 9000)
    write_chronology(
        tmp_path / "full/chronology.nc", depth, [{"age": age}], provenance=provenance()
    )
    site = read_site(SiteFiles(folder=tmp_path, runs=["full"]))
    drawing = ages.age_difference(site)
    assert drawing.figure.axes[0].get_ylim() == pytest.approx((-0.24, 0.24))
    assert "14,400 yr wide at 97 m" in drawing.caption
    assert ages.band_width(site).figure.axes[0].get_yscale() == "log"


def test_radiocarbon_densities_outliers_and_rival_solutions(tmp_path):
    lake_run(tmp_path / "full")
    site = read_site(SiteFiles(folder=tmp_path, runs=["full"]))
    for drawing, peak, outlier in (
        (ages.age(site), 4.9, 8.6),
        (ages.age_difference(site), -0.1, 0.6),
    ):
        shapes = {each.get_label(): each for each in drawing.figure.axes[0].collections}
        (outline,) = shapes["Calibrated radiocarbon"].get_paths()
        depth, age = outline.vertices.T
        assert (depth.min() + depth.max()) / 2 == pytest.approx(5)
        assert age[depth.argmax()] == pytest.approx(peak, abs=1e-4)
        np.testing.assert_allclose(line(drawing, "Outliers"), [[8], [outlier]], atol=1e-4)
    assert line(ages.age(site), "Rival solution 1, cost 977")[1][-1] == pytest.approx(12)


def test_gas_ages_and_intervals(tmp_path):
    intervals = pd.DataFrame({"top": [0], "bottom": [100], "duration": [3440], "sigma": [10]})
    site = one_run(tmp_path, variables=["gas_age"], intervals=intervals, with_ties=False)
    delta_age = gas.delta_age(site).figure.axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(delta_age[10:], 2000, rtol=1e-4)
    np.testing.assert_allclose(line(scores.scores(site), "Outliers"), [[50], [4]])


def test_only_figures_of_a_failed_run_are_marked_and_all_simulated_ones(tmp_path, monkeypatch):
    stamps = {}

    def note(figure, stem, dpi, warnings):
        stamps[stem.name] = warnings

    monkeypatch.setattr(drawing_module, "write_figure", note)
    write_run(tmp_path / "full", provenance(simulated=True))
    write_run(tmp_path / "withheld", provenance("withheld", converged=False), withheld=1)
    files = SiteFiles(folder=tmp_path, runs=["full", "withheld"])
    catalogue.draw_figures(files, tmp_path / "figures", Figures())
    assert stamps["fig04_age"] == ["SIMULATED DATA"]
    assert stamps["fig10_withheld_age"] == ["SIMULATED DATA", "NOT CONVERGED: run withheld"]


def test_a_stamp_gets_a_strip_of_its_own_and_text_is_never_mathtext(tmp_path):
    pictures = []
    for stamps in ([], ["SIMULATED DATA"]):
        figure, axes = new_figure(size=(3, 2))
        axes.semilogy([1e-7, 1e-5], color="black")
        figure.legend(axes.lines, ["A legend"], loc="outside upper center")
        axes.set_title("$\\oops^{$ 氷")
        write_figure(figure, tmp_path / "a.b", 100, stamps)
        pictures.append(np.asarray(Image.open(tmp_path / "a.b.png").convert("RGB"), int))
    plain, stamped = pictures
    strip = len(stamped) - len(plain)
    assert strip > 15 and np.ptp(stamped[:strip], axis=2).max() > 150
    assert np.abs(stamped[strip:] - plain).mean() < 0.5
    assert "10⁻⁶" in [label.get_text() for label in axes.get_yticklabels()]


@pytest.mark.parametrize(
    ("stored", "shown"),
    [("m yr-1", "m yr⁻¹"), ("1", ""), ("1e-3", "‰"), ("yr^-0.5", "yr⁻¹ᐟ²"), ("yr1/2", "yr¹ᐟ²")],
)
def test_units(stored, shown):
    assert labels.units(stored) == shown
