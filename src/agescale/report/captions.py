"""`figures/captions.json`: which figures a site has, in order, and what they show."""

from pathlib import Path

from pydantic import BaseModel

from agescale.report.section import Topic
from agescale.results.provenance import FORMAT_VERSION, require_format
from agescale.system.files import write_text
from agescale.tables.source import Source

_NAME = "captions.json"


class Entry(BaseModel):
    name: str  # of the PNG and the PDF, without the suffix
    title: str
    caption: str
    topic: Topic


class AgeScale(BaseModel):
    """A site's comparison, kept so that the report's own plot need not read its table again."""

    label: str
    depth: list[float]
    age: list[float]


class FigureList(BaseModel):
    format_version: int = FORMAT_VERSION
    edition: int = 0
    figures: list[Entry]
    sources: list[Source] = []  # tables that are drawn but did not enter the fit
    comparison: AgeScale | None = None


def write_captions(folder: Path, captions: FigureList) -> None:
    write_text(folder / _NAME, captions.model_dump_json() + "\n")


def read_captions(folder: Path) -> FigureList:
    captions = FigureList.model_validate_json((folder / _NAME).read_bytes())
    require_format(captions.format_version, folder / _NAME)
    return captions


def next_edition(folder: Path) -> int:
    """A number that changes when a figure has been deleted, so that Snakemake draws it again.

    Snakemake sees only the folder, since the figures in it depend on what the results hold.
    """
    try:
        captions = read_captions(folder)
    except (OSError, ValueError):
        return -1 if folder.is_dir() else 0
    names = [f"{entry.name}.{kind}" for entry in captions.figures for kind in ("png", "pdf")]
    if all((folder / name).is_file() for name in names):
        return captions.edition
    return captions.edition + 1
