"""Cells and columns that say what each row of tie points means. All rows are invented."""

import numpy as np
import pytest

from agescale.config.observations import Ties
from agescale.errors import InputError
from agescale.tables.read_observations import read_kind

HEADER = "depth (m),age (yr BP),1σ (yr)"


def rows_of(record):
    return record.frame[["depth", "age", "sigma"]].to_numpy().tolist()


def with_column(name, *cells):
    rows = (f"{100 * n},{1000 * n},{10 * n},{cell}\n" for n, cell in enumerate(cells, 1))
    return f"{HEADER},{name}\n" + "".join(rows)


@pytest.mark.parametrize(
    "text",
    [
        "depth,age,1σ,era\n10,1815,1,CE\n20,44,2,BCE\n30,5250,40,b2k\n",
        "depth,date,1σ,\n10,1815,1,A.D.\n20,44,2,B.C.\n30,5200,40,cal BP\n",
        "depth,age,age unit,1σ\n10,135,yr BP,1\n20,-43,yr AD,2\n30,5.2,ka BP,0.04\n",
        "depth,age,1σ (yr),Units\n10,135,1,a\n20,1.993,2,kyr\n30,0.0052,40,Ma\n",
        "depth,age,1σ,agetype\n10,1815,1,Calendar years AD/BC\n"
        "20,1993,2,Calendar years BP\n30,5200,40,Calibrated radiocarbon years BP\n",
        "depth,age,1σ\n10,AD 1815,1\n20,44 BC,2\n30,5200 BP,40\n",
        "depth,age (yr BP),1σ (yr)\n10,1815 CE,1\n20,1993,2\n30,5.2 ka,40\n",
        "depth,age ± 1σ (yr BP)\n10,135±1\n20,1993 +/- 2\n30,5200 +50/-30\n",
        "depth\tage\n1000 cm\t1815 ± 2 CE (2σ)\n20 m\t1993 BP ± 2 (1σ)\n"
        "30 m\t5.2 ± 0.08 ka BP (2σ)\n",
        "Depth;Age ± 2σ (ka BP);Name\n10;0,135 ± 0,002;a\n20;1,993 ± 0,004;b\n30;5,2 ± 0,08;c\n",
        "depth,age,error,level\n10,135,1,1σ\n20,1993,4,2σ\n30,5200,80,2 sigma\n",
        "depth,unit,age,1σ\n1000,cm,135,1\n20,m,1993,2\n30000,mm,5200,40\n",
        "depth,age,error + (1σ),error - (1σ)\n10,135,1,1\n20,1993,3,-1\n30,5200,50,30\n",
        "depth,age,age min (2σ),age max (2σ)\n10,135,133,137\n20,1993,1989,1997\n"
        "30,5200,5100,5260\n",
        "depth,age,err_old (1σ),err_young (1σ)\n10,135,136,134\n20,1993,1995,1991\n"
        "30,5200,5240,5160\n",
        "depth,uncorrected age,1σ,corrected age,1σ\n10,200,1,135,1\n20,2100,1,1993,2\n"
        "30,5300,9,5200,40\n",
        "entity_id,depth_dating,corr_age,corr_age_uncert_pos,corr_age_uncert_neg\n"
        "7,10000,135,2,2\n7,20000,1993,4,4\n7,30000,5200,90,70\n",
    ],
)
def test_each_row_is_read_in_its_own_unit_datum_and_level(ties, text):
    record = ties(text)
    np.testing.assert_allclose(rows_of(record), [[10, 135, 1], [20, 1993, 2], [30, 5200, 40]])
    assert not record.source.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth,age,1σ\n10,1815 AD,1\n20,1500,2\n", "row 3.*`age_datum`"),
        ("depth,age,1σ,unit\n10,1.2,1,ka\n20,1500,2,\n", "row 3.*`age_unit`"),
        ("depth,age,1σ,era\n10,1815,1,CE\n20,150,2,AH\n", "row 3.*“era”.*“AH”"),
        ("depth,age,1σ\n10,1200 14C BP,30\n", "row 2.*`radiocarbon_dates`"),
        ("depth,age,1σ\n10,112 pMC,1\n", "row 2.*`radiocarbon_dates`"),
        ("depth,age,1σ,Dating method\n10,900,9,U/Th\n20,1200,30,AMS 14C\n", "`radiocarbon_dates`"),
        ("depth,age\n10,900 ± 20\n", "1σ or 2σ"),
        ("depth,age,1σ\n10,900 apples,20\n", "not a number"),
        ("depth,age,1σ\n10,900,20\n\n† ka\n", "row 4.*`age_unit`"),
        ("depth,age,1σ\n10,900,20\n\nDatum: 2000 CE\n", "row 4.*`age_datum`"),
        ("depth,age (yr BP)*,1σ\n10,900,20\n\n* before 2000\n", "row 4.*`age_datum`"),
        (
            "depth,age,1σ\n1,900,9\n2,2000,9\n\n15,400,9\n25,600,9\n",
            r"row 5.*`row_range: \[2, 3\]`",
        ),
        (
            "depth,age,1σ\n1,900,9\n2,2000,9\n\n# Other core\n3,3000,9\n4,4000,9\n",
            "row 5.*`row_range",
        ),
        ("depth,age,1σ\n1,900,9\n2,2000,9\n# Rejected dates\n3,300,9\n", "row 4 says.*`row_range"),
        ('R_Date("a", 1200, 30)\n{\n z=145;\n};\n', "OxCal model"),
    ],
)
def test_what_could_be_read_in_two_ways_is_refused(ties, text, message):
    with pytest.raises(InputError, match=message):
        ties(text)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("date_used", ("yes", "no", "yes")),
        ("Used in age model?", ("Y", "N", "Y")),
        ("includeY/N", ("1", "0", "1")),
        ("In model", ("TRUE", "FALSE", "TRUE")),
        ("rejected", ("", "x", "")),
        ("Outlier", ("0", "1", "0")),
        ("Excluded from chronology", ("no", "yes", "no")),
        ("status", ("accepted", "rejected", "accepted")),
        ("Included in Bacon run", ("yes", "no", "yes")),
        ("QC", ("ok", "Not used", "ok")),
        ("Remarks", ("twig", "excluded from the age model", "")),
    ],
)
def test_the_file_may_reject_rows(ties, name, cells):
    record = ties(with_column(name, *cells))
    assert record.frame["rejected"].tolist() == [False, True, False]
    assert any(name in line and "row 3" in line for line in record.source.understood)
    assert not record.source.warnings
    assert "rejected" not in ties(with_column(name, *cells), ignore_columns=name).frame


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("date_used", ("yes", "unknown", "no")),
        ("used", ("x", "", "x")),
        ("flag", ("0", "2", "0")),
        ("outlierProbs", ("0.05", "1", "0.05")),
        ("comment", ("", "reworked; rejected by the authors", "")),
        ("comment", ("", "too little carbon: a minimum age only", "")),
        ("limit", ("", "open", "")),
        ("reworked", ("no", "yes", "no")),
        ("Reason for rejection", ("", "too young", "")),
        ("datum", ("1950", "2000", "1950")),
        ("comment", ("ash", "age in ka", "")),
        ("age scale", ("GICC05", "WD2014", "GICC05")),
        ("Ice/gas", ("ice", "air", "ice")),
        ("offset (yr)", ("0", "50", "0")),
    ],
)
def test_a_column_that_might_change_a_row_is_named(ties, name, cells):
    (warning,) = ties(with_column(name, *cells)).source.warnings
    assert f"“{name}”" in warning and "`ignore_columns`" in warning
    assert not ties(with_column(name, *cells), ignore_columns=[4]).source.warnings


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Unit", ("A", "B", "C")),
        ("Lithological unit", ("Ia", "II", "III")),
        ("analyst", ("AD", "MA", "AD")),
        ("sample", ("A-1", "A-2", "Y-1")),
        ("event", ("Tambora 1815 AD", "79 CE", "Mazama")),
        ("age scale", ("GICC05",) * 3),
        ("replicate", ("yes", "no", "no")),
        ("material", ("wood", "bulk", "tephra")),
        ("weight (mg)", ("1.2", "0.4", "3")),
        ("δ13C correction", ("-25", "-27", "-26")),
        ("SO4 (ppb)", ("<5", "120", "<5")),
        ("comment", ("not rejected", "used for the pollen zone", "max sulfate")),
        ("status", ("measured", "measured", "measured")),
        ("layer thickness (m)", ("0.2", "0.1", "0.05")),
        ("tephra thickness (cm)", ("2", "1", "5")),
    ],
)
def test_descriptive_columns_change_nothing_and_make_no_noise(ties, name, cells):
    record = ties(with_column(name, *cells))
    assert list(record.frame) == ["depth", "age", "sigma", "label", "row"]
    assert rows_of(record) == [[100, 1000, 10], [200, 2000, 20], [300, 3000, 30]]
    assert not record.source.warnings


