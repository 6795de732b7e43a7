"""Tuning of simulated records, from the tables to the results."""

import numpy as np
import pandas as pd
import pytest
from empirical_cores import dated, members, site, ties
from methods.variational.tuned_cores import (
    AGES,
    CYCLES,
    SITE,
    coverage,
    read,
    recover,
    red_noise,
    true_profiles,
    tuning,
    write_columns,
)

from agescale.age_model.ensemble import member_batches
from agescale.age_model.outputs import result, write_solution
from agescale.age_model.solve import solve
from agescale.age_model.tuned_fit import with_matches
from agescale.age_model.tuning_figure import records_on_targets
from agescale.errors import InputError
from agescale.methods.groups.steps import export_matches, read_inputs
from agescale.report.site_results import SiteFiles, read_site

DEPTH = np.linspace(0.1, 5.9, 40)
ROUGH = red_noise(np.random.default_rng(0), len(AGES), 0.9)
ICE = SITE | {"archive": "ice", "members": 100, "lock_in_depth": {"background": 0.3}}
ICE["thinning"] = {"background": 1.0, "sigma": 0.01, "growth": "none"}


def ages(solution):
    return np.vstack([batch["age"] for batch in member_batches(solution.core, solution.fit)])


def warnings(solution):
    return " ".join(solution.provenance.verdict.warnings)


def following(folder, target, seed, samples=100, noise=0.2):
    """Depths, a record there that follows `target`, and the true age of each node."""
    rng, depth = np.random.default_rng(seed), np.linspace(0.02, 5.98, samples)
    nodes, truth = true_profiles(folder, SITE, rng)
    signal = np.interp(np.interp(depth, nodes, truth["age"]), AGES, target)
    return depth, signal + noise * rng.normal(size=samples), truth["age"]


@pytest.fixture(scope="module")
def recovered(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("tuning"), np.random.default_rng(3)
    return [recover(folder, rng, 0.3 * red_noise(rng, 100, 0.6)) for _ in range(6)]


@pytest.fixture(scope="module")
def written(recovered, tmp_path_factory):
    folder = tmp_path_factory.mktemp("written")
    names = ("chronology.nc", "diagnostics.json", "section.json", "residuals.csv")
    write_solution(recovered[0][0], *(folder / "full" / name for name in names))
    export_matches(folder / "full/diagnostics.json", 1, True, folder / "matches.csv")
    return folder


@pytest.mark.slow
def test_cycles_give_the_true_ages_and_the_sign(recovered):
    """The prior's σ is about 7,000 yr. The bands allow for lags, of which these cores have none."""
    assert np.mean([coverage(found, truth) for _, found, truth in recovered]) > 0.75
    errors = [np.median(found, axis=0) - truth for _, found, truth in recovered]
    assert np.sqrt(np.mean(np.square(errors))) < 1500
    assert {found.diagnostics.matches[0].sign for found, _, _ in recovered} == {-1}


@pytest.mark.slow
def test_the_results_show_the_match(recovered, written):
    solution = recovered[0][0]
    assert "record is matched to target.csv over" in solution.provenance.verdict.summary
    assert "relative to the age scale of target.csv" in warnings(solution)
    assert "summing over all alignments" in solution.provenance.methods
    assert "Stretches of the tuned records" in (written / "full/section.json").read_text()
    drawing = records_on_targets(read_site(SiteFiles(folder=written, runs=["full"])))
    record, target, marks = (line.get_xydata() for line in drawing.figure.axes[0].lines)
    assert np.corrcoef(record[:, 1], target[:, 1])[0, 1] > 0.85
    assert list(marks[:, 0]) == [tie.depth for tie in solution.diagnostics.matches[0].ties]


@pytest.mark.slow
def test_the_exported_ties_give_the_same_ages(recovered, written):
    fed = read(written, A=SITE | {"tie_points": {"file": "matches.csv", "robust": True}})
    tuned, (again,) = recovered[0][0], solve(fed, seed=1)
    np.testing.assert_allclose(ages(again), ages(tuned), rtol=1e-6)
    assert again.observations[0].rows == tuned.observations[0].rows


@pytest.mark.parametrize("target", [ROUGH[::-1], CYCLES], ids=["reversed", "unrelated"])
def test_without_a_match_the_ages_are_the_untuned_ones(tmp_path, target):
    depth, value, _ = following(tmp_path, ROUGH, seed=4)
    (found,) = solve(read(tmp_path, A=SITE | {"tuning": tuning(tmp_path, depth, value, target)}), 1)
    assert "record has no match in target.csv" in warnings(found)
    (untuned,) = solve(read(tmp_path, A=SITE), seed=1)
    np.testing.assert_array_equal(ages(found), ages(untuned))


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 0], ids=["noise", "a constant"])
def test_a_stretch_that_shares_nothing_gets_no_ties(tmp_path, size):
    depth, value, truth = following(tmp_path, ROUGH, seed=5, samples=200)
    value[:80] = size * red_noise(np.random.default_rng(6), 80, 0.9)  # above 2.4 m
    block = tuning(tmp_path, depth, value, ROUGH, slope_sign="positive")
    (found,) = solve(read(tmp_path, A=SITE | {"tuning": block}), seed=1)
    (match,) = found.diagnostics.matches
    assert min(tie.depth for tie in match.ties) > 2
    assert [match.stretches[at].status for at in (0, -1)] == ["not matched", "matched"]
    spread = ages(found).std(axis=0)
    assert spread[24] > 2 * spread[90]
    assert np.all(np.abs(np.median(ages(found), axis=0) - truth)[1:] < 3.5 * spread[1:])


