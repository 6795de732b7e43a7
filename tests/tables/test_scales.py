"""Layer counts, published scales, matches to them, δ15N, lock-in depths and links. All invented."""

import numpy as np
import pytest
from pydantic import ValidationError

from agescale.config.observations import (
    BackgroundTable,
    CountedLayers,
    D15nTable,
    Link,
    ScaleUncertainty,
    Ties,
)
from agescale.errors import InputError
from agescale.tables.checks import conflicts
from agescale.tables.firn import read_d15n, read_lock_in_depth
from agescale.tables.read_observations import read_kind, read_link
from agescale.tables.scales import read_counted_layers, read_scale_uncertainty
from agescale.tables.table import read_table

SCALE = "depth (m),age (yr b2k),MCE (yr)\n0,50,0\n100,1050,20\n200,3050,80\n"


@pytest.fixture
def count(saved):
    return lambda text, **keys: read_counted_layers(CountedLayers(file=saved(text), **keys))


@pytest.mark.parametrize(
    ("header", "keys"),
    [
        ("depth (m),age (yr b2k),MCE (yr)", {}),
        ("depth (m),age (yr b2k),maximum counting error", {}),
        ("depth (m),age (yr b2k),uncertainty (2σ)", {}),
        ("depth (m),age (yr b2k),error", {"sigma": 2}),
    ],
)
def test_a_count_has_the_accumulated_1σ(count, header, keys):
    frame = count(f"{header}\n0,0,0\n1,10,0\n2,20,2\n3,30,\n4,40,6\n", **keys).frame
    assert frame[["depth", "age", "sigma"]].to_numpy().tolist() == [
        [0, -50, 0], [1, -40, 0], [2, -30, 1], [4, -10, 3]
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,10,1\n2,10,2\n", "row 3: The age is no greater"),
        ("1,10,5\n2,20,5\n", "not the accumulated one"),
        ("1,10,1\n", "two rows"),
    ],
)
def test_what_is_no_count_is_refused(count, rows, message):
    with pytest.raises(InputError, match=message):
        count(f"depth,age (yr BP),1σ\n{rows}")


def test_a_counting_error_that_falls_is_named(count):
    record = count("depth,age (yr BP),1σ\n1,100,5\n2,200,30\n3,300,4\n")
    assert record.frame["sigma"].tolist() == [5, 30, 30]
    assert "row 4" in record.source.warnings[0]


def test_a_scales_uncertainty_is_the_same_from_either_form(saved):
    short = saved("age (ka BP),1σ (yr)\n3,40\n0,0\n1,10\n", "short.csv")
    errors = [read_scale_uncertainty(ScaleUncertainty(file=f)) for f in (short, saved(SCALE))]
    assert errors[0].key == errors[1].key
    assert errors[0].at(np.array([500.0, 9000])).tolist() == [5, 40]


@pytest.fixture
def matches(saved):
    def read(text, key="tie_points", **keys):
        keys.setdefault("reference_scale", {"file": saved(SCALE, "ngrip.csv")})
        return read_kind(key, [Ties(file=saved(text), **keys)])[0]

    return read


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("depth (m),NGRIP depth (m),1σ (yr)\n20,50,2\n70,150,4\n", {}),
        ("reference depth (cm),depth (m),1σ (yr)\n5000,20,2\n15000,70,4\n", {}),
        ("20 50 2\n70 150 4\n", {"sigma": 1}),
        (
            "NGRIP,Mine,1σ (yr)\n50,20,2\n150,70,4\n",
            {"depth_column": 2, "reference_depth_column": 1},
        ),
        ("depth1,depth2,error (1σ; cm)\n20,50,16\n70,150,22.857143\n", {}),
    ],
)
def test_pairs_of_depths_become_ties_on_the_other_scale(matches, text, keys):
    ties = matches(text, **keys)
    np.testing.assert_allclose(
        np.c_[ties.depth, ties.value, ties.sigma], [[20, 500, 2], [70, 2000, 4]]
    )
    assert ties.scale.at(ties.value).tolist() == [5, 25]
    assert [source.role for source in ties.sources] == ["tie points", "reference scale"]


