"""Tables of radiocarbon dates, on invented straight curves whose calibration is known."""

import numpy as np
import pytest
from pydantic import ValidationError

from agescale.config.base import Settings
from agescale.config.observations import CURVES, RadiocarbonTables
from agescale.errors import InputError
from agescale.project import tables_in
from agescale.tables.observations import merged_ties, sources_of
from agescale.tables.read_observations import read_observations

# Each curve has μ = t + this offset, and no uncertainty of its own.
OFFSETS = {"intcal20": 100, "marine20": 600, "shcal20": 140}


class Site(Settings):
    radiocarbon_dates: RadiocarbonTables = ()
    latitude: float | None = None

    def archive_kind(self):
        return "sediment"


@pytest.fixture
def curve(saved):
    def write(offset):
        rows = "".join(f"{age},{age + offset},0\n" for age in range(20_000, -1, -5000))
        return {"file": saved("# cal BP,14C age,Sigma\n" + rows, f"{offset}.14c")}

    return write


@pytest.fixture
def read(saved, curve):
    def read(content, latitude=None, **keys):
        site = Site(
            radiocarbon_dates={"file": saved(content, "core.csv"), **keys}, latitude=latitude
        )
        for table in tables_in(site):
            for name, public in CURVES.items():
                if table.public == public:  # as the workflow supplies a public file
                    vars(table).update(curve(OFFSETS[name]))
        return read_observations(site)

    return read


def rows_of(tables):
    ties = merged_ties(tables)
    return np.c_[ties.depth, ties.value, ties.sigma]


def test_bacons_four_columns_are_in_centimetres_with_1σ_on_intcal20(read):
    (table,) = read("labID, age, error, depth\nA-1, 1100, 30, 1.5\nA-2, 2100, 40, 90\n")
    np.testing.assert_allclose(rows_of([table]), [[0.015, 1000, 30], [0.9, 2000, 40]])
    assert (table.kind, table.robust, table.labels) == ("radiocarbon_dates", True, ["A-1", "A-2"])
    assert table.calibrated.curve.name == "IntCal20"
    assert [source.role for source in table.sources] == ["radiocarbon dates", "calibration curve"]


@pytest.mark.parametrize(
    "names", ["cc,delta.R,delta.STD,t.a,t.b", "cc,dR,dSTD,ta,tb", "c,d.R,std,sta,stb"]
)
def test_each_of_bacons_rows_has_its_own_curve_and_reservoir(read, names):
    tables = read(
        f"labID,age,error,depth,{names}\ntop,-60,5,0,0,0,0,33,34\na,1100,30,20,1,0,0,3,4\n"
        "b,2550,30,40,2,-50,40,3,4\nc,3140,20,60,3,0,0,3,4\nash,4000,10,80,0,0,0,3,4\n"
    )
    expected = [[0, -60, 5], [0.2, 1000, 30], [0.4, 2000, 50], [0.6, 3000, 20], [0.8, 4000, 10]]
    np.testing.assert_allclose(rows_of(tables), expected)
    assert [table.kind for table in tables] == [*["radiocarbon_dates"] * 3, "tie_points"]
    assert merged_ties(tables).rows == [2, 3, 4, 5, 6]
    assert len(sources_of(tables)) == 4 and not sources_of(tables)[0].warnings


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("depth,age,error\n2,2700,30\n", {"reservoir_age": 100, "reservoir_age_sigma": 40}),
        ("Lab-ID depth age age_unc res_age res_unc\nx 2 2700 30 100 40\n", {}),
        ("Depth (cm),14C age (yr BP),± (2σ),ΔR,ΔR error (2σ)\n200,2700,60,100,80\n", {}),
        ("Depth [m],Age dated [ka],Age error [ka],Reservoir age [ka],±\n2,2.7,0.03,0.1,0.04\n", {}),
        ("depth,14C age,error,cal age BP,cal error\n2,2600,50,2222,70\n", {}),
        (
            "depth,age,error,error_type,Reservoir (yr),Reservoir Error (+/- yr)\n"
            "2,2700,30,sd,100,40\n",
            {},
        ),
        ("labID,age,error,depth (m)\nx,2600,50,2\n", {}),
        ("2 2600 50\n", {}),
    ],
)
def test_other_layouts(read, content, keys):
    np.testing.assert_allclose(rows_of(read(content, curve="marine20", **keys)), [[2, 2000, 50]])


