"""Tuning: how far a match can be trusted, and how well it dates cores whose ages are known.

    ./run benchmark tuning -- [pairs] [others] [unrelated] [simulated] [--cores N]

A real core is dated from its surface, one tie at its bottom and another core's dated isotopes, and
scored as in the trial on cores of known age. These parts need the public data.

pairs      learns `ties.Trust`, and scores each pair with the values learnt without its two cores'
           matches to each other
others     scores pairs that had no part in learning or in choosing the method
unrelated  offers each core its target reversed, a target of red noise, and the other pole's record
simulated  dates simulated sediment cores by a record that follows a target
"""

import argparse
import logging
import sys
import tempfile
import time
from dataclasses import astuple, dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy import optimize, signal, stats

from agescale.age_model.inputs import Inputs
from agescale.age_model.outputs import result
from agescale.age_model.priors.ice.column import Profile
from agescale.age_model.priors.ice.settings import EmpiricalSite
from agescale.age_model.solve import fit, summarise
from agescale.age_model.tuned_fit import with_matches
from agescale.age_model.tuning.ties import LEARNT_TRUST, MatchedTies, Trust
from agescale.methods.groups.steps import read_inputs
from agescale.runner.load import load_project
from agescale.studies.known_ages import tables, trial
from agescale.studies.known_ages.cores import CASES, CORES, public_tables
from agescale.studies.known_ages.scores import mean
from agescale.studies.known_ages.stored import Score
from benchmarks.support.printing import print_table

ROOT = Path(__file__).resolve().parents[1]
PAIRS = "GRIP:NGRIP NGRIP:GRIP DYE3:NGRIP EDML:EDC DomeFuji:EDC WDC:EDC WDC:EDML"
OTHERS = "Renland:NGRIP Renland:GRIP EDC:DomeFuji EDC:EDML EDML:DomeFuji EDML:WDC DYE3:GRIP B18:B23"
POLES = "GRIP:EDC NGRIP:EDML DYE3:WDC EDML:NGRIP DomeFuji:NGRIP WDC:GRIP"
DENSE = next(case for case in CASES if case.ties == 12)
SAMPLES = 150
NEIGHBOURS = 7  # ties whose mean error is fitted, since errors persist from one to the next
GUESS = Trust(widening=1.5, whole=1, detail=1, outline=3)  # it counts about as much as one pair


@dataclass(frozen=True)
class KnownCores:
    folder: Path

    @cache  # noqa: B019
    def _written(self, name: str) -> Path:
        sources = load_project(ROOT / "config.yaml").with_local_paths(public_tables(name))
        tables.write_core(name, sources, self.folder / name / "isotopes.csv")
        return self.folder / name

    def ages(self, name: str) -> Profile:
        return tables.load_table(self._written(name), "ages")

    def target(self, name: str) -> np.ndarray:
        """Ages and isotopes, as columns."""
        record, ages = tables.load_table(self._written(name), "isotopes"), self.ages(name)
        dated = (record.depth >= ages.depth[0]) & (record.depth <= ages.depth[-1])
        return np.column_stack([ages.at(record.depth), record.value])[dated]

    def inputs(self, name: str, target: np.ndarray | None) -> Inputs:
        core, own = CORES[name], self._written(name)
        keys = trial.least_keys(core, own, DENSE)
        keys["tie_points"] |= {"depth_range": [core.bottom, core.bottom]}
        if target is not None:
            np.savetxt(own / "target.csv", target, "%.8g", ",", header="age,value", comments="")
            files = {"record": "isotopes.csv", "target": "target.csv"}
            keys["tuning"] = {key: {"file": own / file} for key, file in files.items()}
        return read_inputs({name: EmpiricalSite.model_validate(keys)})

    def score(self, name: str, inputs: Inputs) -> Score:
        (solution,) = summarise(inputs, fit(inputs, seed=1), seed=1)
        return trial.score_result(CORES[name], self.ages(name), DENSE, result(solution))


def split(pairs: str) -> list[tuple[str, ...]]:
    return [tuple(pair.split(":")) for pair in pairs.split()]


def learn(matches: list[tuple[MatchedTies, np.ndarray]]) -> Trust:
    """The most probable values, from ties and their true ages. Each pair has the same weight."""
    guess = np.log(astuple(GUESS))

    def cost(logs: np.ndarray) -> float:
        total = 0.0
        for ties, true in matches:
            weight, run = ties.sigma(Trust(*np.exp(logs))) ** -2.0, np.ones(NEIGHBOURS)
            precision = np.convolve(weight, run)
            error = np.convolve(weight * (ties.age - true), run) / precision
            total -= stats.norm.logpdf(error, scale=precision**-0.5).mean()
        return total + 0.5 * np.sum((logs - guess) ** 2)

    bounds = [(0, None), *[(None, None)] * 3]  # the draws are never made narrower
    return Trust(*np.exp(optimize.minimize(cost, guess, bounds=bounds).x))


