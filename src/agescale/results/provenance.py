"""What every result file says about its origin and about how far it can be trusted."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel

from agescale.config.site import Site
from agescale.errors import InputError
from agescale.tables.source import Source
from agescale.version import __version__

FORMAT_VERSION = 1
AGE_DATUM = "years before 1950"


class Verdict(BaseModel):
    """Whether the computation can be trusted; if it cannot, `advice` says what to change."""

    converged: bool
    summary: str
    advice: list[str] = []
    warnings: list[str] = []
    faults: list[str] = []  # those of the warnings that make the ages unfit to use

    @property
    def grade(self) -> Literal["fit to use", "use with care", "do not use"]:
        if self.faults or not self.converged:
            return "do not use"
        return "use with care" if self.warnings else "fit to use"


class Provenance(BaseModel):
    site: str
    run: str
    method: str
    seed: int
    archive: Literal["ice", "sediment", "other"] = "ice"
    simulated: bool = False
    configuration: dict[str, Any] = {}
    sources: list[Source] = []
    methods: str = ""  # a paragraph that a user can adapt for a paper
    references: list[str] = []
    verdict: Verdict | None = None

    @classmethod
    def of(
        cls,
        name: str,
        site: Site,
        seed: int,
        *,
        sources: Sequence[Source],
        methods: str,
        references: Sequence[str],
        verdict: Verdict,
        run: str = "full",
    ) -> "Provenance":
        """The record of one run on the site called `name`.

        `site` should have the values that the run used in place of any that were left open. The
        verdict gains the sources' warnings, and the methods paragraph gains the release.
        """
        doubts = [f"{source.file}: {text}" for source in sources for text in source.warnings]
        warnings = list(dict.fromkeys([*verdict.warnings, *doubts]))
        return cls(
            site=name,
            run=run,
            method=site.method,
            seed=seed,
            archive=site.archive_kind(),
            simulated=site.simulated,
            configuration=json.loads(site.model_dump_json(by_alias=True)),
            sources=list(sources),
            methods=f"{methods} The software was agescale {__version__}.",
            references=list(references),
            verdict=verdict.model_copy(update={"warnings": warnings}),
        )

    def attributes(self, title: str) -> dict[str, Any]:
        """Global NetCDF attributes: `provenance` holds everything, the others are for people."""
        attributes = {
            "title": f"{'SIMULATED DATA. ' if self.simulated else ''}{title}: {self.site}",
            "source": f"agescale {__version__}, {self.method} method",
            "history": f"written by agescale {__version__}",
            "format_version": FORMAT_VERSION,
            "agescale_version": __version__,
            "age_datum": AGE_DATUM,
            "site": self.site,
            "run": self.run,
            "method": self.method,
            "seed": self.seed,
            "simulated": "yes" if self.simulated else "no",
            "configuration": json.dumps(self.configuration, ensure_ascii=False),
            "inputs": "\n".join(
                f"{s.role}: {s.file}, sha256 {s.sha256}. {s.citation}".strip() for s in self.sources
            ),
            "references": "\n".join(self.references),
            "provenance": self.model_dump_json(),
        }
        if verdict := self.verdict:
            attributes["converged"] = "yes" if verdict.converged else "NO"
            attributes["grade"] = verdict.grade
            attributes["verdict"] = " ".join([verdict.summary, *verdict.advice, *verdict.warnings])
        return portable({key: value for key, value in attributes.items() if value != ""})

    @classmethod
    def from_attributes(cls, attributes: Mapping[Any, Any], file: Path) -> "Provenance":
        require_format(attributes.get("format_version"), file)
        return cls.model_validate_json(attributes["provenance"])


def portable(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """NetCDF attributes without 64-bit integers, of which R's ncdf4 warns at every opening.

    A whole number that needs more than 32 bits, as a seed may, becomes text.
    """
    import numpy as np  # which a dry run does without

    def narrowed(value: Any) -> Any:
        array = np.asarray(value)
        if array.dtype.kind not in "iu" or array.dtype.itemsize <= 4:
            return value
        narrow = array.astype(np.int32)
        return narrow[()] if np.array_equal(narrow, array) else " ".join(map(str, array.flat))

    return {key: narrowed(value) for key, value in attributes.items()}


def require_format(version: Any, file: Path) -> None:
    """Refuse a file that agescale did not write, or that a later release wrote."""
    if version is None:
        raise InputError("agescale did not write this file.", "Name a file from results/.", file)
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"The file has format version {version}; this release reads up to {FORMAT_VERSION}.",
            "Upgrade agescale.",
            file,
        )
