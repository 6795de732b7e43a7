"""The members' ages as CSV: a row for each depth and a column for each member."""

from pathlib import Path

from agescale.config.datum import BP, Datum
from agescale.results.chronology_csv import comment, open_chronology_file, title_lines
from agescale.results.ensemble import Ensemble
from agescale.results.export.contents import chosen_members, member_rows
from agescale.results.summaries import with_datum
from agescale.system.files import atomic

_WHAT = {
    "age": "ages are in {}",
    "gas_age": "ages of the enclosed air are in {}",
    "delta_age": "Δage (age of the ice minus that of its air) is in years",
}


def write_ensemble_csv(
    chronology: Path,
    out: Path,
    members: int | None = None,
    variable: str = "age",
    datum: Datum | None = None,
) -> None:
    file, provenance = open_chronology_file(chronology)
    with file:
        ensemble = Ensemble(file, provenance, chronology)
        ensemble.require(variable)
        chosen = chosen_members(ensemble, members)
        what = _WHAT[variable].format((datum or BP).words)
        units = f"Depth is in metres; {len(chosen)} members' {what}."
        lines = [comment(line) for line in [*title_lines(file, provenance), units]]
        stem = "member" if variable == "age" else f"{variable}_member"
        named = None if variable == "delta_age" else datum
        lines.append(",".join(["depth", *(with_datum(f"{stem}_{n}", named) for n in chosen)]))
        with atomic(out) as partial, partial.open("w", encoding="utf-8", newline="") as text:
            text.write("\n".join(lines) + "\n")
            text.writelines(member_rows(ensemble, chosen, variable, datum or BP))