def test_a_repeating_target_is_ambiguous_until_a_tie_decides(tmp_path):
    loose = SITE | {"surface_age": 100_000, "surface_age_sigma": 12_000}
    wave, depth = np.sin(2 * np.pi * AGES / 20_000), np.linspace(0.02, 5.98, 100)
    noise = 0.2 * np.random.default_rng(2).normal(size=100)
    value = np.interp(106_000 + depth / 5e-5, AGES, wave) + noise
    loose["tuning"] = tuning(tmp_path, depth, value, wave, slope_sign="positive")
    (found,) = solve(read(tmp_path, A=loose), seed=1)
    assert "The match of record to target.csv is ambiguous" in warnings(found)
    assert ages(found)[:, 0].std() > 10_000
    tie = write_columns(tmp_path / "tie.csv", depth=[3], age=[167_000], uncertainty=[2000])
    (found,) = solve(read(tmp_path, A=loose | {"tie_points": tie | {"sigma": 1}}), seed=1)
    assert np.median(ages(found)[:, 100]) == pytest.approx(206_000, abs=1000)
    assert ages(found)[:, 100].std() < 2000


def test_a_stated_relation_adds_evidence_only_if_it_is_right(tmp_path):
    depth, value, _ = following(tmp_path, CYCLES, seed=7, samples=30)

    def evidence(**keys):
        inputs = read(tmp_path, A=SITE | {"tuning": tuning(tmp_path, depth, value, **keys)})
        return with_matches(inputs, seed=1).matches[0].log_evidence

    keys, unknown = {"slope": 1, "scatter": 0.2, "correlation_length": 0}, evidence(slope=1)
    assert evidence(offset=0, **keys) > unknown + 2
    assert evidence(offset=5, **keys) == unknown


def test_the_target_s_scale_error_widens_the_absolute_ages_alone(tmp_path):
    depth, value, truth = following(tmp_path, CYCLES, seed=8)
    block = tuning(tmp_path, depth, value, slope_sign="positive")
    scale = write_columns(tmp_path / "scale.csv", age=[0, 4e5], uncertainty=[0, 16_000])
    block["target"]["scale_uncertainty"] = scale | {"sigma": 1}
    (found,) = solve(read(tmp_path, A=SITE | {"tuning": block}), seed=1)
    relative, absolute = result(found).profiles["age_sd_relative"][100], ages(found)[:, 100].std()
    # The scale's σ is 4% of the age. The σ of 200 members has a standard error of 5%.
    expected = np.hypot(relative, 0.04 * truth[100])
    assert absolute == pytest.approx(expected, rel=0.15) and absolute > 2 * relative
    assert "relative to" not in warnings(found)


