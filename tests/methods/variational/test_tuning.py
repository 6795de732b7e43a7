"""Tuning of simulated records, against answers known another way."""

import numpy as np
import pytest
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

from agescale.age_model.model.core import Scenario
from agescale.age_model.outputs import result, write_solution
from agescale.age_model.solve import solve
from agescale.age_model.tuning.figures import records_on_targets
from agescale.errors import InputError
from agescale.report.site_results import SiteFiles, read_site

DEPTH = np.linspace(0.1, 5.9, 40)


def ages(solution):
    return Scenario(solution.core, solution.fit.members).age


def test_a_straight_target_is_the_same_as_correlated_tie_points(tmp_path):
    age = 22_000 * DEPTH + 1500 * red_noise(np.random.default_rng(1), 40, 0.7)
    matrix = np.exp(-np.abs(DEPTH - DEPTH[:, None]) / 0.4)
    np.savetxt(tmp_path / "matrix.txt", matrix)
    ties = write_columns(tmp_path / "ties.csv", depth=DEPTH, age=age, uncertainty=0 * age + 1500)
    ties |= {"sigma": 1, "correlation": {"file": "matrix.txt"}}
    (dated,) = solve(read(tmp_path, A=SITE | {"tie_points": ties, "sampling_effort": 0}), seed=1)
    line = np.array([-1e5, 1e6])
    keys = {"slope": 0.002, "offset": 5, "scatter": 3, "correlation_length": 0.4, "starts": 2}
    block = tuning(tmp_path, DEPTH, 5 + 0.002 * age, line, line, **keys)
    (tuned,) = solve(read(tmp_path, A=SITE | {"tuning": block}), seed=1)
    modes = [result(each).profiles["age_mode"][0][1:] for each in (tuned, dated)]
    assert np.abs((modes[0] - modes[1]) / dated.sd["age"][1:]).max() < 0.02
    np.testing.assert_allclose(tuned.sd["age"], dated.sd["age"], rtol=0.01, atol=1e-3)
    assert tuned.diagnostics.cost == pytest.approx(dated.diagnostics.cost, rel=0.01)


def test_rival_solutions_get_the_probabilities_of_quadrature(tmp_path):
    """Only the top's age is open, and the target repeats, so each cycle gives a solution."""
    site = SITE | {"surface_age": 100_000, "surface_age_sigma": 12_000, "members": 1000}
    site["accumulation"] = site["accumulation"] | {"sigma": 1e-5}
    wave = np.sin(2 * np.pi * AGES / 20_000)
    noise = 0.4 * np.random.default_rng(2).normal(size=40)
    value = np.interp(106_000 + DEPTH / 5e-5, AGES, wave) + noise
    keys = {"slope": 1, "offset": 0, "scatter": 0.4, "correlation_length": 0}
    (found,) = solve(
        read(tmp_path, A=site | {"tuning": tuning(tmp_path, DEPTH, value, wave, **keys)}), 1
    )

    top = np.arange(50_000, 150_000, 10.0)
    misfit = (np.interp(top[:, None] + DEPTH / 5e-5, AGES, wave) - value) / 0.4
    density = np.exp(-(np.sum(misfit**2, axis=1) + ((top - 100_000) / 12_000) ** 2) / 2)
    exact = [
        density[np.abs(top - at) < 10_000].sum() / density.sum() for at in (106e3, 86e3, 126e3)
    ]
    solutions = found.diagnostics.tuning.solutions
    np.testing.assert_allclose([each.probability for each in solutions[:3]], exact, atol=0.01)
    tops = ages(found)[:, 0]
    assert np.mean(tops < 96_000) == pytest.approx(exact[1], abs=0.02)
    main, near = tops[np.abs(tops - 106e3) < 1e4], np.abs(top - 106e3) < 1e4
    sd = np.sqrt(np.cov(top[near], aweights=density[near], ddof=0))
    assert main.std() == pytest.approx(sd, rel=4 / np.sqrt(2 * len(main)))

    assert "The tuning is ambiguous" in found.provenance.verdict.warnings[0]
    profiles = result(found).profiles
    gap = profiles["rival_age_1"][0] - profiles["age_mode"][0]
    np.testing.assert_allclose(gap, -20_000, atol=50)


