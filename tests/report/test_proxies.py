"""A site's `proxies` in its figures and report. The record is the depth itself, in metres."""

import shutil

import numpy as np
import pandas as pd
import pytest
from report.made_up import MARKUP

from agescale.config.figures import Figures
from agescale.config.proxies import ProxyTable
from agescale.proxies.reading import read_proxy
from agescale.report.captions import read_captions
from agescale.report.figures import ages, catalogue, gas, parameters, profiles, proxies, scores
from agescale.report.page import write_report
from agescale.report.site_results import read_site


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    file = tmp_path_factory.mktemp("proxy") / "ash.csv"
    depth = np.arange(0, 11, 0.05)
    pd.DataFrame({"depth (m)": depth, "ash": depth}).to_csv(file, index=False)
    return ProxyTable(file=file, label=MARKUP, bin_width=1000, flux=True, bulk_density=0.5)


def test_the_ghost_plot_follows_the_record_and_is_blank_in_a_hiatus(broken_site, table):
    drawing = proxies.ghost_plot(read_site(broken_site), read_proxy(table))
    axes = drawing.figure.axes[0]
    age, median = axes.lines[0].get_data()
    assert np.interp([2, 9], age, median) == pytest.approx([2.5, 4.5], abs=0.01)
    shaded = ~axes.collections[0].get_array().mask.all(axis=0)
    assert not shaded[(age > 2.6) & (age < 7.4)].any() and shaded[(age > 7.6) & (age < 11)].all()
    assert "which lie outside" in drawing.caption and "in a slump" in drawing.caption


def test_the_report_has_the_means_and_fluxes_in_its_datum(
    broken_site, table, tmp_path, monkeypatch
):
    for others in (ages, gas, parameters, profiles, scores):
        monkeypatch.setattr(others, "FIGURES", [])
    shutil.copytree(broken_site.folder / "full", tmp_path / "full")
    site, folder = (
        broken_site.model_copy(update={"folder": tmp_path, "datum": "b2k"}),
        tmp_path / "figures",
    )
    catalogue.draw_figures(site, folder, Figures(dpi=50), proxies=[table])
    names = [entry.name for entry in read_captions(folder).figures]
    assert names == ["proxy1_ghost", "proxy1_means", "proxy1_fluxes"]
    means, fluxes = (
        pd.read_csv(folder / f"{name}.csv", comment="#", index_col="age_young_b2k")
        for name in names[1:]
    )
    # 9,000 to 10,000 b2k is 4.45 to 5.45 m, laid down at 0.1 cm a year with 0.5 g/cm³.
    assert means.loc[9000, "mean_median"] == pytest.approx(4.95, abs=0.001)
    assert fluxes.loc[9000, "flux_median"] == pytest.approx(4.95 * 0.05, rel=0.001)
    assert np.isnan(means.loc[4000, "mean_median"])
    write_report(site, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert 'download="proxy1_fluxes.csv"' in page and "ash.csv" in page and MARKUP not in page
