"""What the sediment method's figures and tables read from its result files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from agescale.report.labels import number, superscript
from agescale.report.site_results import Array, StoredRun, read_run
from agescale.results.netcdf import open_raw

# Kass and Raftery (1995), as bounds on ln of the Bayes factor.
_STRENGTHS = ((5.0, "very strongly"), (3.0, "strongly"), (1.0, "moderately"))


@dataclass(frozen=True)
class ModelRun:
    model: str
    run: StoredRun
    statistics: dict[str, Array]

    @classmethod
    def read(cls, folder: Path) -> "ModelRun":
        statistics, attributes = read_variables(folder / "posterior.nc", "sample_stats")
        return cls(attributes["model"], read_run(folder, sampled=True), statistics)

    def mean_age_sd(self) -> float:
        return float(self.run["age_sd"][np.isfinite(self.run["isotope"])].mean())

    def coverage(self, age: Array) -> float:
        """The share of `age` inside the 95% band, among the depths whose age is not known."""
        low, high = self.run.band("age", 0.95)
        tested = np.isfinite(age) & (self.run.depth > 0)
        return float(((low <= age) & (age <= high))[tested].mean()) if tested.any() else np.nan


def read_variables(path: Path, group: str = "") -> tuple[dict[str, Array], dict[str, Any]]:
    file, _ = open_raw(path)
    with file:
        part = file[group] if group else file
        return {name: np.asarray(v[...]) for name, v in part.variables.items()}, part.__dict__


@dataclass(frozen=True)
class BayesFactor:
    """The evidence of the orbitally forced model over that of the unforced one."""

    log: float
    error: float

    @classmethod
    def between(cls, runs: list[ModelRun]) -> "BayesFactor":
        forced, unforced = (r.statistics for r in sorted(runs, key=lambda run: run.model))
        log = forced["pooled_log_evidence"] - unforced["pooled_log_evidence"]
        error = np.hypot(forced["log_evidence_error"], unforced["log_evidence_error"])
        return cls(float(log), float(error))

    def __str__(self) -> str:
        return f"{number(self.log, 1)} ± {number(max(self.error, 0.1), 1)}"

    def odds(self) -> str:
        decades = self.log / np.log(10)
        if abs(decades) < 2:
            return f"{float(f'{np.exp(self.log):.2g}'):g}"
        return f"10{superscript(str(round(decades)))}"

    def reading(self) -> str:
        """The strength of the evidence in words, after allowing for two standard errors."""
        for bound, strength in _STRENGTHS:
            if abs(self.log) - 2 * self.error > bound:
                return f"{strength} favours the {'forced' if self.log > 0 else 'unforced'} model"
        return "does not decide between the forced and the unforced model"
