"""What `date` and `export` make of datums, gas, hiatuses and the kinds of tie point."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from pylipd.lipd import LiPD
from straight_cores import straight_core

import agescale
from agescale.config.tables import ComparisonTable, TieTable
from agescale.results.provenance import Verdict
from agescale.tables.records import read_comparison, read_tie_points

FROM_BP = {"BP": lambda age: age, "b2k": lambda age: age + 50, "CE": lambda age: 1950 - age}
YEARS = {"long_name": "σ on the reference scale", "units": "yr"}


def table(text):
    return pd.read_csv(io.StringIO(text), comment="#")


@pytest.fixture
def date(cli, tmp_path):
    def date(path, text, *options):
        (tmp_path / "s.csv").write_text(text, encoding="utf-8")
        printed = cli("date", path, "s.csv", *options)
        return table(printed.out), printed.err

    return date


@pytest.fixture
def export(cli, tmp_path):
    def export(path, kind, *options):
        out = tmp_path / ("out.lpd" if kind == "lipd" else "out.txt")
        cli("export", path, "--format", kind, "-o", out, "--force", *options)
        return out if kind == "lipd" else out.read_text(encoding="utf-8")

    return export


@pytest.mark.parametrize("datum", FROM_BP)
def test_every_age_is_in_the_datum_that_its_column_names(date, export, make, tmp_path, datum):
    made = make(gas=True, truth={"age": np.full(151, 100.0)})
    stated = FROM_BP[datum](made.age)
    dated, said = date(made.path, "depth\n50\n", "--age-datum", datum)
    summary = table(export(made.path, "csv", "--age-datum", datum))
    python = agescale.open_chronology(made.path).age_at(50, age_datum=datum)
    for row in (dated.iloc[0], summary.iloc[40], python.iloc[0]):
        found = [row[f"age_{name}_{datum}"] for name in ("p2.5", "p16", "median", "p90")]
        np.testing.assert_allclose(found, np.quantile(stated[:, 40], [0.025, 0.16, 0.5, 0.9]), 1e-6)
        assert row.age_sd == pytest.approx(made.age[:, 40].std(ddof=1)) and "age_median" not in row
    assert summary[f"true_age_{datum}"][0] == FROM_BP[datum](100)
    gas = np.quantile(FROM_BP[datum](made.gas_age[:, -1]), 0.1)
    assert summary[f"gas_age_p10_{datum}"].iloc[-1] == pytest.approx(gas)
    assert (summary.accumulation_p10 < summary.accumulation_p90).all()
    members = table(export(made.path, "csv", "--members", 2, "--age-datum", datum))
    np.testing.assert_allclose(members[f"member_30_{datum}"], stated[30])

    for kind in ("csv", "noaa"):
        text = export(made.path, kind, "--age-datum", datum)
        assert ("1950" in "".join(line for line in text.splitlines() if "#" in line)) == (
            datum == "BP"
        )
        columns = {
            "age_column": f"age_median_{datum}",
            "accumulation_column": "accumulation_median",
        }
        frame = read_comparison(ComparisonTable(file=tmp_path / "out.txt", **columns)).frame
        np.testing.assert_allclose(frame.age, np.median(made.age, axis=0), atol=0.01)
    assert f"Earliest_Year: {np.median(stated[:, -1]):.0f}\n" in text
    assert f"# 202.5\t{FROM_BP[datum](8400)}\t200\t" in text and "new ages are in" in said


def test_depths_of_calendar_years(make):
    chronology = agescale.open_chronology(make().path)
    years = chronology.depth_at(-3050, age_datum="CE")
    assert years.age_CE[0] == -3050
    assert years.iloc[0, 1:].tolist() == chronology.depth_at(5000).iloc[0, 1:].tolist()
    with pytest.raises(agescale.InputError, match=r"5000 CE lies outside .* to 1\d+\.\d+ CE"):
        chronology.depth_at(5000, age_datum="CE")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_gas_ages_in_calendar_years_as_lipd(export, make):
    made, lipd = make(gas=True), LiPD()
    lipd.load(str(export(made.path, "lipd", "--gas", "--age-datum", "CE")))
    (ensemble,) = lipd.get_ensemble_tables().itertuples()
    assert ensemble.ensembleVariableUnits == "yr AD" and ensemble.datasetName.endswith(".gas")
    np.testing.assert_array_equal(ensemble.ensembleDepthValues, made.depth[70:])
    np.testing.assert_allclose(ensemble.ensembleVariableValues, 1950 - made.gas_age[:, 70:].T)


def test_gas_ages_and_their_difference_from_the_ice(cli, export, tmp_path):
    made = straight_core(tmp_path / "c.nc", size=30, gas=True, archive="ice")
    gas = table(export(made.path, "csv", "--members", "all", "--gas")).set_index("depth")
    np.testing.assert_allclose(gas, made.ages(np.arange(15, 96)).T, atol=0.01)
    text = export(made.path, "csv", "--members", "all", "--delta-age", "--age-datum", "CE")
    np.testing.assert_allclose(table(text).delta_age_member_7, 5 * made.slowness[7], atol=0.01)
    chronology = agescale.open_chronology(made.path)
    delta = chronology.delta_age_at([10, 50.5])
    np.testing.assert_allclose(delta.delta_age_sd, [np.nan, 5 * made.slowness.std(ddof=1)], 1e-3)
    members = chronology.members([50.5], variable="delta_age")[:, 0]
    np.testing.assert_allclose(members, 5 * made.slowness, atol=0.01)
    for options in (["csv", "--gas"], ["noaa", "--gas"], ["lipd", "--delta-age"]):
        assert "--members" in cli("export", made.path, "--format", *options, status=2).err


def test_the_summary_has_further_bands_and_water_equivalent(date, export, make):
    levels = np.repeat(np.arange(7.0)[:, None], 151, axis=1)
    made = make(
        profiles={"age_sd_relative": (np.linspace(1, 151, 151), YEARS)},
        tables={"delta_age_quantile": (("quantile", "depth"), levels)},
        descriptions={"delta_age_quantile": {"long_name": "quantiles of Δage", "units": "yr"}},
    )
    summary = table(export(made.path, "csv", "--age-datum", "CE"))
    assert summary.loc[0, ["delta_age_p2.5", "delta_age_median"]].tolist() == [0, 3]
    assert list(summary)[2:4] == ["age_sd", "age_sd_relative"]
    np.testing.assert_allclose(summary.water_equivalent_p90, 0.917 * summary.accumulation_p90, 1e-4)
    water = agescale.open_chronology(made.path).members([20], variable="water_equivalent")
    np.testing.assert_allclose(water[:, 0], 0.917 * made.accumulation[:, 10])
    dated, _ = date(made.path, "depth\n12.5\n")
    assert list(dated)[2:4] == ["age_sd", "age_sd_relative"] and dated.age_sd_relative[0] == 3.5
    assert "water" not in export(make(origin={"archive": "sediment"}).path, "csv")


def test_samples_of_a_gas_get_a_warning_without_gas(date, make):
    methane, made = "depth (m),CH4 (ppb)\n250,655\n", make(gas=True)
    said = date(made.path, methane)[1]
    assert "warning: “CH4 (ppb)”" in said and "Use --gas." in said
    assert "warning" not in date(made.path, methane, "--gas")[1]
    assert "lock_in_depth" in date(make().path, methane)[1]
    lake = make(origin={"archive": "sediment"})
    assert "warning" not in date(lake.path, "depth,d15N\n250,5\n")[1]


def test_hiatuses_and_slumps_are_dated_and_named(cli, date, export, tmp_path):
    verdict = Verdict(converged=True, summary="", warnings=["Far off."], faults=["Far off."])
    made = straight_core(tmp_path / "c.nc", hiatus=40.5, slump=(60.0, 65.0), verdict=verdict)
    depths = [40.4, 40.5, 40.6, 62]
    dated, said = date(made.path, "depth\n" + "\n".join(map(str, depths)))
    np.testing.assert_allclose(dated.age_median, np.median(made.ages(depths), axis=0), atol=0.2)
    notes = [note.split(":")[0].removeprefix("DO NOT USE") for note in dated.age_note]
    assert notes == ["", ". a hiatus may lie here", "", ". in a slump"]
    assert "DO NOT USE: Far off." in said
    slices, _ = date(made.path, "top,bottom\n40,40.5\n40.5,41\n40.4,41\n")
    assert slices.age_note.str.contains("hiatus").tolist() == [False, False, True]
    for kind in ("csv", "noaa"):
        text = export(made.path, kind)
        assert (
            f"Hiatus at 40.5 m in 100% of the members: it lasts {np.median(made.gap):.0f}" in text
        )
        assert "Slump from 60 to 65 m" in text and "\n40.500001" in text
    assert "backwards" not in cli("export", made.path, "--format", "lipd").err


def test_exports_keep_limits_and_rejected_dates_apart_from_dates(export, make):
    ties = {"depth": [50.0, 60, 70], "age": [1500.0, 1000, 9000], "sigma": [50.0] * 3}
    ties |= {"limit": [0, 1, -1], "rejected": [True, False, False], "thickness": [0.02, 0, 0]}
    made = make(ties=pd.DataFrame(ties))
    assert (
        "# depth_m\tage_calBP\tage_1s_err\tused\tlabel\tthickness_m\trejected\tlimit\n"
        "# 50\t1500\t50\t0\t\t0.02\t1\tnone\n"
        "# 60\t1000\t50\t1\t\t0\t0\tminimum age\n"
        "# 70\t9000\t50\t1\t\t0\t0\tmaximum age\n"
    ) in export(made.path, "noaa")
    with zipfile.ZipFile(export(made.path, "lipd")) as bag:
        (entry,) = json.loads(bag.read("bag/data/metadata.jsonld"))["chronData"][0][
            "measurementTable"
        ]
        names = [column["variableName"] for column in entry["columns"]]
        rows = pd.read_csv(bag.open(f"bag/data/{entry['filename']}"), names=names)
    assert rows.limit[1] == "minimum age" and rows.thickness[0] == 0.02
    assert (rows.used.tolist(), rows.rejected.tolist()) == ([0, 1, 1], [1, 0, 0])
    for datum in FROM_BP:
        spec = TieTable(file=export(made.path, "lipd", "--age-datum", datum), sigma=1)
        back = read_tie_points(spec).frame
        assert back.limit.tolist() == [0, 1, -1] and back.age.tolist() == [1500, 1000, 9000]
        assert back.rejected.tolist() == [True, False, False] and back.thickness[0] == 0.02


def test_depths_in_water_equivalent_need_a_density(cli, date, make, tmp_path):
    made, text = make(), "depth (m w.e.),x\n10,1\n20,2\n"
    (tmp_path / "rho.csv").write_text("depth (m),density (kg/m3)\n0,500\n100,500\n")
    dated, _ = date(made.path, text, "--density", "rho.csv")
    np.testing.assert_allclose(dated.age_median, np.median(made.age[:, [10, 30]], axis=0), 1e-5)
    assert "--density" in cli("date", made.path, "s.csv", status=2).err
    means = cli("proxy", "means", made.path, "s.csv", "--density", "rho.csv", "--edges", 700, 1000)
    assert 1 < table(means.out).mean_median[0] < 2
