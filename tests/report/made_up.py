"""Made-up results in the layout of the real ones, for the tests of the figures and the report."""

import numpy as np
import pandas as pd
import xarray as xr

from agescale.report.captions import FigureList, write_captions
from agescale.report.page import write_report
from agescale.report.site_results import SiteFiles
from agescale.results.chronology import write_chronology
from agescale.results.hiatuses import THIN, Hiatus, hiatus_variables
from agescale.results.netcdf import write_dataset
from agescale.results.provenance import Provenance, Verdict
from agescale.results.variables import QUANTILES
from agescale.tables.source import Source

MARKUP = '<img src=x onerror="document.title=1"></script><b>&amp; $\\oops^{$ *a* `b` {{ 1 + 1 }}'
PARAMETERS = {
    "A0": (0.03, 0.002, "m yr-1"),
    "a": (10, 1, "1e-3"),
    "b": (-20, 3, "1e-3"),
    "sigma_eta": (0.0016, 0.0002, "yr-1/2"),
}


def true_age(depth):
    return 30 * depth + 0.04 * depth**2


def provenance(run="full", converged=True, **changes):
    advice = [] if converged else ["Raise sampler.iterations."]
    given = {
        "site": "Made-up core",
        "run": run,
        "method": "particle",
        "seed": 1,
        "configuration": {"ice_thickness": 3000, "sampler": {"iterations": 100}},
        "sources": [
            Source(
                role="isotopes",
                file="d18o.csv",
                sha256="0" * 64,
                citation="A made-up record.",
                understood=["Depth is column 1, in metres."],
            )
        ],
        "methods": "Ages were made up.",
        "references": ["Nakano et al. (2016)."],
        "verdict": Verdict(converged=converged, summary="R-hat is made up.", advice=advice),
    }
    return Provenance(**given | changes)


def write_posterior(path, origin, parameters=PARAMETERS, shape=(4, 200), **attributes):
    normal = np.random.default_rng(2).normal
    known = {"r_hat": 1.002, "ess_bulk": 1234.0, "ess_tail": 999.0, "prior_low": 0.0} | attributes
    variables = {
        name: (("chain", "draw"), normal(mean, sd, shape), {"long_name": name, "units": u, **known})
        for name, (mean, sd, u) in parameters.items()
    }
    tree = xr.DataTree.from_dict({"posterior": xr.Dataset(variables)})
    write_dataset(path, tree, origin, "Posterior")


def write_run(
    folder,
    origin,
    depth=None,
    shift=0.0,
    variables=("accumulation", "thinning"),
    withheld=0,
    label="marker",
    with_ties=True,
    **more,
):
    """Members lie within 400 yr of `true_age` + `shift`, evenly. The second tie is 5σ too old."""
    depth = np.linspace(0, 1000, 101) if depth is None else depth
    offsets = np.random.default_rng(1).permutation(np.linspace(-1, 1, 101))[:, None]
    age = true_age(depth) + shift + 400 * offsets
    others = {
        "accumulation": 0.03 + 0.005 * np.sin(depth / 80) + 0.002 * offsets,
        "thinning": 1 - depth / (1.2 * depth[-1]) + 0.01 * offsets,
        "gas_age": np.where(depth >= 100, age - 2000, np.nan),
        "ice_volume": np.sin(depth / 80) + 0.2 * offsets,
    }
    at = np.quantile(depth, [0.2, 0.4, 0.6, 0.8, 1])
    ties = pd.DataFrame({"depth": at, "sigma": 100.0, "label": label})
    ties["age"] = true_age(at) + np.array([50, 500, -50, 100, 350])
    ties["used"] = np.arange(5) < 5 - withheld
    isotope = np.where((depth < 300) | (depth > 500), -55 + 3 * np.sin(depth / 80), np.nan)
    write_chronology(
        folder / "chronology.nc",
        depth,
        [{"age": age, **{name: others[name] for name in variables}}],
        provenance=origin,
        ties=ties if with_ties else None,
        **{"profiles": {"isotope": (isotope, {"long_name": "d18O", "units": "1e-3"})}} | more,
    )


def lake_run(folder):
    """A radiocarbon date with two peaks at 5 m, an outlier at 8 m, and a rival solution."""
    depth, grid = np.linspace(0, 10, 101), np.linspace(4700, 5300, 61)
    sd = np.where(depth < 9, 20, 5000 * (depth - 9) + 20)
    age = 1000 * depth + sd * np.linspace(-1, 1, 101)[:, None]
    peaks = np.exp(-(((grid - 4900) / 50) ** 2)) + 0.5 * np.exp(-(((grid - 5200) / 30) ** 2))
    none = np.full(61, np.nan)
    ties = {"depth": [5, 8], "age": [4970, 8600], "sigma": [130, 50], "label": ["Lab-1", ""]}
    ties |= {"density_age": [grid, none], "density": [peaks / 115, none]}
    ties["outlier_probability"] = [0.02, 0.97]
    rival = 1200 * depth, {"long_name": "rival solution 1, cost 977", "units": "yr"}
    origin = provenance(site=MARKUP, method="variational", archive="sediment", simulated=True)
    path, profiles = folder / "chronology.nc", {"rival_age_1": rival}
    write_chronology(path, depth, [{"age": age}], provenance=origin, ties=ties, profiles=profiles)
    return path