def test_clams_layout_has_calendar_ages_in_a_column_of_their_own(read):
    tables = read("ID,C14_age,cal_age,error,reservoir,depth\ntop,,-50,5,,0\na,1300,,30,200,31\n")
    np.testing.assert_allclose(rows_of(tables), [[0, -50, 5], [0.31, 1000, 30]])
    assert not sources_of(tables)[0].warnings


def test_own_curves_by_default_by_number_and_by_name(read, curve):
    content = (
        "depth,age,error,calib\n1,1300,30,\n2,2300,30,4\n3,3400,30,Lagoon\n4,4100,30,intcal20\n"
    )
    curves = {"lagoon": curve(400), "intcal20": "intcal20"}
    found = rows_of(read(content, curve=curve(300), curves=curves))
    np.testing.assert_allclose(found[:, 1], [1000, 2000, 3000, 4000])


def test_only_the_curves_that_may_be_needed_are_fetched():
    def public(**keys):
        site = Site(radiocarbon_dates={"file": "a.csv", **keys})
        assert Site.model_validate_json(site.model_dump_json()) == site
        return {table.public for table in tables_in(site)} - {None}

    assert public() == set(CURVES.values())
    assert public(curve="SHCal20") == {CURVES["shcal20"]}
    assert public(curve={"file": "own.14c"}) == set()
    with pytest.raises(ValidationError, match="Did you mean `intcal20`"):
        public(curve="intcal13")


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        ("x,20200,500,9,1", {}, "row 2.*beyond IntCal20.*minimum age"),
        ("x,400,30,9,2", {}, "beyond Marine20"),
        ("x,-300,30,9,1", {}, "bomb peak"),
        ("x,900,30,9,1", {"reservoir_age": 900}, "beyond IntCal20"),
        ("x,900,30,9,4", {}, "Curve 4 is your own"),
        ("x,900,30,9,7", {}, "“7” is not known"),
        ("x,900,30,9,2", {"curve": "intcal20"}, r"curves: \[marine20\]"),
        ("x,900,30,9,1", {"age_datum": "b2k"}, "count from 1950"),
        ("x,-900,30,9,0", {}, "not possible"),
    ],
)
def test_faulty_rows_are_refused(read, rows, keys, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        read(f"labID,age,error,depth,cc\n{rows}\n", **keys)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("depth,cal age (yr BP),error\n1,900,30\n", {}, "calibrated already"),
        ("depth,age,error,type\n1,900,30,14C\n2,1900,9,Tephra\n", {}, "row 3.*`where`"),
        ("depth,age,error,local reservoir shift\n1,900,30,50\n", {}, "`reservoir_column`"),
        ("depth,age,error,dR\n1,900,30,50\n", {"reservoir_age": 9}, "Remove one"),
    ],
)
def test_what_would_be_misread_is_refused(read, content, keys, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        read(content, **keys)


def test_doubts_become_warnings(read):
    def warnings(rows, **keys):
        return " ".join(read(f"depth,age,error\n{rows}\n", **keys)[0].sources[0].warnings)

    assert warnings("9,15000,400") == ""
    assert "cut off" in warnings("9,19900,400")
    assert "southern hemisphere" in warnings("9,15000,400", latitude=-40)
    assert warnings("9,15000,400", latitude=-40, curve="intcal20") == ""
    assert "as in Paleochrono" in warnings("0.1,10,30", reduction="paleochrono")


def test_a_reduced_date_has_no_density_and_says_so(read):
    (table,) = read("depth,age,error\n1,1100,30\n", reduction="moments")
    assert table.calibrated is None and table.value == pytest.approx([1000])
    assert any("Gaussian" in line for line in table.sources[0].understood)


@pytest.mark.parametrize(
    ("name", "land", "sea", "warned"),
    [
        ("Curve used", "IntCal20", "Marine 20", False),
        ("anything", "intcal20.14c", "MARINE20", False),
        ("Calibration dataset", "NA", "marine2020", False),
        ("Environment", "terrestrial", "Marine", True),
        ("marine?", "no", "yes", True),
    ],
)
def test_a_column_gives_each_rows_curve(read, name, land, sea, warned):
    tables = read(f"depth,14C age,error,{name}\n1,1100,30,{land}\n2,2600,40,{sea}\n")
    np.testing.assert_allclose(rows_of(tables), [[1, 1000, 30], [2, 2000, 40]])
    assert [name in warning for warning in tables[0].sources[0].warnings] == [True] * warned


def test_the_reservoir_age_of_a_table_with_marine_rows_is_their_ΔR(read):
    text = "depth,14C age,error,setting\n1,1100,30,terrestrial\n2,2700,30,marine\n"
    land, sea = read(text, reservoir_age=100, reservoir_age_sigma=40)
    np.testing.assert_allclose(rows_of([land, sea]), [[1, 1000, 30], [2, 2000, 50]])
    assert (land.shared_sigma.tolist(), sea.shared_sigma.tolist()) == ([0], [40])
    assert land.file == sea.file and not land.sources[0].warnings


def test_only_the_tables_own_reservoir_error_is_shared(read):
    text = "depth,age,error,cc\n1,1100,30,1\n2,2000,9,0\n"
    dates, calendar = read(text, reservoir_age_sigma=40)
    assert (dates.shared_sigma.tolist(), calendar.shared_sigma.tolist()) == ([40], [0])
    assert dates.calibrated.radiocarbon_sigma.tolist() == [50]
    assert read(text, reservoir_age_sigma=40, reduction="paleochrono")[0].shared_sigma is None
    (own,) = read("depth,age,error,ΔR\n1,1700,30,100 ± 40\n", curve="marine20")
    assert own.shared_sigma is None and own.sigma == pytest.approx([50])


@pytest.mark.parametrize(
    "text",
    [
        "depth (m),age,error,agetype\n0.1,-20,5,Calendar years BP\n"
        "1,1100,30,Radiocarbon years BP\n",
        "depth (m),age,error,Type of date\n0.1,-20,5,210Pb\n1,1100,30,AMS\n",
        "depth (m),age,error,unit\n0.1,1970,5,cal AD\n1,1.1,0.03,14C ka BP\n",
        "depth (m),age,error,calibrated\n0.1,-20,5,yes\n1,1100,30,no\n",
        "depth (m),age,error,is_14C\n0.1,-20,5,0\n1,1100,30,1\n",
        "depth (m),age,error,kind\n0.1,-20,5,calendar\n1,1100,30,radiocarbon\n",
        "depth (m),age,error\n0.1,1970 CE,5\n1,1100,30\n",
        "depth (m),age14C,age14CUnc,age,ageUnc\n0.1,NA,NA,-20,5\n1,1100,30,NA,NA\n",
        "depth (m),14C age,±,year (AD),± (2σ)\n0.1,,,1970,10\n1,1100,30,950,60\n",
        "depth (m),14C age,calendar age,error\n0.1,,-20,5\n1,1100,,30\n",
        "ID,C14_age,cal_yr,error,offset,depth,thickness\na,,-20,5,,10,1\nb,1400,,30,300,100,1\n",
        "id,ages,ageSds,position,thickness,calCurves\na,-20,5,10,0,normal\n"
        "b,1100,30,100,4,intcal20\n",
        "depth,agelimitolder,agelimityounger,chroncontrolage,chroncontroltype\n"
        "10,-15,-25,-20,Core top\n100,1130,1070,1100,Radiocarbon\n",
    ],
)
def test_calendar_ages_among_radiocarbon_dates(read, text):
    tables = read(text)
    np.testing.assert_allclose(rows_of(tables), [[0.1, -20, 5], [1, 1000, 30]])
    assert not tables[0].sources[0].warnings


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("depth,F14C,F14C error\n2,0.5,0.002\n", {}),
        ("depth,Fraction modern,±\n2,0.5,0.002\n", {}),
        ("depth,pMC,error (2σ)\n2,50,0.4\n", {}),
        ("depth,14C age,error,Fm,Fm err\n2,,,0.5,0.002\n", {}),
        ("depth,14C age (yr BP),error (yr),unit\n2,50,0.2,pMC\n", {}),
        ("depth,14C age\n2,50 ± 0.2 pMC\n", {}),
        ("2 0.5 0.002\n", {"age_unit": "F14C"}),
    ],
)
def test_activities_become_radiocarbon_ages(read, text, keys):
    (table,) = read(text, **keys)
    assert table.calibrated.radiocarbon_age == pytest.approx([5568.05], abs=0.01)  # a half-life
    assert table.calibrated.radiocarbon_sigma == pytest.approx([8033 * 0.004])