def score_pairs(cores: KnownCores, trusts: dict[tuple[str, ...], Trust]) -> None:
    rows, tuned, untuned = [], [], []
    for (name, other), trust in trusts.items():
        started = time.process_time()
        inputs = with_matches(cores.inputs(name, cores.target(other)), seed=1, trust=trust)
        tuned.append(cores.score(name, inputs))
        seconds, (match,) = time.process_time() - started, inputs.matches
        untuned.append(cores.score(name, cores.inputs(name, None)))
        scores = [f"{s.age_error:.2f} ({s.age_coverage:.0f})" for s in (untuned[-1], tuned[-1])]
        facts = [match.grade, f"{match.log_evidence:.0f}", str(len(match.ties)), f"{seconds:.1f}"]
        rows.append([f"{name} on {other}", *scores, *facts])
    means = [
        f"{mean(s, 'age_error'):.2f} ({mean(s, 'age_coverage'):.0f})" for s in (untuned, tuned)
    ]
    header = [
        "Error % (80% band holds)",
        "Untuned",
        "Tuned",
        "Match",
        "Evidence",
        "Ties",
        "CPU (s)",
    ]
    print_table(header, [*rows, ["Mean", *means, "", "", "", ""]])


def pairs(cores: KnownCores) -> None:
    found = {}
    for name, other in split(PAIRS):
        (match,) = with_matches(cores.inputs(name, cores.target(other)), seed=1).matches
        if len(match.ties):
            found[name, other] = match.ties, cores.ages(name).at(match.ties.depth)
    print("Learnt from all pairs:", np.round(astuple(learn(list(found.values()))), 2))
    print("In use:               ", np.round(astuple(LEARNT_TRUST), 2))
    trusts = {
        pair: learn([each for key, each in found.items() if set(key) != set(pair)])
        for pair in split(PAIRS)
    }
    score_pairs(cores, trusts)


def unrelated(cores: KnownCores) -> None:
    rng, tries = np.random.default_rng(1), []
    for name, other in split(PAIRS):
        target = cores.target(other)
        age, value = target[target[:, 0] < 1.05 * cores.ages(name).at(CORES[name].bottom)].T
        noise = signal.lfilter([1], [1, -0.99], rng.normal(size=len(age)))
        tries.append((name, f"{other}, reversed", [(age[0] + age[-1] - age)[::-1], value[::-1]]))
        tries.append((name, "red noise", [age, noise]))
    tries += [(name, other, cores.target(other).T) for name, other in split(POLES)]
    rows = []
    for name, what, target in tries:
        (match,) = with_matches(cores.inputs(name, np.column_stack([*target])), seed=1).matches
        rows.append([f"{name} on {what}", match.grade, f"{match.log_evidence:.1f}"])
    print_table(["Unrelated target", "Match", "Evidence"], rows)


def simulated(folder: Path, count: int) -> None:
    sys.path.insert(0, str(ROOT / "tests"))
    from methods.variational.tuned_cores import AGES, CYCLES, coverage, recover, red_noise

    rough = red_noise(np.random.default_rng(0), len(AGES), 0.9)
    situations = {  # the target, and the residuals' σ and correlation
        "Orbital cycles": (CYCLES, 0.5, 0.7),
        "The same, three times the noise": (CYCLES, 1.5, 0.7),
        "An irregular target": (rough, 0.5, 0.3),
    }
    rows = []
    for name, (target, sigma, correlation) in situations.items():
        rng, held, errors, matched = np.random.default_rng(1), [], [], 0
        for _ in range(count):
            noise = sigma * red_noise(rng, SAMPLES, correlation)
            found, members, truth = recover(folder, rng, noise, target)
            matched += bool(found.diagnostics.matches[0].ties)
            held.append(100 * coverage(members, truth))
            errors.append(np.sqrt(np.mean((np.median(members, axis=0) - truth) ** 2)))
        band = f"{np.mean(held):.0f} ± {np.std(held, ddof=1) / np.sqrt(count):.0f}%"
        rows.append([name, str(matched), f"{np.median(errors):,.0f}", band])
    header = ["With ties", "Median RMS error (yr)", "80% band holds"]
    print_table([f"SIMULATED, {count} cores each", *header], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", default=["pairs", "others", "unrelated", "simulated"])
    parser.add_argument("--cores", type=int, default=12, help="simulated in each situation")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        cores = KnownCores(Path(folder))
        if "pairs" in given.parts:
            pairs(cores)
        if "others" in given.parts:
            score_pairs(cores, dict.fromkeys(split(OTHERS), LEARNT_TRUST))
        if "unrelated" in given.parts:
            unrelated(cores)
        if "simulated" in given.parts:
            simulated(Path(folder), given.cores)


if __name__ == "__main__":
    main()
