"""The one error and the one warning that users are meant to see."""

from pathlib import Path


class InputError(ValueError):
    """A fault in a user's file, setting or request, with the place and the remedy.

    Commands print it as it stands, without a traceback.
    """

    def __init__(
        self, cause: str, remedy: str = "", file: Path | str | None = None, row: int | None = None
    ) -> None:
        super().__init__(cause, remedy, file, row)
        self.cause, self.remedy, self.file, self.row = cause, remedy, file, row

    def __str__(self) -> str:
        place = [str(self.file)] if self.file is not None else []
        if self.row is not None:
            place.append(f"row {self.row}")
        prefix = ", ".join(place) + ": " if place else ""
        return f"{prefix}{self.cause} {self.remedy}".strip()


class ChronologyWarning(UserWarning):
    """The ages are simulated, have not converged, or need care for another reason."""