@pytest.mark.slow
def test_two_records_of_gas_and_ice_date_a_linked_core_at_any_number_of_threads(tmp_path):
    nodes, truth = true_profiles(tmp_path, ICE, np.random.default_rng(5))
    blocks, rng = [], np.random.default_rng(6)
    for phase, depth in (("gas", np.linspace(0.7, 3.5, 60)), ("ice", np.linspace(3, 5.9, 60))):
        age = np.interp(depth, nodes, truth["gas_age" if phase == "gas" else "age"])
        value = np.interp(age, AGES, CYCLES) + 0.05 * rng.normal(size=60)
        record = write_columns(tmp_path / f"{phase}.csv", depth=depth, value=value)
        keys = {"phase": phase, "slope_sign": "positive"}
        blocks.append(tuning(tmp_path, depth, value, **keys) | {"record": record})
    link = write_columns(tmp_path / "link.csv", depth1=[2], depth2=[2], uncertainty=[50])
    link |= {"sites": ["A", "B"], "phases": ["gas", "ice"], "sigma": 1}
    inputs = read(tmp_path, [link], A=ICE | {"tuning": blocks}, B=SITE | {"members": 100})
    first, second = solve(inputs, seed=1)
    assert [table.kind for table in first.observations] == ["gas_tie_points", "tie_points"]
    assert first.diagnostics.matches[0].as_csv(False).splitlines()[2].split(",")[1][:3] == "gas"
    pairs = (ages(first)[:, 100], truth["age"][100]), (ages(second)[:, 40], truth["gas_age"][40])
    for found, true in pairs:
        assert abs(np.median(found) - true) < 3 * found.std() < 6000  # untuned, σ is over 5,000
    np.testing.assert_array_equal(solve(inputs, 1, threads=2)[0].fit.members, first.fit.members)


@pytest.mark.slow
def test_the_empirical_method_is_tuned_in_detail():
    """The truth is one member of the untuned chronology."""
    keys = {"tie_points": ties([(790, 25_000, 200)]), "step": 2}
    rng, depth, age = np.random.default_rng(9), np.arange(0.5, 790, 1), np.arange(-100, 30_000, 10)
    untuned = members(dated(seed=2, **keys), depth)
    truth, target = untuned[:, 0], red_noise(rng, len(age), 0.95)
    value = np.interp(truth, age, target) + 0.2 * rng.normal(size=len(depth))
    block = {
        "record": {"file": pd.DataFrame({"depth": depth, "value": value})},
        "target": {"file": pd.DataFrame({"age": age, "value": target})},
        "slope_sign": "positive",
    }
    found = dated(tuning=block, **keys)
    tuned = members(found, depth)
    assert np.median(np.abs(np.median(tuned, axis=1) - truth) / truth) < 0.01
    assert np.median(untuned.std(axis=1) / tuned.std(axis=1)) > 10
    given, matched = found.observations
    assert any("detail" in label for label in matched.labels)
    assert given.leave_out_z is not None and matched.leave_out_z is None


@pytest.mark.parametrize(
    ("record", "target", "level"),
    [("CH4 (ppb)", "value", 0), ("CO2", "value", 0), ("value", "methane", 0), ("y", "y", 500)],
)
def test_a_gas_that_is_tuned_as_ice_is_refused(record, target, level):
    depth, age = np.arange(100.0, 700, 10), np.arange(0, 20_000, 100)
    block = {
        "record": {"file": pd.DataFrame({"depth": depth, record: level + np.sin(depth)})},
        "target": {"file": pd.DataFrame({"age": age, target: level + np.sin(age)})},
    }
    with pytest.raises(InputError, match="Set `phase: gas`"):
        read_inputs({"core": site(tuning=block)})
    block["record"]["file"].columns = ["depth", "dust"]
    assert read_inputs({"core": site(tuning=block)}).tunings


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ages": AGES / 1000}, "target.csv: The target runs from 0 to 399.5 yr BP, but"),
        ({"target": 0 * AGES}, "target.csv: Tuning needs values that differ"),
        ({"depth": 100 * DEPTH}, "record.csv: Tuning needs at least 10 samples between 0 and 6 m"),
        ({"phase": "gas"}, "Tuning the gas needs gas ages"),
        ({"slope": 0}, "With a `slope` of 0 the record dates nothing"),
    ],
)
def test_faulty_tunings_are_refused(tmp_path, changes, message):
    block = tuning(tmp_path, **{"depth": DEPTH, "value": np.sin(DEPTH)} | changes)
    with pytest.raises(InputError, match=message):
        read(tmp_path, A=SITE | {"tuning": block})
