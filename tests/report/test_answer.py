import subprocess
import sys

import numpy as np
from report.made_up import provenance, write_run

from agescale.report.answer import read_answer
from agescale.report.drawing import stamps
from agescale.report.section import Section, write_section
from agescale.results.chronology import write_chronology
from agescale.results.provenance import Verdict


def written(folder, origin, **more):
    write_run(folder / origin.run, origin, variables=(), **{"with_ties": False} | more)
    return folder / origin.run / "chronology.nc"


def test_the_answer_is_rounded_to_what_the_band_allows(tmp_path):
    assert read_answer(written(tmp_path, provenance(), shift=13)).lines() == [
        "Age at the bottom (1,000 m): 70,010 yr before 1950, 80% interval 69,690 to 70,330.",
        "Typical uncertainty: ±234 yr (1σ).",
        "Fit to use.",
    ]


def test_the_typical_uncertainty_is_that_of_the_core_and_not_of_its_grid(tmp_path):
    depth = np.append(np.linspace(0, 1, 50), 100)
    age = 1000 * depth + np.array([[-1], [0], [1]]) * depth
    write_chronology(tmp_path / "chronology.nc", depth, [{"age": age}], provenance=provenance())
    assert read_answer(tmp_path / "chronology.nc").typical_sd == 50


def test_warnings_outliers_other_runs_and_failed_sections_are_all_cautions(tmp_path):
    verdict = Verdict(converged=True, summary="", warnings=["ties.csv: ages may be b2k."])
    main = written(tmp_path, provenance(verdict=verdict), with_ties=True)
    other = written(tmp_path, provenance("withheld", converged=False))
    write_section(tmp_path / "check" / "section.json", Section("Check", "No.", False), [main])
    answer = read_answer(main, other, site_folder=tmp_path)
    assert (answer.trust, answer.trust_text) == ("caution", "Use with care: 4 cautions")
    failed, warning, outliers, section = (caution.text for caution in answer.cautions)
    assert "ages of run withheld" in failed and "Raise sampler.iterations." in failed
    assert warning == "ties.csv: ages may be b2k."
    assert "contradict 2 of 5 tie points (at 400 and 1000 m), by up to 5.0σ." in outliers
    assert section == "Check: No."
    assert read_answer(other).trust == "bad"
    assert read_answer(written(tmp_path, provenance()), site_folder=tmp_path).trust == "good"


def test_a_fault_comes_first_and_makes_converged_ages_unfit(broken_site):
    answer = read_answer(broken_site.folder / "full" / "chronology.nc")
    assert (answer.grade, answer.failure) == ("do not use", [])
    assert answer.lines()[-1] == "Do not use these ages: 1 fault, 1 caution."
    fault, doubt = answer.cautions
    assert (fault.text, fault.is_fault, doubt.is_fault) == ("A fault.", True, False)
    assert (fault.details, doubt.details) == ("", "breaks")
    assert stamps([answer.provenance]) == ["DO NOT USE: run full"]


def test_the_answer_in_another_datum_and_with_both_errors(gas_site):
    path = gas_site.folder / "full" / "chronology.nc"
    age, uncertainty, _ = read_answer(path, datum="CE").lines()
    assert age.endswith(": −68,050 CE, 80% interval −68,370 to −67,730.")
    assert uncertainty.endswith("(1σ) absolute, and ±117 yr relative to the reference scale.")
    assert "70,050 yr before 2000" in read_answer(path, datum="b2k").lines()[0]


def test_the_answer_needs_no_heavy_library():
    code = "import sys, agescale.report.answer; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "matplotlib", "scipy", "numba", "xarray"} & set(loaded)
