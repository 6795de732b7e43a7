"""The keys of Paleochrono's YAML files, under their present names and their older ones.

Paleochrono passes over any key that it does not know. So `Parameters` notes the keys that are
read, and the rest can be shown to the user.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import yaml

from agescale.errors import InputError

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
# The names of a setting, in the order in which they prevail.
_NAMES = {
    "list_sites": ("list_drillings", "list_sites"),
    "calc_lid": ("calc_LID", "calc_lid"),
    "lid_value": ("LID_value", "lid_value"),
    "lambda_lid": ("lambda_LID", "lambda_lid"),
    "dens_firn": ("Dfirn", "dens_firn"),
    "sliding": ("s", "sliding"),
    "deporate_prior_sigma": ("sigmap_corr_a", "deporate_prior_sigma"),
    "thinning_prior_sigma": ("sigmap_corr_tau", "thinning_prior_sigma"),
    "lid_prior_sigma": ("sigmap_corr_lid", "sigmap_corr_LID", "lid_prior_sigma"),
    "calc_deporate": ("calc_deporate", "calc_a"),
    "calc_deporate_method": ("calc_deporate_method", "calc_a_method"),
    "lambda_deporate": ("lambda_deporate", "lambda_a"),
    "calc_thinning": ("calc_thinning", "calc_tau"),
    "lambda_thinning": ("lambda_thinning", "lambda_tau"),
    "deporate0": ("deporate0", "A0", "accu0"),
    "age_top_prior": ("age_top_prior", "age_top"),
}
# Paleochrono's other keys. Those of the first two lines steer only its optimiser and its figures.
_OTHER_NAMES = """opt_method jacobian tr_solver tol is_jax is_numba is_parallel nb_nodes calc_errors
is_analytical_jacobian scale_ageci start restart restart_file unit target_unit target_name
age_unit age_unit_ref outlier_level time_axis archive age_top_sigma depth_grid depth_unit age_label
age2_label age_truncation deporate_prior_rep accu_prior_rep corr_deporate_grid corr_thinning_grid
corr_lid_grid thickness pprime muprime k c14_cal beta gamma_source beta_source iedepth_top
uiedepth_top udepth_top dim tuning background_correlation_deporate lambda_thinning_shape
sigma_thinning_shape type end nb_steps resolution ratio inverted inf sup data_file target_file slope
offset sigma air_proxy"""
_KNOWN = [*_OTHER_NAMES.split(), *(name for names in _NAMES.values() for name in names)]
_NO_CORRECTION = 1e-9
_FIGURE_PREFIXES = ("color_", "show_", "fig_")


def refusal(feature: str, remedy: str, file: Path) -> InputError:
    return InputError(f"{feature} is a feature of Paleochrono that agescale lacks.", remedy, file)


@dataclass(frozen=True)
class UnreadKey:
    file: Path
    name: str  # with the keys that enclose it, as in `depth_grid.ratio`

    @property
    def warning(self) -> str | None:
        """The warning for a key that Paleochrono does not have, which may be a misspelling."""
        own = self.name.rpartition(".")[2]
        if own in _KNOWN or own.startswith(_FIGURE_PREFIXES):
            return None
        nearest = get_close_matches(own, _KNOWN, n=1)
        hint = f" Did you mean `{nearest[0]}`?" if nearest else ""
        return f"`{self.name}` has no effect: Paleochrono has no such key here.{hint}"


@dataclass(frozen=True)
class Parameters:
    """One block of settings. A key is asked for by its present name."""

    values: Mapping[Any, Any]
    file: Path
    origins: Mapping[str, Path] = field(default_factory=dict)  # where a key's file is another
    prefix: str = ""  # the enclosing keys
    _read: dict[Any, "Parameters | None"] = field(default_factory=dict)

    @classmethod
    def from_files(cls, *paths: Path) -> "Parameters":
        """Later files override earlier ones, and may use their anchors. Any may be missing."""
        text, values, origins = "", dict[str, Any](), dict[str, Path]()
        for path in (path for path in paths if path.is_file()):
            offset = text.count("\n")
            text += path.read_text(encoding="utf-8-sig", errors="replace") + "\n"
            content = _load(text, path, offset)
            origins |= {k: path for k in content if k not in values or values[k] != content[k]}
            values = content
        return cls(values, paths[-1], origins)

    def _written(self, key: str) -> str:
        """The name under which the files give the setting."""
        names = (key,) if self.prefix else _NAMES.get(key, (key,))
        return next((name for name in names if self.values.get(name) is not None), key)

    def _origin(self, key: str) -> Path:
        return self.origins.get(self._written(key), self.file)

    def has(self, key: str) -> bool:
        return self.values.get(self._written(key)) is not None

    def was_read(self, key: str) -> bool:
        return self._written(key) in self._read

    def get(self, key: str, default: Any = None) -> Any:
        self._read.setdefault(self._written(key), None)
        return self.values[self._written(key)] if self.has(key) else default

    def required(self, key: str) -> Any:
        if not self.has(key):
            nearest = get_close_matches(key, [str(k) for k in self.values if k not in _KNOWN], n=1)
            remedy = f"Is `{nearest[0]}` meant for it?" if nearest else "Add it."
            raise self.error(key, "is required.", remedy)
        return self.get(key)

    def number(self, key: str, default: float | None = None) -> float:
        value = self.required(key) if default is None else self.get(key, default)
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            raise self.error(key, f"is {value!r}, which is no number.", "Correct it.")
        return number

    def positive(self, key: str, default: float | None = None) -> float:
        if (number := self.number(key, default)) <= 0:
            raise self.error(key, f"is {number:g}, but must be positive.", "Correct it.")
        return number

    def sigma(self, key: str) -> float:
        """Paleochrono takes 0 to switch a correction off; one too small to matter does the same."""
        return _NO_CORRECTION if self.number(key) == 0 else self.positive(key)

    def choice(self, key: str, meanings: Mapping[str, Any]) -> Any:
        """The meaning of the key's value. The first is the default."""
        value = str(self.get(key, next(iter(meanings))))
        if value not in meanings:
            raise self.error(key, f"is `{value}`.", f"Use {' or '.join(meanings)}.")
        return meanings[value]

    def block(self, key: str) -> "Parameters":
        if not isinstance(self.required(key), dict):
            raise self.error(key, "must be a block of `key: value` settings.", "Correct it.")
        block = self._read[key] or Parameters(
            self.values[key], self._origin(key), prefix=f"{self.prefix}{key}."
        )
        self._read[key] = block
        return block

    def refuse_unless(self, key: str, off: Any, remedy: str) -> None:
        """Refuse a feature that agescale lacks, unless the key is absent or turns it `off`."""
        if self.get(key, off) != off:
            raise self.refusal(key, remedy)

    def refusal(self, key: str, remedy: str) -> InputError:
        value = self.get(key)
        shown = "" if isinstance(value, dict | list) else f": {value}"
        return refusal(f"`{self.prefix}{self._written(key)}{shown}`", remedy, self._origin(key))

    def error(self, key: str, fault: str, remedy: str) -> InputError:
        return InputError(f"`{self.prefix}{self._written(key)}` {fault}", remedy, self._origin(key))

    def unread(self) -> Iterator[UnreadKey]:
        """The keys that have not been asked for, in the order of the files."""
        for key in self.values:
            if key not in self._read:
                yield UnreadKey(self.origins.get(key, self.file), f"{self.prefix}{key}")
            elif block := self._read[key]:
                yield from block.unread()


def _load(text: str, path: Path, offset: int) -> dict[str, Any]:
    """`text` ends with the file `path`, whose first line follows `offset` others."""
    try:
        content = yaml.load(text, _LOADER) or {}
    except (yaml.YAMLError, ValueError) as error:  # the second from a date such as 2020-13-45
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        row = mark.line + 1 - offset if mark else None
        raise InputError(f"This is not plain YAML: {problem}.", "Correct it.", path, row) from None
    if not isinstance(content, dict):
        raise InputError("The file holds no `key: value` settings.", "Correct it.", path)
    return content
