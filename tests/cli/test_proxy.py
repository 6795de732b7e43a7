"""`agescale proxy`, on simulated cores with straight members."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image
from straight_cores import straight_core

from agescale.results.provenance import Verdict

DEPTH = np.arange(20.125, 100, 0.25)


@pytest.fixture
def made(tmp_path):
    def wave(depth):
        return np.sin(depth) + np.sin(depth**1.3 / 2)

    columns = {"depth (m)": DEPTH, "slope": DEPTH, "step": np.interp(DEPTH, [48, 52], [5, 2])}
    columns |= {"wave": wave(DEPTH), "CH4 (ppb)": wave(DEPTH - 4), "DBD (kg/m3)": 500}
    pd.DataFrame(columns).to_csv(tmp_path / "r.csv", index=False)
    straight_core(tmp_path / "mud.nc", size=50)
    return straight_core(tmp_path / "ice.nc", size=50, gas=True, archive="ice")


@pytest.fixture
def proxy(cli, made):
    def proxy(words, status=0):
        printed = cli("proxy", *words.split(), status=status)
        return pd.read_csv(io.StringIO(printed.out)) if printed.out else None, printed.err

    return proxy


def test_means_and_fluxes(proxy, made, tmp_path):
    table, said = proxy("means ice.nc r.csv --value-column slope --width 1000 --age-datum b2k")
    row = table.set_index("age_young_b2k").loc[5000]
    assert row.mean_median == pytest.approx(np.median((5450 - made.start) / made.slowness), 1e-4)
    assert "The means are of slope" in said and "warning" not in said
    words = "fluxes mud.nc r.csv --value-column step --edges 3000 4000"
    for density in ("--bulk-density 0.5", "--bulk-density-column 6"):
        table, _ = proxy(f"{words} {density}")
        assert table.flux_median[0] == pytest.approx(np.median(250 / made.slowness), 1e-3)
    assert table.age_BP[0] == 3500
    assert "Set --bulk-density in g/cm³" in proxy(words, 2)[1]
    proxy(f"{words} --bulk-density 0.5 -o flux.xlsx")
    header, values = openpyxl.load_workbook(tmp_path / "flux.xlsx").active.values
    assert values[header.index("flux_median")] == table.flux_median[0]


def test_the_age_of_a_feature(proxy, made):
    expected = np.median(made.ages([52]))
    for words in ("52", "r.csv --value-column step --find onset --within 40 60"):
        assert proxy(f"feature ice.nc {words}")[0].age_median_BP[0] == pytest.approx(
            expected, abs=1
        )
    table, _ = proxy("feature ice.nc 57 --gas --depth-sigma 0.001 --age-datum CE")
    assert table.gas_age_median_CE[0] == pytest.approx(1950 - expected, abs=1)


def test_leads_of_ice_over_gas(proxy, made):
    metre = np.median(made.slowness)
    records = "lead ice.nc r.csv r.csv --value-column wave --second-value-column CH4"
    table, said = proxy(f"{records} --second-gas")
    assert table.lead_median[0] == pytest.approx(metre, abs=2) and "warning" not in said
    table, said = proxy(records)
    assert table.lead_median[0] == pytest.approx(-4 * metre, abs=3) and "Use --second-gas" in said
    found = "r.csv --second-value-column step --second-find end --second-within 40 60"
    assert proxy(f"lead ice.nc 50 {found}")[0].lead_median[0] == pytest.approx(2 * metre, abs=1)


def test_another_core_must_be_linked_or_called_independent(proxy, tmp_path):
    verdict = Verdict(converged=False, summary="R-hat is 1.3.")
    straight_core(tmp_path / "other.nc", size=30, verdict=verdict)
    words = "lead ice.nc 50 40 --second-chronology other.nc"
    assert "set --independent" in proxy(words, 2)[1]
    table, said = proxy(f"{words} --independent")
    assert table.note[0] == "NOT CONVERGED" and "other: NOT CONVERGED" in said
    assert table.lead_median[0] == pytest.approx(1000, abs=80) and "as independent" in said


def test_a_plot(cli, made, tmp_path):
    cli("proxy", "plot", "ice.nc", "r.csv", "--value-column", "wave", "--between", 3000, 6000)
    with Image.open(tmp_path / "r-by-age.png") as picture:
        assert 0.02 < np.mean(np.asarray(picture.convert("L")) < 230) < 0.6
    assert "--force" in cli("proxy", "plot", "ice.nc", "r.csv", status=2).err


def test_a_published_record_moves_to_this_scale(proxy, made, tmp_path):
    (tmp_path / "old.csv").write_text("depth (cm),age (ka b2k)\n0,0.05\n8000,16.05\n")
    (tmp_path / "p.csv").write_text("Age (yr BP),x\n5000,007\n,b\n20000,c\n")
    refusal = proxy("rescale ice.nc p.csv old.csv", 2)[1]
    assert "p.csv, row 4" in refusal and "outside the old scale" in refusal
    table, _ = proxy("rescale ice.nc p.csv old.csv --outside blank")
    assert table.x[0] == "007" and table.traced_depth_m[0] == 25
    assert table.age_median[0] == pytest.approx(np.median(made.ages([25])), abs=0.1)
    assert table.age_note[1:].tolist() == ["no old age", "outside the old scale"]
    (tmp_path / "p.csv").write_text("age (yr),x\n5050,1\n")
    assert "Set --record-datum" in proxy("rescale ice.nc p.csv old.csv", 2)[1]
    assert proxy("rescale ice.nc p.csv old.csv --record-datum b2k")[0].traced_depth_m[0] == 25
    assert "--old-age-column" in proxy("rescale ice.nc p.csv old.csv --old-age-column 7", 2)[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("means ice.nc r.csv", "Set --value-column"),
        ("lead ice.nc r.csv r.csv --value-column 2", "Set --second-value-column"),
        ("means ice.nc deep.csv", "--outside skip"),
        ("means ice.nc r.csv --value-column 2 --edges 5", "two or more"),
        ("means mud.nc r.csv --value-column 2 --gas", "lock_in_depth"),
        ("feature ice.nc r.csv --value-column 2", "Add --find"),
        ("feature ice.nc r.csv --find peak", "go together"),
        ("feature ice.nc 50 --depth-unit cm", "is a depth in metres"),
        ("feature ice.nc 500", "outside the chronology"),
        ("lead ice.nc 50 r.csv --second-value-column 2", "two features"),
        ("plot ice.nc r.csv -o a.jpg", ".png"),
        ("means ice.nc r.csv -o r.csv --force", "replace an input"),
    ],
)
def test_a_fault_gives_one_message(proxy, tmp_path, words, message):
    (tmp_path / "deep.csv").write_text("depth,x\n20,1\n30,2\n200,3\n")
    table, said = proxy(words, 2)
    assert table is None and message in said.splitlines()[-1] and "outside=" not in said


def test_members_that_run_backwards_are_put_in_order_with_a_warning(proxy, make):
    rough, smooth = make("rough.nc", noise=30), make("smooth.nc")
    words = "r.csv --value-column slope --edges 1000 2000"
    table, said = proxy(f"means {rough.path.name} {words}")
    expected = proxy(f"means {smooth.path.name} {words}")[0].mean_median[0]
    assert table.mean_median[0] == pytest.approx(expected, abs=0.3) and "put in order" in said