def test_doubts_below_and_beside_the_table_are_named(ties):
    plain = "depth,age (yr BP),1σ,name\n1,900,9,a\n2,2000,9,b*\n"
    assert "row 5 says" in ties(plain + "\n* Excluded from the model\n").source.warnings[0]
    assert "row 5 says" in ties(plain + "\n# Glacial\n3,3000,9,c\n4,4000,9,d\n").source.warnings[0]
    assert not ties(plain + "\n3,3000,9,c\n4,4000,9,d\n").source.warnings
    two = "depth,age (yr BP),1σ,year (CE)\n1,,,1963\n2,2000,9,\n"
    assert "“year (CE)” has an age: row 2" in ties(two).source.warnings[0]


LABELLED = (
    "depth,cal age (yr BP),1σ,material,Lab code\n100,1000,10,ash,Poz-1\n"
    "200,?,,ash,Poz-2\n300,90,30,ash,4\n400,4000,40,ash,77\n"
)


@pytest.mark.parametrize("third", [4, "4", "row 4"])
def test_reject_takes_labels_and_rows_and_keeps_what_can_be_drawn(saved, third):
    (table,) = read_kind("tie_points", [Ties(file=saved(LABELLED), reject=["poz-2", third, 77])])
    assert (table.rows, table.labels) == ([2, 4, 5], ["Poz-1", "4", "77"])
    assert (table.rejected.tolist(), table.used.tolist()) == ([0, 1, 1], [1, 0, 0])


