"""Filling the templates. Every value is escaped, and a page may load nothing from elsewhere."""

import base64
import hashlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from agescale.results.provenance import FORMAT_VERSION
from agescale.version import __version__

TEMPLATES = Path(__file__).parent / "templates"
PLOT_SCRIPTS = ("chart.js", "run.js", "dates.js", "age_plot.js")


def _with_code(text: str) -> Markup:
    """The text, escaped, with `key` set as code as the messages intend."""
    return Markup(re.sub(r"`([a-z][\w.: -]+)`", r"<code>\1</code>", str(escape(text))))


def render(template: str, scripts: Sequence[str] = (), **content: Any) -> str:
    """A whole page. `scripts` are files of the templates' folder, which are joined in order."""
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["with_code"] = _with_code
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script = "\n".join((TEMPLATES / name).read_text(encoding="utf-8") for name in scripts)
    return environment.get_template(template).render(
        **content,
        style=Markup((TEMPLATES / "page.css").read_text(encoding="utf-8")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
        format_version=FORMAT_VERSION,
    )