def test_matches_in_the_gas_take_the_scales_gas_ages(matches, saved):
    scale = {"file": saved("depth,ice age,gas age\n0,200,0\n200,2200,2000\n", "scale.csv")}
    keys = {"reference_scale": scale, "constant_uncertainty": 30, "sigma": 1}
    ties = matches("depth1,depth2\n70,150\n", "gas_tie_points", **keys)
    assert (ties.value.tolist(), ties.sigma.tolist(), ties.scale) == ([1500], [30], None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth1,depth2,1σ\n20,250,2\n", "row 2: 250 m is outside the reference scale"),
        ("NGRIP depth,my depth,1σ\n50,20,2\n", "belongs to the reference scale"),
        ("depth,age,1σ\n20,500,2\n", "`reference_depth_column`"),
    ],
)
def test_doubtful_matches_are_refused(matches, text, message):
    with pytest.raises(InputError, match=message):
        matches(text)


def test_a_reference_column_needs_its_scale():
    with pytest.raises(ValidationError, match="Add `reference_scale`"):
        Ties(file="a.csv", reference_depth_column=2)


def test_ties_on_two_scales_may_differ_by_the_scales_errors(saved):
    error = {"file": saved("age,1σ\n0,0\n2000,100\n", "error.csv")}
    files = [saved(f"depth,age,1σ\n{row}\n", row) for row in ("10,2000,2", "10.1,1900,2")]
    for keys, count in (({}, 1), ({"scale_uncertainty": error}, 0)):
        tables = read_kind("tie_points", [Ties(file=files[0], **keys), Ties(file=files[1])])
        assert len(list(conflicts(tables, 0))) == count


@pytest.mark.parametrize(
    ("text", "sigma"),
    [
        ("depth (m),gas age (yr),δ15N (‰),1σ\n100,900,0.41,0.01\n", 0.01),
        ("depth,d15N-N2,d15N error (2σ),d40Ar\n100,0.41,0.02,1.6\n", 0.01),
        ("100 0.41\n", np.nan),
    ],
)
def test_d15n(saved, text, sigma):
    frame = read_d15n(D15nTable(file=saved(text))).frame
    np.testing.assert_equal(frame[["depth", "value", "sigma"]].to_numpy(), [[100, 0.41, sigma]])


def test_d15n_in_per_meg_is_refused(saved):
    with pytest.raises(InputError, match="cannot be δ15N"):
        read_d15n(D15nTable(file=saved("depth,d15N\n100,410\n")))


@pytest.fixture
def lock_in(saved):
    def read(name, value):
        spec = BackgroundTable(file=saved(f"depth (m),{name}\n0,{value}\n300,{value}\n"))
        return read_lock_in_depth(spec, read_table(spec), 0.7).frame["value"][0]

    return read


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("LID", 80),
        ("lock-in depth (m ice equivalent)", 56),
        ("LIDIE", 56),
        ("LID (m w.e.)", 51.352),
        ("close-off depth (cm)", 8000),
        ("value", 80),
    ],
)
def test_lock_in_depths_become_metres_of_firn(lock_in, name, value):
    assert lock_in(name, value) == pytest.approx(80)


@pytest.mark.parametrize(
    ("name", "value"),
    [("d15N (‰)", 0.4), ("Δage (yr)", 80), ("CH4 (ppb)", 100), ("x", 0.4), ("LID", 900)],
)
def test_other_columns_are_no_lock_in_depths(lock_in, name, value):
    with pytest.raises(InputError, match="column 2"):
        lock_in(name, value)


def test_links_take_the_usual_keys(saved):
    rows = "".join(f"{n},{2 * n},V{n},{'ash' if n == 3 else 'SO4'}\n" for n in range(9, 0, -1))
    keys = {"where": {"kind": "SO4"}, "depth_range": [2, 8], "every": 2, "reject": "V5"}
    file = saved(f"depth1,depth2,name,kind\n{rows}")
    link = read_link(
        Link(file=file, sites=["a", "b"], constant_uncertainty=4, sigma=2, **keys), [0, 1]
    )
    assert [term.depth.tolist() for term in link.terms] == [[2, 5, 7], [4, 10, 14]]
    assert (link.used.tolist(), link.sigma.tolist()) == ([True, False, True], [2, 2, 2])
