"""The paths under results/ that methods, studies and the report share.

`site` is the site's folder, such as `dome_fuji` or `studies/edc/standard`. Without arguments each
function gives the pattern that a rule uses. A method's working files are named in its rules.
"""

import re
from pathlib import Path

RESULTS = Path("results")
RECORDS = RESULTS / ".records"  # what each result was made from
PUBLIC = RESULTS / "data"  # verified copies of public tables
STUDIES = RESULTS / "studies"
SIMULATED = RESULTS / "simulated"  # the core that stands in for missing public data
RESERVED = (PUBLIC, STUDIES, SIMULATED)  # no site of the user's may have these folders
INDEX = RESULTS / "index.html"  # of a project with several sites
MAIN_RUN = "full"


def site_folder(name: str) -> str:
    """The folder under results/ of the user's site of this name."""
    return re.sub(r"[^\w.-]+", "_", name).strip("._-")[:80]


def folder(site: str = "{site}") -> str:
    return f"{RESULTS}/{site}"


def chronology(site: str = "{site}", run: str = "{run}") -> str:
    return f"{folder(site)}/{run}/chronology.nc"


def chronology_csv(site: str = "{site}", run: str = "{run}") -> str:
    return f"{folder(site)}/{run}/chronology.csv"


def posterior(site: str = "{site}", run: str = "{run}") -> str:
    return f"{folder(site)}/{run}/posterior.nc"


def figures(site: str = "{site}") -> str:
    return f"{folder(site)}/figures"


def report(site: str = "{site}") -> str:
    return f"{folder(site)}/report.html"


def section(name: str, site: str = "{site}") -> str:
    """What a method or a study adds to the site's report."""
    return f"{folder(site)}/{name}/section.json"


def in_report(name: str, site: str = "{site}") -> str:
    """The file to ask for so that a section is made and the report is rewritten to show it."""
    return f"{folder(site)}/{name}/.in_report"


def study_summary(study: str) -> str:
    """The text that a run prints when it has made this study."""
    return f"{STUDIES}/{study}/summary.txt"
