"""LiPD 1.3: a zipped BagIt folder with one JSON-LD file and CSV files without headers."""

import csv
import hashlib
import io
import json
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from agescale.config.archives import Archive
from agescale.config.datum import BP, Datum
from agescale.results.chronology_csv import SummaryColumn, open_chronology_file, summary_columns
from agescale.results.ensemble import Ensemble
from agescale.results.export.contents import (
    archive_of,
    chosen_members,
    description,
    member_rows,
    place,
    tie_columns,
)
from agescale.results.provenance import Provenance
from agescale.results.summaries import with_datum
from agescale.system.files import atomic, sha256
from agescale.tables.spreadsheet import as_text

Json = dict[str, Any]

_ARCHIVES = {  # LiPD has no term for sediment of unknown origin
    "ice": "GlacierIce",
    "lake": "LakeSediment",
    "marine": "MarineSediment",
    "peat": "Peat",
    "speleothem": "Speleothem",
    "coral": "Coral",
}
_UNITS = {"m yr-1": "m/yr", "1": "unitless", "1e-3": "permil"}
# For each datum: LiPD's name of an age, and its unit. Readers take a bare "yr" for years AD, so
# even an uncertainty is given in this unit.
_AGES = {"BP": ("age", "yr BP"), "b2k": ("age", "yr b2k"), "CE": ("year", "yr AD")}
_TIES = {
    "depth": ("depth", "m", "depth of the tie point"),
    "age": ("age", "yr", "age of the tie point"),
    "sigma": ("uncertainty1s", "yr", "one standard deviation of the age"),
    "used": ("used", "1", "1 if the tie point entered the fit"),
    "gas": ("gas", "1", "1 if the tie point dates the enclosed air"),
    "label": ("sampleID", "1", "label of the tie point"),
    "thickness": ("thickness", "m", "thickness of the dated sample, around its depth"),
    "rejected": ("rejected", "1", "1 if the tie point was rejected before the fit"),
    "limit": ("limit", "1", "whether it is only a minimum or a maximum age"),
}


class _Bag:
    """The zip file being written. Its entries carry no date, so equal inputs give equal bytes."""

    def __init__(self, zipped: zipfile.ZipFile, identifier: str, datum: Datum) -> None:
        self._zipped, self.identifier = zipped, identifier
        self.age_name, age_unit = _AGES[datum.name]
        self._units = {**_UNITS, "yr": age_unit}
        self._manifest: list[str] = []

    def write(self, name: str, pieces: Iterable[str], large: bool = False) -> None:
        digest = hashlib.md5(usedforsecurity=False)
        with self._zipped.open(f"bag/{name}", "w", force_zip64=large) as entry:
            for piece in map(str.encode, pieces):
                entry.write(piece)
                digest.update(piece)
        if name.startswith("data/"):
            self._manifest.append(f"{digest.hexdigest()}  {name}\n")

    def describe(self, name: str, columns: Sequence[tuple[str, str, str]]) -> Json:
        """A table's entry in the metadata, from its columns' names, units and meanings."""
        entries = [
            {
                "number": number,
                "variableName": variable,
                "units": self._units.get(units, units),
                "description": meaning,
                "TSid": f"{self.identifier}-{name}-{number}",
            }
            for number, (variable, units, meaning) in enumerate(columns, 1)
        ]
        table = {"tableName": name, "filename": f"{name}.csv", "missingValue": "nan"}
        return {**table, "columns": entries}

    def table(
        self, name: str, columns: Sequence[tuple[str, str, str]], values: Sequence[Iterable[Any]]
    ) -> Json:
        text = io.StringIO()
        rows = ([cell or "nan" for cell in map(str, row)] for row in zip(*values, strict=True))
        csv.writer(text, lineterminator="\n").writerows(rows)
        self.write(f"data/{name}.csv", [text.getvalue()])
        return self.describe(name, columns)

    def seal(self) -> None:
        self.write("bagit.txt", ["BagIt-Version: 0.97\nTag-File-Character-Encoding: UTF-8\n"])
        self.write("bag-info.txt", ["Bag-Software-Agent: agescale\n"])
        self.write("manifest-md5.txt", list(self._manifest))


def _profiles(bag: _Bag, name: str, columns: dict[str, SummaryColumn]) -> Json:
    described = [
        (title, c.units, f"{c.statistic} of {c.meaning}" if c.statistic else c.meaning)
        for title, c in columns.items()
    ]
    return bag.table(name, described, [column.text() for column in columns.values()])


