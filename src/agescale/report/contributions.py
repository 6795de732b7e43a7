"""The sections that methods and studies have left in a site's folder, and their pictures."""

import io
import re
from dataclasses import dataclass
from pathlib import Path

from PIL import Image

from agescale.config.datum import BP, Datum
from agescale.errors import InputError
from agescale.report.downloads import Download, data_address, download
from agescale.report.labels import stated_age
from agescale.report.section import Section, TextTable, changed_results, read_section
from agescale.report.tables import PageTable

_LEADING_NUMBER = re.compile(r"[-−]?\d[\d,]*(?:\.(\d+))?")
_WIDEST = 1800  # pixels; figures for print can be far larger than a screen needs


@dataclass(frozen=True)
class Illustration:
    title: str
    caption: str
    name: str  # from the site's folder, without the suffix
    image: str  # a data address; empty if the file is missing
    size: tuple[int, int] = (0, 0)
    files: tuple[Download, ...] = ()  # the PDF, and any table of its numbers


@dataclass(frozen=True)
class Contribution:
    folder: str
    section: Section
    tables: list[PageTable]
    figures: list[Illustration]
    problem: str = ""  # why the section's content is not shown


def illustration(site: Path, png: Path, caption: str, title: str = "") -> Illustration:
    name = png.relative_to(site).with_suffix("").as_posix()
    if not png.is_file():
        return Illustration(title, caption, name, "")
    content = png.read_bytes()
    with Image.open(io.BytesIO(content)) as image:
        if image.width > _WIDEST:
            image.thumbnail((_WIDEST, image.height))
            image.save(smaller := io.BytesIO(), "png")
            content = smaller.getvalue()
        size = image.size
    beside = filter(Path.is_file, (png.with_suffix(".pdf"), png.with_suffix(".csv")))
    files = tuple(download(name + file.suffix, file.read_bytes()) for file in beside)
    return Illustration(title, caption, name, data_address(".png", content), size, files)


def _restated(cell: str, datum: Datum) -> str:
    """The datums are whole years apart, so the cell keeps its decimals and is not rounded again."""
    if not (found := _LEADING_NUMBER.match(cell)):
        return cell
    age = float(found[0].replace(",", "").replace("−", "-"))
    return stated_age(datum.from_bp(age), len(found[1] or ""), datum) + cell[found.end() :]


def _in_datum(table: TextTable, datum: Datum) -> PageTable:
    header, rows = list(table.header), [list(row) for row in table.rows]
    for column in table.age_columns:
        header[column] = header[column].replace("(yr)", f"({datum.suffix})")
        for row in rows:
            row[column] = _restated(row[column], datum)
    return PageTable(table.caption, header, rows)


def contributions(site: Path, datum: Datum = BP) -> list[Contribution]:
    found = []
    for path in sorted(site.glob("*/section.json")):
        folder = path.parent.name
        try:
            section = read_section(path)
        except InputError as error:
            found.append(Contribution(folder, Section(folder), [], [], str(error)))
            continue
        if changed := changed_results(section, site):
            problem = (
                f"Outdated: this describes an earlier {' and '.join(changed)}, so its results "
                "are not shown. Run it again to bring it up to date."
            )
            found.append(Contribution(folder, Section(section.title), [], [], problem))
            continue
        tables = [_in_datum(table, datum) for table in section.tables]
        figures = [
            illustration(site, path.parent / f.file, f.caption, f.title) for f in section.figures
        ]
        found.append(Contribution(folder, section, tables, figures))
    return found
