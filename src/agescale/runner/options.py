"""Reading Snakemake's options without importing Snakemake."""

import re
from collections.abc import Iterable


def has_option(options: Iterable[str], name: str) -> bool:
    return any(word.partition("=")[0] == name for word in options)


def limits_jobs(options: Iterable[str]) -> bool:
    """Whether they have `-j`, which limits the local cores unless `--cores` is given too."""
    return any(re.fullmatch(r"--jobs(=.*)?|-[nkpfF]*j(=?\w+)?", word) for word in options)