@pytest.fixture(scope="module")
def recovered(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("tuning"), np.random.default_rng(3)
    return [recover(folder, rng, 0.4 * red_noise(rng, 100, 0.6), starts=6) for _ in range(10)]


def test_true_ages_and_the_relation_are_recovered_with_honest_bands(recovered):
    """The bands hold 80% ± 4 standard errors; the prior's σ is about 7,000 yr."""
    held = [coverage(members, truth) for _, members, truth in recovered]
    assert np.mean(held) == pytest.approx(0.8, abs=4 * np.std(held, ddof=1) / np.sqrt(len(held)))
    errors = [np.median(members, axis=0) - truth for _, members, truth in recovered]
    assert np.sqrt(np.mean(np.square(errors))) < 1500
    fits = [found.diagnostics.tuning.records[0] for found, _, _ in recovered]
    truth = {"slope": -2, "offset": 3, "scatter": 0.8, "correlation_length": -0.0602 / np.log(0.6)}
    for key, value in truth.items():
        tolerance = 0.4 if key == "correlation_length" else 0.15
        assert np.mean([getattr(fit, key) for fit in fits]) == pytest.approx(value, rel=tolerance)


def test_the_section_and_the_figure_show_the_record(recovered, tmp_path):
    run = tmp_path / "full"
    names = ("chronology.nc", "diagnostics.json", "section.json", "residuals.csv")
    write_solution(recovered[0][0], *(run / name for name in names))
    assert "The best solutions of the tuning" in (run / "section.json").read_text()
    drawing = records_on_targets(read_site(SiteFiles(folder=tmp_path, runs=["full"])))
    record, target = (line.get_xydata() for line in drawing.figure.axes[0].lines)
    assert np.corrcoef(record[:, 1], np.interp(record[:, 0], *target.T))[0, 1] > 0.85


def test_a_record_of_noise_dates_nothing(tmp_path):
    rng = np.random.default_rng(4)
    found, members, _ = recover(tmp_path, rng, red_noise(rng, 100, 0.6), strength=0, starts=6)
    assert "no more than chance allows" in found.provenance.verdict.warnings[0]
    (untuned,) = solve(read(tmp_path, A=SITE), seed=1)
    assert members[:, -1].std() == pytest.approx(ages(untuned)[:, -1].std(), rel=0.25)


def test_a_gas_record_dates_a_linked_core_at_any_number_of_threads(tmp_path):
    ice = SITE | {"archive": "ice", "members": 50, "lock_in_depth": {"background": 0.3}}
    ice["thinning"] = {"background": 1.0, "sigma": 0.01, "growth": "none"}
    nodes, truth = true_profiles(tmp_path, ice, np.random.default_rng(5))
    depth = np.linspace(0.6, 5.9, 30)
    gas_age = np.interp(depth, nodes, truth["gas_age"])
    value = np.interp(gas_age, AGES, CYCLES) + 0.1 * np.random.default_rng(6).normal(size=30)
    ice["tuning"] = tuning(tmp_path, depth, value, phase="gas", slope_sign="positive", starts=2)
    link = write_columns(tmp_path / "link.csv", depth1=[depth[15]], depth2=[3], uncertainty=[50])
    link |= {"sites": ["A", "B"], "phases": ["gas", "ice"], "sigma": 1}
    inputs = read(tmp_path, [link], A=ice, B=SITE | {"members": 50})
    first, second = solve(inputs, seed=1)
    found = np.interp(depth, nodes, result(first).profiles["gas_age_mode"][0])
    assert np.median(np.abs(found - gas_age)) < 600
    assert np.median(ages(second)[:, 60]) == pytest.approx(gas_age[15], abs=1500)
    np.testing.assert_array_equal(solve(inputs, seed=1, threads=2)[0].members, first.members)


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
