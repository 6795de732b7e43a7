"""Files that a page carries inside itself, so that its links work wherever it is copied."""

import base64
from dataclasses import dataclass
from pathlib import PurePosixPath

# Bytes. Encoded, that is the 2 MB up to which every browser takes an address.
LARGEST = 1_500_000
_TYPES = {".csv": "text/csv;charset=utf-8", ".pdf": "application/pdf", ".png": "image/png"}


@dataclass(frozen=True)
class Download:
    path: str  # of the same file, from the site's folder
    address: str  # empty if the file is too large to carry

    @property
    def name(self) -> str:
        return PurePosixPath(self.path).name


def data_address(suffix: str, content: bytes) -> str:
    return f"data:{_TYPES[suffix]};base64,{base64.b64encode(content).decode()}"


def download(path: str, content: bytes) -> Download:
    fits = len(content) <= LARGEST
    return Download(path, data_address(PurePosixPath(path).suffix, content) if fits else "")