def ice_site(folder, label="marker", **changes):
    """Runs `full` and `withheld`, each with a posterior."""
    for run, withheld, shift in (("full", 0, 0), ("withheld", 2, 10)):
        origin = provenance(run, **changes)
        write_run(folder / run, origin, shift=shift, withheld=withheld, label=label)
        write_posterior(folder / run / "posterior.nc", origin)
    return SiteFiles(folder=folder, runs=["full", "withheld"], sampled=["full", "withheld"])


def broken_run(folder, verdict=None):
    """1,000 yr a metre, ±50 at most, with a slump from 1 to 1.5 m and two hiatuses.

    One lasts 5,000 yr at 3 m. The other lasts 4,000 yr, at 6.5 to 7.5 m from member to member.
    """
    depth = np.sort(np.append(np.linspace(0, 10, 101), 3 + THIN))
    offsets = np.linspace(-50, 50, 101)[:, None]
    second = np.random.default_rng(3).permutation(np.linspace(6.501, 7.499, 101))[:, None]
    laid_down = depth - depth.clip(1, 1.5) + 1
    age = 1000 * laid_down + offsets + 5000 * (depth > 3) + 4000 * (depth > second)
    accumulation = np.full(age.shape, 1e-3) * (1 + offsets / 500)
    accumulation[:, depth == 3], accumulation[:, (depth >= 1) & (depth < 1.5)] = 2e-10, 1e3
    hiatuses = [
        Hiatus(3, 3 + THIN, np.full(101, 5000.0), True),
        Hiatus(6.5, 7.5, np.full(101, 4000.0), False),
    ]
    rows = [
        (0.5, 512.5, "top", 0, 0, False, 0.01),
        (2.0, 1900, "limit above", 0, -1, False, np.nan),
        (4.0, 8500, "thick", 0.4, 0, False, 0.01),
        (5.0, 9500, "sound", 0, 0, False, 0.01),
        (5.0, 9520, "replicate", 0, 0, False, 0.01),
        (5.0, 9480, "triplicate", 0, 0, False, 0.01),
        (5.01, 12500, "wrong", 0, 0, False, 0.99),
        (6.0, 105000, "slip", 0, 0, True, np.nan),
        (9.0, 16000, "limit below", 0, 1, False, np.nan),
    ]
    names = ("depth", "age", "label", "thickness", "limit", "rejected", "outlier_probability")
    ties = pd.DataFrame(rows, columns=names).assign(sigma=40.0)
    ties["used"], ties["score"] = ~ties["rejected"], np.where(ties["label"] == "wrong", 75.0, 0)
    changes = {"verdict": verdict} if verdict else {}
    write_chronology(
        folder / "chronology.nc",
        depth,
        [{"age": age, "accumulation": accumulation}],
        provenance=provenance(method="variational", archive="sediment", **changes),
        ties=ties,
        tables=hiatus_variables(hiatuses, [(1, 1.5)]),
    )
    return folder / "chronology.nc"


def gas_run(folder):
    """Δage is 2,000 ± 80 yr (80%). Half of σ is a reference scale's. Links: ice, then gas."""
    depth = np.linspace(0, 1000, 101)
    delta = np.where(depth >= 100, 2000 + 200 * (np.array(QUANTILES)[:, None] - 0.5), np.nan)
    links = {"depth": [300.0, 700], "gas": [False, True], "age": [12700.0, 38550]}
    links |= {"sigma": [80.0, 90], "residual": [100.0, -50], "used": [True, True]}
    links["leave_out_z"] = [1.2, -3.5]
    links |= {"site": np.array([MARKUP] * 2, object), "label": np.array(["ash", "CH4"], object)}
    tables = {f"link_{name}": (("link",), values) for name, values in links.items()}
    tables["delta_age_quantile"] = ("quantile", "depth"), delta
    tables["age_sd_relative"] = ("depth",), np.full(101, 117.0)
    write_run(folder, provenance(), variables=("accumulation", "gas_age"), tables=tables)
    return folder / "chronology.nc"


def with_page(site, **options):
    """Write the site's report, without figures."""
    write_captions(site.folder / "figures", FigureList(figures=[]))
    write_report(site, site.folder / "report.html", **options)
    return site
