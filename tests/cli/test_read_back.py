"""Our own results, read as tables."""

import io

import numpy as np
import pandas as pd
import pytest


@pytest.mark.parametrize("name", ["chronology.nc", "out.lpd"])
@pytest.mark.parametrize("gas", [False, True])
def test_a_chronology_gives_back_its_ages_and_isotopes(cli, make, name, gas):
    made = make(gas=gas)
    cli("export", made.path, "--format", "lipd", "-o", "out.lpd")

    def read(kind, *options):
        return pd.read_csv(io.StringIO(cli("read", name, "--as", kind, *options).out))

    ages = read("comparison")
    np.testing.assert_array_equal(ages["depth"], made.depth)
    np.testing.assert_allclose(ages["age"], np.median(made.age, axis=0), rtol=1e-6)
    np.testing.assert_allclose(
        ages["accumulation"], np.median(made.accumulation, axis=0), rtol=1e-4
    )
    np.testing.assert_allclose(
        read("isotopes")["value"], made.isotope[~np.isnan(made.isotope)], rtol=1e-4
    )
    ties = read("tie-points", "--sigma", 1).to_numpy().tolist()
    unused = [] if name == "out.lpd" else [[500, 30000, 1000]]  # LiPD's column `used` is heeded
    assert ties == [[50, 1500, 50], [202.5, 8400, 200], *unused]
