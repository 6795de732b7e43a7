"""Template 4.0 of NOAA's World Data Service for Paleoclimatology.

Fields that only the investigators or NOAA can know are left blank.
"""

from pathlib import Path
from typing import Any

from agescale.config.archives import Archive
from agescale.config.datum import BP, Datum
from agescale.results.chronology_csv import (
    SummaryColumn,
    one_line,
    open_chronology_file,
    summary_columns,
)
from agescale.results.export.contents import archive_of, description, place, tie_columns
from agescale.results.provenance import Provenance
from agescale.system.files import write_text
from agescale.tables.spreadsheet import as_text

_RULE = "#" + "-" * 20
_DATA_TYPES = {
    "ice": "Ice Cores",
    "lake": "Paleolimnology",
    "marine": "Paleoceanography",
    "speleothem": "Speleothems",
    "coral": "Corals and Sclerosponges",
}
_OTHER_TYPE = "Other Collections"
_UNITS = {
    "m": "meter",
    "yr": "year",
    "m yr-1": "meter per year",
    "1": "dimensionless",
    "1e-3": "per mil",
}
# For each datum: the unit of a variable, `Time_Unit`, and the name of the tie points' ages.
_DATUMS = {
    "BP": ("calendar year before present", "cal yr BP", "age_calBP"),
    "b2k": ("calendar year before 2000 (b2k)", "yr b2k", "age_b2k"),
    "CE": ("year Common Era", "CE", "year_CE"),
}
_WHAT = {
    "gas_age": "gas age",
    "accumulation": "accumulation rate",
    "water_equivalent": "accumulation rate",
    "thinning": "thinning function",
}
_PUBLICATION = (
    *("Authors", "Published_Date_or_Year", "Published_Title", "Journal_Name", "Volume", "Edition"),
    *("Issue", "Pages", "Report_Number", "DOI", "Online_Resource", "Full_Citation", "Abstract"),
)


def _section(title: str, *blank: str, **fields: object) -> list[str]:
    entries = {**dict.fromkeys(blank), **fields}
    lines = (f"#   {k}: {'' if v is None else one_line(str(v))}" for k, v in entries.items())
    return [_RULE, f"# {title}", *lines]


def _variable(column: SummaryColumn, archive: str, datum: Datum) -> str:
    """what, material, error, units, seasonality, data type, detail, method, format, remarks"""
    name = column.variable.removeprefix("true_").removesuffix("_mode").removesuffix("_sd_relative")
    what = "ice age" if (name, archive) == ("age", "ice") else _WHAT.get(name, name)
    is_sd = column.statistic == "standard deviation" or column.name.endswith("_sd_relative")
    error = "one standard deviation" if is_sd else ""
    units = _DATUMS[datum.name][0] if column.is_age else _UNITS.get(column.units, column.units)
    remark = f"{column.statistic} of {column.meaning}" if column.statistic else column.meaning
    kind = _DATA_TYPES.get(archive, _OTHER_TYPE).lower()
    fields = [what.replace("_", " "), "", error, units, "", kind, "", "", "N", remark]
    return f"## {column.name}\t" + ",".join(field.replace(",", ";") for field in fields)


def _ties(file: Any, datum: Datum) -> list[str]:
    ties = tie_columns(file, datum)
    names = {"depth": "depth_m", "sigma": "age_1s_err", "thickness": "thickness_m"}
    names["age"] = _DATUMS[datum.name][2]
    rows = [[names.get(name, name) for name in ties]] if ties else []
    for row in zip(*ties.values(), strict=True):
        rows.append([as_text(one_line(v)) if isinstance(v, str) else f"{v:.12g}" for v in row])
    return ["# " + "\t".join(row) for row in rows]


def _header(
    file: Any, provenance: Provenance, columns: list[SummaryColumn], archive: Archive, datum: Datum
) -> list[str]:
    depth, age = columns[0].values, datum.to_bp(columns[1].values)
    latitude, longitude, elevation = place(provenance)
    return [
        f"# {one_line(file.title)}",
        _RULE,
        "#   World Data Service for Paleoclimatology, Boulder",
        "#   and",
        "#   NOAA Paleoclimatology Program",
        _RULE,
        "# Template Version 4.0",
        "# Encoding: UTF-8",
        "#",
        "# NOAA_Landing_Page: ",
        f"# Data_Type: {_DATA_TYPES.get(archive, _OTHER_TYPE)}",
        "# Dataset_DOI: ",
        "# Science_Keywords: ",
        *_section("Resource_Links", "Data_Download_Resource", "Original_Source_URL"),
        *_section("Contribution_Date", "Date"),
        *_section("File_Last_Modified_Date", "Date"),
        *_section("Title", Study_Name=file.title),
        *_section("Investigators", "Investigators"),
        *_section(
            "Description_Notes_and_Keywords", Description=" ".join(description(file, provenance))
        ),
        *_section("Publication", *_PUBLICATION),
        *_section("Funding_Agency", "Funding_Agency_Name", "Grant"),
        *_section(
            "Site_Information",
            Site_Name=provenance.site,
            Location=None,
            Northernmost_Latitude=latitude,
            Southernmost_Latitude=latitude,
            Easternmost_Longitude=longitude,
            Westernmost_Longitude=longitude,
            Elevation_m=elevation,
        ),
        *_section(
            "Data_Collection",
            Collection_Name=f"{provenance.site} {provenance.run}",
            Earliest_Year=round(datum.from_bp(age.max())),
            Most_Recent_Year=round(datum.from_bp(age.min())),
            Time_Unit=_DATUMS[datum.name][1],
            Core_Length_m=f"{depth[-1] - depth[0]:.10g}",
            Parameter_Keywords=None,
            Notes=None,
        ),
        *_section("Chronology_Information", "Chronology"),
        *_ties(file, datum),
        *_section("Variables"),
        "# Variables format: Short_name <tab> what,material,error,units,seasonality,data_type,"
        "detail,method,data_format,additional_information",
        "#",
        *(_variable(column, archive, datum) for column in columns),
        *_section("Data:"),
        "# Missing_Values: NaN",
        "#",
    ]


def write_noaa(
    chronology: Path, out: Path, archive: Archive | None = None, datum: Datum | None = None
) -> None:
    """Write the summary at each depth. `archive` replaces the stored one."""
    file, provenance = open_chronology_file(chronology)
    with file:
        columns = summary_columns(file, provenance, datum)
        lines = _header(file, provenance, columns, archive or archive_of(provenance), datum or BP)
    lines.append("\t".join(column.name for column in columns))
    for row in zip(*(column.text() for column in columns), strict=True):
        lines.append("\t".join(cell or "NaN" for cell in row))
    write_text(out, "\n".join(lines) + "\n")