def test_limits_are_put_on_the_calendar_scale(read):
    rows = "0.1,modern,\n0.2,<400,\n2,2100,30\n8,>10100,\n9,>45000,1000\n"
    dates, limits = read(f"depth,age,error\n{rows}")
    assert dates.value == pytest.approx([2000]) and "row 2" in dates.sources[0].warnings[0]
    assert limits.limit.tolist() == [-1, 1, 1] and limits.calibrated is None
    # The last is half a Gaussian, cut off by the end of the curve at 20,000.
    assert limits.value == pytest.approx([300, 10_000, 20_000 - 1000 * np.sqrt(2 / np.pi)], abs=1)
    assert limits.sigma[:2] == pytest.approx([30, 202])
    (background,) = read("depth,F14C,error\n9,0.05,0.1\n")
    assert background.limit == [1] and background.value == pytest.approx(-8033 * np.log(0.2) - 100)


def test_a_column_that_calls_most_rows_radiocarbon_dates_names_the_others(read):
    rows = "1,1100,30,14C wood\n2,2100,30,14C sediment\n3,3000,200,other\n"
    (warning,) = read(f"depth,age,error,Category\n{rows}")[0].sources[0].warnings
    assert "“Category” says “other”: row 4" in warning


def test_a_rejected_date_is_calibrated_unless_it_is_beyond_the_curve(read):
    (table,) = read("depth,age,error\n1,1100,30\n2,9100,30\n3,-900,30\n", reject=[3, 4])
    assert table.used.tolist() == [True, False] and table.value == pytest.approx([1000, 9000])
    assert any("rejected and beyond" in line for line in table.sources[0].understood)


