"""Δage from a temperature, isotopes and 12 ties, against the published Δage of four cores."""

import argparse
import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import agescale
from benchmarks.support.printing import print_table

TEMPERATURES = {"EDML": -44.6, "EDC": -54.5, "NGRIP": -31.5, "WDC": -30.0}  # °C
TIES = 12


def pangaea(path: Path) -> pd.DataFrame:
    text = path.read_text(encoding="utf-8", errors="ignore").partition("*/\n")[2]
    return pd.read_csv(io.StringIO(text), sep="\t")


def published(data: Path, core: str) -> tuple[str, pd.Series, pd.Series]:
    """The scale's name, depths, and Δage in years."""
    if core == "NGRIP":
        table = pd.read_csv(data / "aicc2023_paleochrono_results/NGRIP.csv")
        return "AICC2023, by Paleochrono", table["depth"], table["ice_age"] - table["air_age"]
    if core == "WDC":
        table = pangaea(data / "known_ages/sources/WD2014_Chronology_BuizertSigl.tab")
        return "WD2014", table.iloc[:, 0], 1000 * table.iloc[:, 6]
    table = pangaea(data / f"known_ages/sources/{core}_chronology.tab")
    return "AICC2023", table.iloc[:, 0], 1000 * (table.iloc[:, 2] - table.iloc[:, 5])


def score(data: Path, name: str) -> list[str]:
    folder = data / "known_ages"
    core = pd.read_csv(folder / "cores.tsv", sep="\t").set_index("core").loc[name]
    known = pd.read_csv(folder / f"{name}_ages.csv")
    depth = np.linspace(core["top"], core["bottom"], TIES + 1)[1:]
    age = np.interp(depth, known["depth"], known["age"])
    sigma = 0.003 * (age - core["surface_age"]) + 0.5
    age += sigma * np.random.default_rng(1).standard_normal(TIES)
    with agescale.date_core(
        name,
        method="empirical",
        **core[["ice_thickness", "surface_age", "bottom"]].to_dict(),
        isotopes={"file": folder / f"{name}_isotopes.csv", "proxy": core["proxy"]},
        lock_in_depth={"temperature": TEMPERATURES[name]},
        tie_points=pd.DataFrame({"depth (m)": depth, "age (yr BP)": age, "1σ (yr)": sigma}),
    ) as dated:
        scored = np.linspace(150, core["bottom"] - 5, 200)
        found = dated.to_xarray()["delta_age_quantile"].sel(quantile=[0.1, 0.5, 0.9])
        low, median, high = found.interp(depth=scored).values
    scale, depth, years = published(data, name)
    true = np.interp(scored, depth[years.notna()], years.dropna())
    held = np.mean((low < true) & (true < high))
    return [name, scale, f"{np.mean(np.abs(median / true - 1)):.0%}", f"{held:.0%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the public data")
    data = parser.parse_known_args()[0].data
    if not (data / "known_ages").is_dir():
        print("Skipped: this benchmark needs the public data.")
        return
    warnings.simplefilter("ignore", agescale.ChronologyWarning)
    rows = [score(data, name) for name in TEMPERATURES]
    print_table(["Core", "Published Δage", "Mean error", "The 80% band holds"], rows)


if __name__ == "__main__":
    main()
