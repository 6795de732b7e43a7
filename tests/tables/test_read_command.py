import argparse

import pytest

from agescale.cli import read
from agescale.config import tables
from agescale.errors import InputError
from agescale.system.sources import bundled


def run(*arguments):
    parser = argparse.ArgumentParser()
    read.add_parser(parser.add_subparsers())
    args = parser.parse_args(["read", *map(str, arguments)])
    args.run(args)


def test_isotopes_go_to_stdout_and_the_account_to_stderr(saved, capsys):
    path = saved("z;a;b\n250;x;-35,25\n10;y;-36\n20;z;-1\n")
    options = ["--value-column", 3, "--depth-unit", "cm", "--missing-values", "-1"]
    run(path, "--as", "isotopes", *options)
    printed = capsys.readouterr()
    assert printed.out == "depth,value\n0.1,-36\n2.5,-35.25\n"
    assert "in cm" in printed.err


def test_options_that_choose_rows_and_a_warning(saved, capsys):
    path = saved("core,depth,gas age,1σ\nA,1,10,1\nB,1,20,1\nB,2,30,0\nB,9,90,1\n")
    options = ["--where", "core=B", "--depth-range", 0, 2.5, "--min-uncertainty", 0.5]
    run(path, "--as", "gas-tie-points", *options)
    assert capsys.readouterr().out == "depth,age,sigma\n1,20,1\n2,30,0.5\n"
    run(path, "--as", "tie-points", "--age-column", 3, *options)
    assert "gas ages" in capsys.readouterr().err


def test_the_shipped_tie_points(capsys):
    path = bundled("data/raw/dome_fuji_tie_points.csv")
    run(path, "--as", "tie-points", "--sigma", 2)
    lines = capsys.readouterr().out.splitlines()
    assert (len(lines), lines[:2]) == (26, ["depth,age,sigma", "371,12390,200"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], r"Set `sigma` \(--sigma\) to 1 or 2"),
        (["--sigma", 3], "--sigma: Input should be 1 or 2"),
        (["--proxy", "dD"], "--proxy does not apply"),
    ],
)
def test_messages_name_the_option(saved, options, message):
    with pytest.raises(InputError, match=message):
        run(saved("1,100,5\n"), "--as", "tie-points", *options)


def test_every_key_of_a_table_is_an_option():
    keys = {key for model, *_ in read.KINDS.values() for key in getattr(tables, model).model_fields}
    assert keys - {"file", "public", "citation", "label", "density"} == set(read.KEYS)


def test_a_table_with_no_rows_is_refused(saved):
    with pytest.raises(InputError, match="no rows"):
        run(saved("depth,age,1σ\n"), "--as", "tie-points")