def test_a_date_on_the_bomb_peak_has_two_narrow_peaks(read, saved):
    """On straight flanks each peak is a Gaussian, whose mass goes as 1 / slope."""
    bomb = {"file": saved("-60 -400 0\n-14 -5000 0\n-10 -200 0\n", "bomb.14c")}
    (table,) = read("depth,age,error\n0.1,-2600,20\n", bomb_curve=bomb)
    ages, density = table.calibrated.density(0)
    for peak, slope in ((-38, 100), (-12, 1200)):
        near = np.abs(ages - peak) < 1.5
        mass = np.trapezoid(density[near], ages[near])
        variance = np.trapezoid((density * (ages - peak) ** 2)[near], ages[near]) / mass
        assert (mass, np.sqrt(variance)) == pytest.approx((1200 / 13 / slope, 20 / slope), rel=1e-3)
    assert table.value == pytest.approx([(-38 * 12 - 12) / 13], abs=0.01)
    grid, mean = table.calibrated.on_grids(50)
    assert mean.sum() * np.diff(grid)[0, 0] == pytest.approx(0.999)


@pytest.mark.parametrize(
    ("extra", "keys", "message"),
    [
        ("hard-water correction (yr)|300", {}, "“hard-water.*`reservoir_column`.*`ignore_columns`"),
        ("offset|300", {}, "“offset”"),
        ("DCF (%)|12", {}, "“DCF"),
        ("Calibration|IntCal13", {}, "curves: {intcal13: intcal20}"),
        ("realm|marine", {"curve": "intcal20"}, r"“realm”.*curves: \[marine20\]"),
        ("realm,reservoir age|marine,400", {}, "ΔR or their whole reservoir age"),
    ],
)
def test_a_correction_or_curve_in_doubt_is_refused_by_name(read, extra, keys, message):
    names, cells = extra.split("|")
    text = f"depth,age,error,{names}\n1,1400,30,{cells}\n"
    with pytest.raises(InputError, match=message):
        read(text, **keys)
    assert not read(text, ignore_columns=4, **keys)[0].sources[0].warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth,age,error\n1,0.86,0.003\n", "F14C or pMC, set `age_unit`"),
        ("depth,F14C,error\n1,86,0.3\n", "`age_unit: pMC`"),
        ("depth,corrected 14C age,error,reservoir\n1,900,30,400\n", "corrected for"),
    ],
)
def test_what_is_no_conventional_age_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("name", "cell", "keys", "warned"),
    [
        ("material", "G. ruber", {}, True),
        ("material", "marine shell", {"reservoir_age": 400}, False),
        ("material", "charcoal", {"curve": "marine20"}, True),
        ("remarks", "value in pMC", {}, True),
        ("% marine", "50", {}, True),
        ("reservoir corrected age", "1000", {}, True),
        ("Age used in model (cal BP)", "1310", {}, False),
        ("material", "210Pb", {}, True),
        ("material", "non-marine gastropod", {}, False),
        ("sample type", "bulk peat", {}, False),
        ("δ13C", "-26.1", {}, False),
        ("C (%)", "42", {}, False),
        ("cal age (yr BP)", "1310", {}, False),
    ],
)
def test_only_a_material_that_suits_another_curve_is_named(read, name, cell, keys, warned):
    warnings = (
        read(f"depth,14C age,error,{name}\n1,1400,30,{cell}\n", **keys)[0].sources[0].warnings
    )
    assert [f"“{name}”" in warning for warning in warnings] == [True] * warned