def _ensemble(bag: _Bag, ensemble: Ensemble, members: Any, variable: str, datum: Datum) -> Json:
    name = "chron0model0ensemble0"
    large = 25 * len(members) * len(ensemble.depth) > zipfile.ZIP64_LIMIT
    bag.write(f"data/{name}.csv", member_rows(ensemble, members, variable, datum), large)
    meaning = "ensemble of ages" + (" of the enclosed air" if variable == "gas_age" else "")
    # geoChronR looks for ageEnsemble or yearEnsemble; pylipd for "age" or "year" in the name.
    columns = [("depth", "m", "depth"), (f"{bag.age_name}Ensemble", "yr", meaning)]
    table = bag.describe(name, columns)
    table["columns"][1]["number"] = list(range(2, len(members) + 2))
    return table


def _name(provenance: Provenance) -> str:
    """In plain letters, since readers make addresses and search patterns of it."""
    site = unicodedata.normalize("NFKD", provenance.site).encode("ascii", "ignore").decode()
    site = re.sub(r"[^\w.-]+", "_", site).strip("._") or "site"
    name = f"{site}.{provenance.run}"
    return f"SIMULATED.{name}" if provenance.simulated else name


def _geo(provenance: Provenance) -> Json:
    latitude, longitude, elevation = place(provenance)
    point = [] if None in (latitude, longitude) else [longitude, latitude, elevation]
    geometry = {"type": "Point", "coordinates": [value for value in point if value is not None]}
    return {"type": "Feature", "geometry": geometry, "properties": {"siteName": provenance.site}}


def write_lipd(
    chronology: Path,
    out: Path,
    members: int | None = None,
    archive: Archive | None = None,
    variable: str = "age",
    datum: Datum | None = None,
) -> None:
    """Write so many evenly spaced `members`, or all, of "age" or "gas_age".

    `archive` replaces the stored one.
    """
    file, provenance = open_chronology_file(chronology)
    with file:
        ensemble = Ensemble(file, provenance, chronology)
        ensemble.require(variable)
        chosen = chosen_members(ensemble, members)
        with (
            atomic(out) as partial,
            zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as zipped,
        ):
            identifier = f"agescale{sha256(chronology)[:16]}{'gas' * (variable == 'gas_age')}"
            bag = _Bag(zipped, with_datum(identifier, datum), datum or BP)
            _fill(bag, ensemble, chosen, archive or archive_of(provenance), variable, datum)


def _fill(
    bag: _Bag,
    ensemble: Ensemble,
    members: Any,
    archive: Archive,
    variable: str,
    datum: Datum | None,
) -> None:
    file, provenance, gas = ensemble.file, ensemble.provenance, variable == "gas_age"
    columns = {column.name: column for column in summary_columns(file, provenance, datum)}
    about_gas = ["The ensemble holds the ages of the enclosed air."] if gas else []
    notes = " ".join([*description(file, provenance), *about_gas])
    summary = _profiles(bag, "chron0model0summary0", columns)
    table = _ensemble(bag, ensemble, members, variable, datum or BP)
    model = {
        "method": {"algorithm": file.source},
        "summaryTable": [summary],
        "ensembleTable": [{**table, "notes": notes}],
    }
    chron: Json = {"model": [model]}
    if ties := tie_columns(file, datum or BP):
        ties["label"] = np.array([as_text(label) for label in ties["label"]], object)
        names = _TIES | {"age": (bag.age_name, *_TIES["age"][1:])}
        described = [names[name] for name in ties]
        chron["measurementTable"] = [bag.table("chron0measurement0", described, [*ties.values()])]
    median = columns[with_datum(f"{variable}_median", datum)]
    record = {"depth": columns["depth"], bag.age_name: median}
    if "isotope" in columns and not gas:
        record[_proxy(columns["isotope"].meaning)] = columns["isotope"]
    metadata = {
        "@context": "context.jsonld",
        "lipdVersion": 1.3,
        "createdBy": "agescale",
        "dataSetName": _name(provenance) + (".gas" if gas else ""),
        "datasetId": bag.identifier,
        "archiveType": _ARCHIVES.get(archive, "Other"),
        "notes": notes,
        "geo": _geo(provenance),
        "paleoData": [{"measurementTable": [_profiles(bag, "paleo0measurement0", record)]}],
        "chronData": [chron],
    }
    bag.write("data/metadata.jsonld", [json.dumps(metadata, indent=1)])
    bag.seal()


def _proxy(meaning: str) -> str:
    """LiPD's name for the isotope that a variable's description mentions."""
    meaning = unicodedata.normalize("NFKC", meaning)  # δ¹⁸O
    return "d18O" if "18O" in meaning else "d2H" if re.search(r"[dδ]D\b", meaning) else "isotope"
