import pytest
from report.made_up import MARKUP, broken_run, gas_run, ice_site, with_page

from agescale.config.figures import Figures
from agescale.config.tables import ComparisonTable
from agescale.report.figures.catalogue import draw_figures
from agescale.report.page import write_report
from agescale.report.section import Picture, Section, TextTable, write_section
from agescale.report.site_results import SiteFiles
from agescale.results.provenance import Verdict
from agescale.tables.source import Source


@pytest.fixture(scope="session")
def marked_up_site(tmp_path_factory):
    """A site with figures and a report, in which every text of the user's holds markup."""
    folder = tmp_path_factory.mktemp("a site")
    source = Source(role="isotopes", file=MARKUP, sha256="0", citation=MARKUP, understood=[MARKUP])
    texts = {"site": MARKUP, "sources": [source], "configuration": {"label": MARKUP}}
    site = ice_site(folder, MARKUP, **texts)
    (folder / "other.csv").write_text("depth (m),age (yr BP)\n0,0\n500,25700\n2000,999999\n")
    comparison = ComparisonTable(file=folder / "other.csv", label="$\\oops^{$ " + MARKUP)
    draw_figures(site, folder / "figures", Figures(dpi=50), comparison, threads=2)
    section = Section(
        MARKUP,
        MARKUP,
        False,
        [MARKUP],
        [TextTable(MARKUP, [MARKUP], [[MARKUP]])],
        [Picture("../figures/members.png", MARKUP)],
    )
    write_section(folder / "study" / "section.json", section)
    write_report(site, folder / "report.html")
    return site


@pytest.fixture(scope="session")
def broken_site(tmp_path_factory):
    """Hiatuses, a slump, limits and a rejected date; converged, but with a fault. No figures."""
    folder = tmp_path_factory.mktemp("results") / "lake"
    said = {"warnings": ["A hiatus.", "A fault."], "faults": ["A fault."]}
    broken_run(folder / "full", Verdict(converged=True, summary="", **said))
    return with_page(SiteFiles(folder=folder, runs=["full"]), in_index=True)


@pytest.fixture(scope="session")
def gas_site(tmp_path_factory):
    """Gas ages, links and a reference scale, in years CE. No figures."""
    folder = tmp_path_factory.mktemp("gas")
    gas_run(folder / "full")
    return with_page(SiteFiles(folder=folder, runs=["full"], datum="CE"))
