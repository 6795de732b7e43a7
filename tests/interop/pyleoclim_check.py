"""Checks that pyleoclim builds an ensemble series from a chronology and from its LiPD export.

Run it in an environment made from the requirements.txt beside it; agescale is not needed there.

    python tests/interop/pyleoclim_check.py CHRONOLOGY.nc EXPORT.lpd

The members must increase with depth, since pyleoclim sorts each series by time.
"""

import sys

import netCDF4
import numpy as np
import pyleoclim
from pylipd.lipd import LiPD


def check(source, ages, age_depth, depth, values, expected):
    """`ages` is (depth, member); `expected` is each member's age at the record's `depth`."""
    series = pyleoclim.Series(
        time=np.median(expected, axis=0), value=values, time_unit="yr BP", verbose=False
    )
    ensemble = pyleoclim.EnsembleSeries.from_AgeEnsembleArray(
        series, ages, value_depth=depth, age_depth=age_depth, extrapolate=False, verbose=False
    )
    assert len(ensemble.series_list) == len(expected)
    for member, age in zip(ensemble.series_list, expected, strict=True):
        np.testing.assert_allclose(member.time, age, rtol=1e-12, atol=1e-9)
        np.testing.assert_array_equal(member.value, values)
    print(
        f"{source}: an ensemble of {len(expected)} series of {len(depth)} values, all as expected"
    )


def main(chronology, export):
    with netCDF4.Dataset(chronology) as file:
        file.set_auto_mask(False)
        grid, ages, isotope = file["depth"][:], file["age"][:], file["isotope"][:]
    # A record between the nodes, so that pyleoclim has to interpolate.
    depth, values = (grid[1:] + grid[:-1]) / 2, (isotope[1:] + isotope[:-1]) / 2
    observed = ~np.isnan(values)
    depth, values = depth[observed], values[observed]
    expected = ((ages[:, 1:] + ages[:, :-1]) / 2)[:, observed]
    print(f"pyleoclim {pyleoclim.__version__}")
    check(chronology, ages.T, grid, depth, values, expected)

    lipd = LiPD()
    lipd.load(export)
    (table,) = lipd.get_ensemble_tables().itertuples()
    assert table.ensembleVariableUnits == "yr BP"
    count = table.ensembleVariableValues.shape[1]
    exported = expected[np.arange(count) * len(ages) // count]
    check(export, table.ensembleVariableValues, table.ensembleDepthValues, depth, values, exported)


if __name__ == "__main__":
    main(*sys.argv[1:])