@pytest.mark.parametrize(
    ("text", "reject", "message"),
    [
        (LABELLED, "Poz-11", "no row has that label. Did you mean “Poz-1”"),
        (LABELLED, 1, "neither a row that is read nor a label.*rows 2 to 5"),
        (LABELLED.replace(",77", ",2"), 2, "both a row and the label of row 5"),
    ],
)
def test_reject_must_name_one_thing(ties, text, reject, message):
    with pytest.raises(InputError, match=message):
        ties(text, reject=reject)


@pytest.mark.parametrize(
    "text",
    [
        "depth,age (yr BP),1σ\n1,<300,\n2,2000,9\n3,> 45000,500\n",
        "depth,age (yr BP),1σ\n1,younger than 300,0\n2,2000,9\n3,≥45 ka,0.5\n",
        "depth,year (CE),1σ\n1,>1650,\n2,-50,9\n3,<-43050,500\n",
        "depth,,age (yr BP),1σ\n1,<,300,\n2,=,2000,9\n3,>,45000,500\n",
        "depth,year (CE),1σ,constraint\n1,1650,,maximum age\n2,-50,9,\n3,-43050,500,minimum age\n",
        "depth,age (yr BP),1σ,infinite\n1,<300,,FALSE\n2,2000,9,FALSE\n3,45000,500,TRUE\n",
        "depth,age (yr BP),1σ,note\n1,300,,maximum age\n2,2000,9,tephra\n3,45000,500,Minimum age\n",
    ],
)
def test_limits_are_in_the_sense_of_years_before_1950(ties, text):
    record = ties(text)
    assert rows_of(record) == [[1, 300, 3], [2, 2000, 9], [3, 45000, 500]]
    assert record.frame["limit"].tolist() == [-1, 0, 1] and not record.source.warnings


def test_limit_column_reads_comments(ties):
    text = with_column("comment", "max sulfate", "little carbon: a minimum age", "")
    assert ties(text, limit_column="comment").frame["limit"].tolist() == [0, 1, 0]


def test_limits_cannot_be_correlated(saved):
    with pytest.raises(InputError, match=r"row 3.*correlated"):
        read_kind("tie_points", [Ties(file=saved(f"{HEADER}\n1,9,1\n2,>90,1\n"), correlation=0.5)])


@pytest.mark.parametrize(
    ("columns", "first", "second", "keys"),
    [
        ("top (cm),bottom (cm)", "10,14", "50,", {}),
        ("depth", "10-14 cm", "50 cm", {}),
        ("depth (cm)", "10 – 14", "50", {}),
        ("depth (cm),thickness", "12,4", "50,", {}),
        ("depth (m),Sample thickness (mm)", "0.12,40", "0.5,0", {}),
        ("top depth (cm),thickness", "10,4", "50,NA", {}),
        ("depth (m),h", "0.12,4", "0.5,", {"thickness_column": "h", "thickness_unit": "cm"}),
    ],
)
def test_a_samples_thickness(ties, columns, first, second, keys):
    frame = ties(f"{columns},age,1σ\n{first},900,20\n{second},2000,40\n", **keys).frame
    assert frame[["depth", "thickness"]].to_numpy().tolist() == [[0.12, 0.04], [0.5, 0]]


def test_a_thickness_in_another_unit_than_the_depths_is_refused(ties):
    with pytest.raises(InputError, match="`thickness_unit`"):
        ties("depth (m),thickness,age,1σ\n0.5,1,900,20\n1.5,1,2000,40\n")
