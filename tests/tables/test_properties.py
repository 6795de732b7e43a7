"""Random tables in random dialects read back exactly; damaged ones never crash or mislead."""

import csv
import io
from contextlib import suppress

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from agescale.config.tables import IsotopeTable, SampleTable, TieTable
from agescale.errors import InputError
from agescale.tables.records import read_isotopes, read_samples, read_tie_points

# The tables are small as drawn, and shrinking a failure would take minutes.
seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=100, phases=[Phase.generate]
)
TITLES = ["Core B", "Drilled in 2007, to 3035 m", "# a comment; 1,2", "", "Site: 75.1 S"]
LABELS = ["", "Tambora", "El Chichon", "MIS 5", "10Be/14C", "Smith, 2007", "a;b", '5" core', "é"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.txt"


def written(rows, separator):
    if separator in ("<", ">"):
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return [
            "  ".join(f"{cell:{separator}{width}}" for cell, width in zip(row, widths, strict=True))
            for row in rows
        ]
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator="\n").writerows(rows)
    return text.getvalue().split("\n")[:-1]


@st.composite
def saved_as(draw, columns):
    """The bytes of a table, given as {name: cells}."""
    order = draw(st.permutations(list(columns)))
    separator = draw(st.sampled_from(",;\t|<>"))
    mark, minus = draw(st.sampled_from(".,")), draw(st.sampled_from("-−"))

    def cell(value):
        if isinstance(value, float):
            return f"{value:.2f}".replace(".", mark).replace("-", minus)
        return "" if value is None else str(value)

    body = zip(*([cell(value) for value in columns[name]] for name in order), strict=True)
    lines = written([order, *body], separator)
    if draw(st.booleans()):
        lines.insert(draw(st.integers(1, len(lines))), draw(st.sampled_from(["", "# 1,2 3"])))
    lines = draw(st.lists(st.sampled_from(TITLES), max_size=3)) + lines
    text = draw(st.sampled_from(["\n", "\r\n", "\r"])).join([*lines, ""])
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))


def hundredths(low, high):
    return st.integers(100 * low, 100 * high).map(lambda number: number / 100)


@st.composite
def isotope_tables(draw):
    gappy = st.tuples(hundredths(0, 3000), st.none() | hundredths(-60, -25))
    rows = [(1.5, -35.0), *draw(st.lists(gappy, max_size=10))]
    depth, value = zip(*draw(st.permutations(rows)), strict=True)
    columns = {draw(st.sampled_from(["depth", "Depth (m)", "z"])): depth, "δ18O": value}
    if draw(st.booleans()):
        columns["T"] = [draw(st.none() | hundredths(-60, 0)) for _ in rows]
    if draw(st.booleans()):
        columns["note"] = [draw(st.sampled_from(LABELS)) for _ in rows]
    expected = sorted(([d, v] for d, v in zip(depth, value, strict=True) if v), key=lambda r: r[0])
    return draw(saved_as(columns)), expected


@st.composite
def tie_tables(draw):
    ages = st.integers(1, 400_000).map(lambda half: 2 * half)  # never a code such as 9999
    tie = st.tuples(hundredths(0, 3000), ages, st.integers(1, 998), st.sampled_from(LABELS))
    rows = draw(st.lists(tie, min_size=1, max_size=8))
    age_at = dict(zip(sorted(row[0] for row in rows), sorted(row[1] for row in rows), strict=True))
    rows = [(depth, age_at[depth], *rest) for depth, _, *rest in rows]  # as in any one core
    names = ["depth (m)", "age (yr BP)", "error (2σ)", "label"]
    expected = [[d, a, s / 2, label] for d, a, s, label in sorted(rows, key=lambda row: row[0])]
    return draw(saved_as(dict(zip(names, zip(*rows, strict=True), strict=True)))), expected


@seeded
@given(isotope_tables())
def test_isotopes_read_back(path, case):
    path.write_bytes(case[0])
    frame = read_isotopes(IsotopeTable(file=path)).frame
    assert frame[["depth", "value"]].to_numpy().tolist() == case[1]


@seeded
@given(tie_tables())
def test_ties_read_back(path, case):
    path.write_bytes(case[0])
    frame = read_tie_points(TieTable(file=path)).frame
    assert frame[["depth", "age", "sigma", "label"]].to_numpy().tolist() == case[1]


@seeded
@given(
    st.lists(st.tuples(hundredths(0, 3000), st.text('ab1 ,;\t"#=.-é', max_size=6)), min_size=1),
    st.sampled_from(",;\t"),
)
def test_the_text_of_samples_is_kept(path, rows, separator):
    cells = [[str(depth), text] for depth, text in rows]
    path.write_text("\n".join(written([["depth", "note"], *cells], separator)), encoding="utf-8")
    table, depths = read_samples(SampleTable(file=path))
    assert list(table.cells()) == cells
    assert depths.tolist() == [depth for depth, _ in rows]


@seeded
@given(
    st.lists(st.tuples(hundredths(0, 3000), hundredths(-60, -25)), min_size=3, max_size=8),
    st.sampled_from(",;\t <>"),
    st.booleans(),
    st.data(),
)
def test_a_damaged_cell_never_passes(path, rows, separator, header, data):
    cells = [[str(depth), str(value)] for depth, value in rows]
    row = data.draw(st.sampled_from(cells))
    column, damage = data.draw(st.integers(0, 1)), data.draw(st.sampled_from(["<{}", "{}x", "?"]))
    row[column] = damage.format(row[column])
    path.write_text("\n".join(written([["depth", "d18O"]] * header + cells, separator)))
    with pytest.raises(InputError):
        read_isotopes(IsotopeTable(file=path))


PIECES = ["depth", "d18O", "age", "1σ", "(cm)", "1", "-35.5", "2,5", "1e999", "x", "#", '"', "---"]
soup = st.lists(st.sampled_from([*PIECES, *" ,;\t|", "  ", "\n", "\n"])).map("".join)


@seeded
@given(
    soup.map(str.encode) | st.binary(),
    st.fixed_dictionaries(
        {},
        optional={
            "header_row": st.integers(0, 3),
            "separator": st.sampled_from(["comma", "space"]),
            "depth_column": st.integers(0, 3),
        },
    ),
)
def test_anything_is_read_or_refused(path, content, keys):
    path.write_bytes(content)
    with suppress(InputError):
        frame = read_isotopes(IsotopeTable(file=path, **keys)).frame
        assert frame["depth"].is_monotonic_increasing
        assert frame.notna().all(axis=None)
    with suppress(InputError):
        assert (read_tie_points(TieTable(file=path, sigma=1, **keys)).frame["sigma"] > 0).all()
    with suppress(InputError):
        table, depths = read_samples(SampleTable(file=path, **keys))
        assert [len(row) for row in table.cells()] == [len(table.columns)] * len(depths)
