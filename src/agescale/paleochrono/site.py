"""One site of a Paleochrono experiment as the keys of a variational site."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from agescale.config.archives import archive_named
from agescale.config.observations import CURVES
from agescale.errors import InputError
from agescale.paleochrono import files as layouts
from agescale.paleochrono.files import Block, Files, Found
from agescale.paleochrono.grids import read_age_grid, read_grid
from agescale.paleochrono.keys import Parameters, refusal

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_AGE_UNITS = dict.fromkeys(("yr", "a", "years"), "yr") | dict.fromkeys(("kyr", "ka", "ky"), "ka")
_DATUMS = {"B1950": "BP", "BP": "BP", "b2k": "b2k", "B2K": "b2k", "B2000": "b2k"}
# For each `calc_deporate_method`: the isotope, and its column's name and old position.
_ISOTOPES = {"deut": ("dD", "deut", 2), "d18O": ("d18O", "d18O", 2), "fullcorr": ("dD", "deut", 3)}


@dataclass(frozen=True)
class TimeAxis:
    """The unit and the datum of all of an experiment's ages."""

    unit: str
    datum: str

    @classmethod
    def of(cls, general: Parameters) -> "TimeAxis":
        if general.get("age_unit_ref") in ("CE", "BCE"):
            raise general.refusal("age_unit_ref", "Give ages before 1950, with `age_unit_ref: BP`.")
        return cls(general.choice("age_unit", _AGE_UNITS), general.choice("age_unit_ref", _DATUMS))

    @property
    def years(self) -> float:
        """In one unit."""
        return 1000.0 if self.unit == "ka" else 1.0

    def age(self, value: float) -> float:
        """In years before 1950."""
        return value * self.years - (50 if self.datum == "b2k" else 0)

    @property
    def keys(self) -> Block:
        return {"age_unit": self.unit, "age_datum": self.datum}


