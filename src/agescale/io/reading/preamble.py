"""What the lines above a table declare about it."""

import re

from agescale.io.reading import cells

_MISSING = re.compile(
    r"(?:missing[ _](?:values?|data)|no[ _]?data(?:[ _]value)?|fill[ _]?value)"
    r"(?:\s*(?:s\b|are|is|code|flag|indicated|denoted|marked|given|shown|by|as|with|[:=]))+"
    r"""\s*['"]?([-+]?\d+(?:\.\d+)?|\w+)['"]?\.?$""",
    re.IGNORECASE,
)


class Preamble:
    def __init__(self, lines: list[str]) -> None:
        texts = (line.replace(cells.CELL, "\t").translate(cells.SIGNS) for line in lines)
        self.lines = [text.strip(' \t",;') for text in texts]

    def missing_codes(self) -> list[str]:
        return [found[1] for line in self.lines if (found := _MISSING.search(line))]

    def description(self, name: str, number: int) -> str:
        """What NOAA's three styles of header say about a column. Other comments are often stale."""
        listing = False
        for line in self.lines:
            text = line.lstrip("# \t")
            if found := re.match(rf"column\s*{number}\s*[:=-]\s*(.+)", text, re.IGNORECASE):
                return found[1]
            listing = listing or text.lower().startswith("variables")
            if (listing or line.startswith("##")) and (
                found := re.match(rf"{re.escape(name)}\s+(.+)", text)
            ):
                fields = found[1].split(",")  # what, material, error, units, ...
                return f"{fields[0]} ({fields[3]})" if len(fields) >= 9 else found[1]
        return ""

    def mention(self, subject: str, units: str) -> tuple[int, str] | None:
        """The row and words of a remark such as "all depths in cm"."""
        pattern = re.compile(
            rf"(?<!water )(?<![a-z])(?:{subject})s?(?![a-z])[^.;,\t\d]{{0,25}}?(?<![a-z])(?:{units})(?![a-z/])",
            re.IGNORECASE,
        )
        for number, line in enumerate(self.lines, 1):
            if found := pattern.search(line):
                return number, found[0]
        return None
