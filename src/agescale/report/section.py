"""What a method or a study adds to a site's report: `results/<site>/<folder>/section.json`.

All text is plain text. The report escapes it.
"""

import csv
import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError
from pydantic.dataclasses import dataclass

from agescale.errors import InputError
from agescale.results.provenance import FORMAT_VERSION, require_format
from agescale.system.files import sha256, write_text

_CONFIG = ConfigDict(coerce_numbers_to_str=True, extra="forbid")
# The parts of the report that show a site's own figures.
Topic = Literal["inputs", "chronology", "proxies", "withheld", "parameters", "ties", "change"]


@dataclass(config=_CONFIG)
class TextTable:
    """A table whose cells are formatted already, for the report, the terminal or a CSV file."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    # The columns, counted from 0, whose cells begin with years before 1950 and whose headings end
    # in "(yr)". The report gives them in the site's datum.
    age_columns: list[int] = Field(default_factory=list)

    def as_text(self, indent: str = "") -> str:
        """The header and the rows in aligned columns, with no caption and no final newline."""
        rows = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def as_csv(self, simulated: bool = False) -> str:
        """The caption as a comment line, then the header and the rows."""
        text = io.StringIO()
        text.write(f"# SIMULATED DATA. {self.caption}\n" if simulated else f"# {self.caption}\n")
        csv.writer(text, lineterminator="\n").writerows([self.header, *self.rows])
        return text.getvalue()


@dataclass(config=_CONFIG)
class Picture:
    """A saved figure, as `drawing.save_drawings` returns it."""

    file: str  # a PNG, relative to the section's folder
    caption: str
    title: str = ""


@dataclass(config=_CONFIG)
class Section:
    title: str
    verdict: str = ""
    good: bool | None = None  # colours the verdict; None is neither good nor bad
    paragraphs: list[str] = Field(default_factory=list)
    tables: list[TextTable] = Field(default_factory=list)
    figures: list[Picture] = Field(default_factory=list)
    # Set by `write_section`: the sha256 of each result described, by path from the site's folder.
    based_on: dict[str, str] = Field(default_factory=dict)

    @property
    def titled_verdict(self) -> str:
        return f"{self.title}{'' if self.title.endswith('?') else ':'} {self.verdict}"


def write_section(path: Path, section: Section, based_on: Sequence[Path] = ()) -> None:
    """Write `section` to `path`, which is results/<site>/<folder>/section.json.

    `based_on` are the site's result files that the section describes. Once one of them has
    changed, the report says that the section is outdated instead of showing it.
    """
    content = {"format_version": FORMAT_VERSION, **TypeAdapter(Section).dump_python(section)}
    for result in based_on:
        content["based_on"][Path(result).relative_to(path.parents[1]).as_posix()] = sha256(result)
    write_text(path, json.dumps(content, ensure_ascii=False, indent=1) + "\n")


def read_section(path: Path) -> Section:
    try:
        content = dict(json.loads(path.read_bytes()))
        version = content.pop("format_version", None)
    except (ValueError, TypeError):
        version = None
    require_format(version, path)
    try:
        return TypeAdapter(Section).validate_python(content)
    except ValidationError:
        remedy = "Delete it and run its study again."
        raise InputError("This is not a section of a report.", remedy, path) from None


def changed_results(section: Section, site: Path) -> list[str]:
    """The files in the site's folder that are no longer those that the section describes."""
    return [
        name
        for name, checksum in section.based_on.items()
        if not (site / name).is_file() or sha256(site / name) != checksum
    ]


def failed_sections(site: Path) -> dict[str, Section]:
    """The site's up-to-date sections with a bad verdict, by folder."""
    failed = {}
    for path in sorted(site.glob("*/section.json")):
        try:
            section = read_section(path)
        except InputError:
            continue  # the report gives the message in that section's place
        if section.good is False and not changed_results(section, site):
            failed[path.parent.name] = section
    return failed