class ExperimentSite:
    def __init__(self, name: str, given: Parameters, axis: TimeAxis, files: Files) -> None:
        self.name, self.given, self.axis, self._files = name, given, axis, files
        self._archive = str(given.get("archive", "icecore"))
        self.is_ice = self._archive == "icecore"
        self.phases = ("ice", "gas") if self.is_ice else ("ice",)
        self.depth_unit = given.choice("depth_unit", {unit: unit for unit in _METRES})
        if self.is_ice and self.depth_unit != "m":
            raise given.error("depth_unit", "must be m for an ice core.", "Give depths in metres.")
        self._labels = {"ice": str(given.get("age_label", "ice")), "gas": "air"}
        if self.is_ice:
            self._labels["gas"] = str(given.get("age2_label", "air"))
        self._folder: Block = {}

    def words(self, phase: str) -> tuple[str, str]:
        """What the names of files call the solid or the gas: today, and in the releases."""
        return "air" if phase == "gas" else "ice" if self.is_ice else "", self._labels[phase]

    def configuration(self) -> Block:
        given, metres = self.given, _METRES[self.depth_unit]
        given.refuse_unless("background_correlation_deporate", 0, "Set it to 0.")
        grid = read_grid(given, "depth_grid")
        if grid.ratio != 1:
            feature = "A `depth_grid` of unequal steps"
            raise refusal(feature, "Use `type: regular`.", given.block("depth_grid").file)
        layers = {
            "top": grid.start,
            "bottom": grid.end,
            "step": (grid.end - grid.start) / grid.steps,
        }
        site: Block = {
            "method": "variational",
            "archive": "ice" if self.is_ice else archive_named(self._archive),
            **{key: float(f"{value * metres:.14g}") for key, value in layers.items()},
            "surface_age": self.axis.age(given.number("age_top_prior")),
            "surface_age_sigma": given.number("age_top_sigma", 10.0) * self.axis.years,
            **self._accumulation(),
        }
        if self.is_ice:
            thinning = self._thinning()
            site |= thinning | {"flow": site.get("flow", {}) | thinning.get("flow", {})}
            site |= self._firn()
        elif found := self._files.find(self.name, "compaction_factor.txt"):
            site["compaction"] = self._series(found, "factor")
        site |= self._observations() | {"tuning": self._tuning()}
        site["paleochrono"] = {
            "depth_unit": self.depth_unit,
            **self.axis.keys,
            "age_label": self._labels["ice"],
            "gas_label": self._labels["gas"],
            "folder": self._folder,
        }
        return site

    def _series(self, found: Found, column: str, **keys: Any) -> Block:
        layout = {"depth_column": "depth", "value_column": column}
        return found.spec(layout, depth_unit=self.depth_unit, **keys)

    def _background(self, found: Found, column: str, **keys: Any) -> Block:
        relative = found.text.column("rel_unc", 3)
        return self._series(found, column, uncertainty_column=relative, **keys)

    def _correction(self, background: Block | float | None, word: str) -> Block:
        """The block of accumulation (`deporate`) or of the lock-in depth (`lid`)."""
        grid = read_age_grid(self.given, f"corr_{word}_grid")
        grid = grid._replace(start=self.axis.age(grid.start), end=self.axis.age(grid.end))
        return {
            "background": background,
            "sigma": None if _has_sigma(background) else self.given.sigma(f"{word}_prior_sigma"),
            "correlation": "linear",
            "length": self.given.positive(f"lambda_{word}") * self.axis.years,
            "nodes": grid._asdict(),
        }

    def _accumulation(self) -> Block:
        given = self.given
        if not given.get("calc_deporate"):
            shapes = {"staircase": "steps", "linear": "linear"}
            table = self._background(
                self._files.require(self.name, "deposition.txt"),
                "deporate",
                value_unit=f"{self.depth_unit}/{self.axis.unit}",
                interpolation=given.choice("deporate_prior_rep", shapes),
            )
            return {"accumulation": self._correction(table, "deporate")}
        rate = given.positive("deporate0") * _METRES[self.depth_unit] / self.axis.years
        if not self.is_ice or given.required("calc_deporate_method") == "constant":
            return {"accumulation": self._correction(rate, "deporate")}
        proxy, column, position = given.choice("calc_deporate_method", _ISOTOPES)
        found = self._files.require(self.name, "isotopes.txt")
        table = self._series(found, column, proxy=proxy)
        table["value_column"] = column if found.text.header else position
        if given.get("calc_deporate_method") == "fullcorr":
            if given.number("beta_source") == 0:
                raise given.error("beta_source", "is 0, and is a divisor.", "Correct it.")
            ratio = given.number("gamma_source") / given.number("beta_source")
            self._folder["source_correction"] = ratio
        sensitivity = given.number("beta") * (8 if proxy == "d18O" else 1)  # `beta` is for δD
        return {
            "accumulation": self._correction(None, "deporate"),
            "isotopes": table,
            "flow": {"accumulation": rate, "sensitivity": sensitivity},
        }

    def _thinning(self) -> Block:
        given = self.given
        given.refuse_unless("lambda_thinning_shape", "constant", "Set it to constant.")
        grid = read_grid(given, "corr_thinning_grid")
        thinning: Block = {
            "correlation": "linear",
            "length": given.positive("lambda_thinning"),
            "nodes": {"steps": grid.steps, "ratio": grid.ratio},  # stretched over the core
        }
        site: Block = {"thinning": thinning}
        if given.get("calc_thinning"):
            site |= {"flow": self._flow(), "ice_thickness": given.positive("thickness")}
        else:
            found = self._files.require(self.name, "thinning.txt")
            if found.text.column("lambda", None):
                remedy = "Remove it, and set `lambda_thinning`."
                raise refusal("The column `lambda`", remedy, found.text.path)
            thinning["background"] = self._background(found, "thinning")
        if _has_sigma(thinning.get("background")):
            return site
        given.refuse_unless("sigma_thinning_shape", "iedepth", "Give thinning.txt a `rel_unc`.")
        if given.has("thinning_prior_sigma") and not given.has("k"):  # Paleochrono would stop
            thinning |= {"sigma": given.sigma("thinning_prior_sigma"), "growth": "none"}
        else:
            thinning |= {"sigma": given.sigma("k"), "growth": "depth"}
            site["ice_thickness"] = given.positive("thickness")
        return site

    def _flow(self) -> Block:
        """Paleochrono's melting is a share of the accumulation, ours of what does not melt."""
        if self.given.number("muprime") >= 0:
            raise self.given.error("muprime", "must be negative.", "Correct it.")
        melting = math.exp(self.given.number("muprime"))
        p = math.expm1(min(self.given.number("pprime"), 100))
        return {"mu": melting / (1 - melting), "p": p, "s": self.given.number("sliding")}

    def _firn(self) -> Block:
        given, files = self.given, self._files
        names = ["solid_fraction.txt", "density.txt"]
        density = files.require(self.name, *(reversed(names) if files.is_release else names))
        if files.is_release and given.has("iedepth_top") and given.was_read("thickness"):
            self._folder["top_ice_equivalent"] = given.number("iedepth_top")
        background: Block | float
        if given.get("calc_lid"):
            background = given.positive("lid_value")
        else:
            background = self._background(files.require(self.name, "lock_in_depth.txt"), "LID")
        firn = {"firn_density": given.positive("dens_firn")}
        return {
            "density": self._series(density, "rel_dens", density_unit="relative"),
            "lock_in_depth": self._correction(background, "lid") | firn,
        }

    def _find(self, phase: str, ending: str, *older: str) -> Found | None:
        name, labelled = (f"{word}_{ending}".lstrip("_") for word in self.words(phase))
        return self._files.find(self.name, name, in_releases=[labelled, *older])

    def _observations(self) -> Block:
        tables, units = {}, {"sigma": 1, "depth_unit": self.depth_unit}
        for phase in self.phases:
            key, older = ("gas_", "air_age.txt") if phase == "gas" else ("", "ice_age.txt")
            if found := self._find(phase, "age_horizons.txt", older):
                tables[f"{key}tie_points"] = found.spec(layouts.HORIZONS, **units, **self.axis.keys)
            if found := self._find(phase, "age_intervals.txt"):
                years = {"age_unit": self.axis.unit}
                tables[f"{key}intervals"] = found.spec(layouts.INTERVALS, **units, **years)
        if self.is_ice and (found := self._files.find(self.name, "delta_depths.txt")):
            tables["delta_depths"] = found.spec(layouts.DELTA_DEPTHS, **units)
        if found := self._find("ice", "age_horizons_C14.txt"):
            tables["radiocarbon_dates"] = self._radiocarbon(found) | units
        return tables

    def _radiocarbon(self, found: Found) -> Block:
        text = found.text
        if not text.header:
            remedy = "Add one, with depth, age and age_unc."
            raise InputError("Radiocarbon dates need a header.", remedy, text.path)
        own = text.text("calib") if "calib" in text.header else ["default"]
        default = str(self.given.get("c14_cal", "intcal20"))
        curves = {
            name: self._curve(default if name in ("", "default") else name, text.path)
            for name in dict.fromkeys(own)
        }
        reservoir = text.column("res_age", None)
        return found.spec(
            layouts.HORIZONS,
            age_unit=self.axis.unit,
            curve=curves.get("default") or curves.get("") or curves[own[0]],
            curves={name: curve for name, curve in curves.items() if name not in ("", "default")},
            curve_column="calib" if "calib" in text.header else None,
            reservoir_column=reservoir,
            reservoir_sigma_column=reservoir and text.column("res_unc", None),
            reduction="paleochrono",
            robust=False,
        )

    def _curve(self, name: str, table: Path) -> Block:
        """A curve in the registry, or a file in the site's folder or the experiment's."""
        if name in CURVES:
            return {"public": CURVES[name]}
        for path in (
            Path(place, file) for file in (name, f"{name}.14c") for place in (self.name, "")
        ):
            if (self._files.folder / path).is_file():
                return {"file": path.as_posix()}
        remedy = (
            f"Use {', '.join(CURVES)}, or put {Path(name).stem}.14c in the experiment's folder."
        )
        raise InputError(f"The calibration curve `{name}` was not found.", remedy, table)

    def _tuning(self) -> list[Block]:
        if not self.given.get("tuning"):
            return []
        blocks, tunings = self.given.block("tuning"), []
        for label in blocks.values:
            given = blocks.block(label)
            if given.get("air_proxy") and not self.is_ice:
                raise given.error("air_proxy", "is for ice cores.", "Set it to False.")
            record, target = (
                self._files.require(self.name, str(given.required(key)))
                for key in ("data_file", "target_file")
            )
            layout = {"age_column": "age", "value_column": "value"}
            tuning = {
                "record": self._series(record, "data"),
                "target": target.spec(layout, **self.axis.keys),
                "label": str(label),
                "phase": "gas" if given.required("air_proxy") else "ice",
                "slope": given.number("slope"),
                "offset": given.number("offset"),
                "scatter": given.positive("sigma"),
                "correlation_length": 0,
            }
            tunings.append(tuning)
        return tunings


def _has_sigma(background: object) -> bool:
    return isinstance(background, dict) and background["uncertainty_column"] is not None
