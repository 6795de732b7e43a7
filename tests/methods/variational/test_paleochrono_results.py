"""Experiments, unedited, against what Paleochrono computes from them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from methods.variational.experiments import PRESENT, RELEASE, read, write

from agescale.age_model.model.core import at_nodes
from agescale.age_model.solve import solve
from agescale.paleochrono.output import columns

STORED = Path(__file__).with_name("paleochrono_results")


def solved(folder, mirror=None):
    inputs = read(folder, mirror, members=20, sampling_effort=0)
    sites = dict(zip(inputs.sites, solve(inputs, seed=1), strict=True))
    assert all(site.provenance.verdict.converged for site in sites.values())
    return inputs, sites


def assert_costs(sites, start, end):
    """`end` is Paleochrono's, rounded up."""
    found = next(iter(sites.values())).diagnostics
    assert found.background_cost == pytest.approx(start, rel=1e-4)
    assert 0.999 * end < found.cost <= end


def differences(inputs, sites, theirs):
    """At each stored depth, in ice and in gas: the shift in σ, and the relative change of σ."""
    theirs, found = theirs.rename(columns=lambda name: name.replace("ice_age", "age")), []
    for name, rows in theirs.groupby("site"):
        table = columns(sites[name], inputs.sites[name].paleochrono)
        ours = pd.DataFrame({key: at_nodes(sites[name].core, each) for key, each in table.items()})
        ours = ours.iloc[np.searchsorted(ours["depth"], rows["depth"] - 1e-4)].set_index(rows.index)
        np.testing.assert_allclose(ours["depth"], rows["depth"], atol=1e-4)
        solid = next(column for column in ours if column.endswith("age"))
        for own, other in ((solid, "age"), ("air_age", "air_age")):
            if own in ours:
                sigma, dated = rows[f"sigma_{other}"], rows[other].notna()
                assert (ours[own].notna() == dated).all()
                shift = ((ours[own] - rows[other]) / sigma).abs()
                spread = (ours[f"sigma_{own}"] / sigma - 1).abs()
                found.append(rows[["site", "depth"]].assign(shift=shift, spread=spread)[dated])
    return pd.concat(found)


def assert_agrees(found):
    assert (found["shift"] <= 0.1).mean() >= 0.99
    assert (found["spread"] <= 0.05).mean() >= 0.99


def stored(name):
    return pd.read_csv(STORED / f"{name}.csv", comment="#", dtype={"site": str})


def shared(real_data, experiment, file):
    table = pd.read_csv(real_data / "paleochrono/results" / experiment / file)
    return table.assign(site=file.partition(".")[0])


@pytest.mark.parametrize(
    ("name", "files", "start", "end"),
    [("release", RELEASE, 3594.5072, 16.880516), ("present", PRESENT, 49.198691, 2.420498)],
)
def test_simulated_experiments_with_older_names_isotopes_and_tuning(
    tmp_path, name, files, start, end
):
    inputs, sites = solved(write(tmp_path, files))
    assert_costs(sites, start, end)
    found = differences(inputs, sites, stored(name))
    assert found["shift"].max() < 0.02
    assert found["spread"].max() < 0.01


def test_a_speleothem_of_a_release(real_data):
    inputs, sites = solved(real_data / "paleochrono/v1.1.1-Hulu_MSL")
    assert_costs(sites, 5333.8203, 10.585633)
    assert_agrees(differences(inputs, sites, stored("v1.1.1-Hulu_MSL")))


def test_five_cores_of_a_release_and_of_today(real_data):
    """Beside a gas link that is 7σ off, at Vostok's 229 m, Paleochrono stops 0.1 short in cost."""
    inputs, sites = solved(real_data / "paleochrono/v1.1.1-AICC2023-LowRes")
    assert_costs(sites, 4_965_634.88, 206.0183)
    results = real_data / "aicc2023_paleochrono_results"
    today = [pd.read_csv(results / f"{name}.csv").assign(site=name) for name in sites]
    for theirs in (stored("v1.1.1-AICC2023-LowRes"), pd.concat(today, ignore_index=True)):
        found = differences(inputs, sites, theirs)
        assert_agrees(found)
        assert found["shift"].max() < 0.35
        disputed = found["depth"].between(160, 320) & (found["site"] == "VK")
        for _, own in found[~disputed].groupby("site"):
            assert_agrees(own)
    # The folder with headers is the same problem.
    with_headers = read(real_data / "aicc2023")
    for old, new in zip(inputs.models, with_headers.models, strict=True):
        np.testing.assert_allclose(old.core.background_age, new.core.background_age)
        np.testing.assert_allclose([*old.prior_sd["lock_in_depth"]], new.prior_sd["lock_in_depth"])
    for old, new in zip(inputs.tables, with_headers.tables, strict=True):
        np.testing.assert_allclose(
            [old.depth, old.value, old.sigma], [new.depth, new.value, new.sigma]
        )


@pytest.mark.parametrize(
    ("lake", "start", "end"), [("EN18208", 59_059.27, 1257.526), ("EN18218", 49_009.56, 63.724)]
)
def test_lakes_with_radiocarbon(real_data, lake, start, end):
    inputs, sites = solved(real_data / "paleochrono" / lake, real_data)
    (dates,) = (table for table in inputs.tables if table.kind == "radiocarbon_dates")
    theirs = shared(real_data, lake, "calibrated_dates.csv")
    np.testing.assert_allclose([dates.value, dates.sigma], theirs[["age", "sigma"]].T, atol=1e-4)
    assert_costs(sites, start, end)
    if lake == "EN18218":
        assert_agrees(differences(inputs, sites, shared(real_data, lake, "EN18218.csv")))
        return
    assert_agrees(differences(inputs, sites, stored("EN18208-converged")))
    # From the background, Paleochrono has not quite converged even with `tol: 1e-10`.
    found = differences(inputs, sites, shared(real_data, lake, "EN18208.tol1e-10.csv"))
    assert (found["shift"] <= 0.1).mean() >= 0.99
    assert found["spread"].max() < 0.09


def test_the_tuning_example_and_its_lower_minimum(real_data):
    inputs, sites = solved(real_data / "paleochrono/AICC2023-tuning")
    assert_costs(sites, 1217.67, 848.001)
    assert_agrees(differences(inputs, sites, shared(real_data, "AICC2023-tuning", "EDC.csv")))
    rival = sites["EDC"].diagnostics.tuning.rivals[0]
    assert rival.cost < 848
    assert abs(rival.largest_difference) > 10_000
    assert any(rival.score in text for text in sites["EDC"].provenance.verdict.warnings)
