"""What a site's other settings do to its tables. All rows are invented."""

from datetime import date

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from agescale.config.observations import IndependentTies, TieTables
from agescale.config.site import Site
from agescale.config.surface import SurfaceAge
from agescale.config.tables import DensityTable, IsotopeTable
from agescale.errors import InputError
from agescale.tables import checks
from agescale.tables.read_observations import read_observations
from agescale.tables.records import read_comparison, read_density, read_isotopes


class Core(Site):
    method: str = "test"
    surface_age: SurfaceAge = 0.0
    tie_points: TieTables = ()
    isotopes: IsotopeTable | None = None
    density: DensityTable | None = None


class GaussianCore(Core):
    tie_points: IndependentTies = ()


@pytest.fixture
def read(saved):
    def read(rows, kind=Core, header="depth,age,1σ", **keys):
        return read_observations(kind(tie_points={"file": saved(f"{header}\n{rows}")}, **keys))

    return read


@pytest.mark.parametrize(
    ("given", "age"),
    [
        (-48, -48),
        ("1998 CE", -48),
        ("AD 1998.5", -48.5),
        ("2 b2k", -48),
        ("1e3", 1000),
        (date(2011, 7, 2), -61.5),
        ("2012-01-01", -62.001),
    ],
)
def test_the_surface_as_a_year_or_a_date(given, age):
    assert TypeAdapter(SurfaceAge).validate_python(given) == age


@pytest.mark.parametrize("given", ["last summer", "2011-13-01", "AD 1998 BP"])
def test_what_is_no_surface_age_is_refused(given):
    with pytest.raises(ValidationError):
        TypeAdapter(SurfaceAge).validate_python(given)


def test_a_surface_age_that_looks_like_a_year_is_named(read):
    (table,) = read("400,4300,40\n", surface_age=1998)
    assert "`1998 CE` or -48" in table.sources[0].warnings[0]
    assert not read("400,4300,40\n", surface_age="1998 CE")[0].sources[0].warnings
    assert "1998 CE" in str(next(checks.conflicts(read("40,300,4\n", surface_age=1998), 1998)))


def test_equivalent_depths_are_converted_in_every_table_of_a_site(saved):
    """With ρ = 0.4 + 0.006 z of ice, 50 m hold 27.5 m of ice, and 100 m hold 70."""
    in_water = [27.5 * 0.917, 70 * 0.917, 170 * 0.917]
    rows = "".join(f"{depth},{100 * n},1\n" for n, depth in enumerate(in_water, 1))
    keys = {
        "tie_points": {"file": saved(f"depth (m w.e.),age,1σ\n{rows}", "ties.csv")},
        "comparison": {"file": saved("depth (m ice eq.),age\n27.5,1\n70,2\n170,3\n", "scale.csv")},
        "isotopes": {"file": saved("top (mwe),bottom (mwe),d18O\n25.2175,64.19,-30\n", "d.csv")},
    }
    with pytest.raises(InputError, match=r"water-equivalent.*`density`"):
        read_observations(Core(**keys))
    site = Core(density={"file": saved("depth,relative density\n0,0.4\n100,1\n")}, **keys)
    assert Core.model_validate_json(site.model_dump_json()) == site
    assert read_observations(site)[0].depth == pytest.approx([50, 100, 200])
    assert read_comparison(site.comparison).frame["depth"].tolist() == pytest.approx([50, 100, 200])
    assert read_isotopes(site.isotopes).frame["depth"][0] == pytest.approx(75)


def test_densities_that_end_in_firn_are_extrapolated_with_a_warning(read, saved):
    depth = np.arange(0, 31.0)
    rows = "".join(f"{z},{1 - 0.6 * np.exp(-z / 35)}\n" for z in depth)
    ice = 200 - 0.6 * 35 * (1 - np.exp(-200 / 35))
    density = {"file": saved(f"depth,relative density\n{rows}", "density.csv")}
    (table,) = read(f"{ice},900,9\n", header="depth (m i.e.),age,1σ", density=density)
    assert table.depth == pytest.approx([200], abs=0.01)
    assert "end in firn" in table.sources[0].warnings[0]


def test_a_table_of_densities_converts_its_own_depths(saved):
    record = read_density(
        DensityTable(file=saved("depth (m w.e.),density (kg/m3)\n1,500\n4,500\n"))
    )
    assert record.frame["depth"].tolist() == pytest.approx([2, 8])


@pytest.mark.parametrize(
    ("rows", "warned"),
    [("25,95.31,0.9\n100,585.47,2.4\n", False), ("50,0.85,0.1\n100,2.45,0.1\n", True)],
)
def test_ages_look_like_ka_only_if_the_core_could_be_that_old(read, rows, warned):
    warnings = read(rows, surface_age=-43)[0].sources[0].warnings
    assert any("look like ka" in warning for warning in warnings) == warned


ROWS = "100,1000,10,,\n200,90,10,,rejected\n300,3000,10,40,\n400,>200,,,\n9000,1,1,,rejected\n"
HEADER = "depth,age,1σ,thickness (m),status"


def test_checks_pass_over_rejected_rows_and_limits(read):
    tables = read(ROWS, header=HEADER)
    checks.check_observations(tables, 0, 500, 0)
    checks.check_within_ice(None, tables, 500)
    assert len(tables[0]) == 5 and not tables[0].sources[0].warnings
    with pytest.raises(InputError, match="nothing to date"):
        checks.check_observations(read("400,>200,\n"), 0, 500, 0)


def test_a_method_without_error_laws_gets_plain_dates_and_says_what_it_lost(read):
    (table,) = read(ROWS, GaussianCore, HEADER)
    assert table.rows == [2, 4] and table.limit is table.used is table.thickness is None
    limits, thickness = table.sources[0].warnings
    assert "maximum ages: row 5" in limits and "uncertainty in row 4" in thickness


def test_samples_that_overlap_may_be_reversed(read):
    header = "top,bottom,age,1σ"
    assert not list(checks.conflicts(read("90,110,3100,5\n100,104,2950,5\n", header=header), 0))
    assert list(checks.conflicts(read("90,100,3100,5\n100,104,2950,5\n", header=header), 0))


def test_honest_dense_ties_pass_and_a_blunder_among_them_does_not(read):
    depth = np.linspace(1, 100, 2000)
    age = 10 * depth + 200 + np.random.default_rng(3).normal(0, 30, 2000)
    assert np.max(np.maximum.accumulate(age) - age) > 4 * np.hypot(30, 30)
    for blunder, count in ((0, 0), (-400, 1)):
        age[1000] += blunder
        rows = "".join(f"{z},{t},30\n" for z, t in zip(depth, age, strict=True))
        assert len(list(checks.conflicts(read(rows), 0))) == count


@pytest.mark.parametrize(
    ("rows", "keys", "advice"),
    [
        ("10,50,1\n20,500,1\n30,900,1\n", {"age_datum": "CE"}, "`age_datum: CE`"),
        ("100000,10,1\n200000,20,1\n", {"depth_unit": "cm"}, "`depth_unit: cm`"),
    ],
)
def test_no_remedy_advises_what_is_set(saved, rows, keys, advice):
    with pytest.raises(InputError) as caught:
        read_observations(Core(tie_points={"file": saved(f"depth,age,1σ\n{rows}"), **keys}))
    assert advice not in caught.value.remedy
