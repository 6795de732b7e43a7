"""The 22 ice cores whose ages are known another way, and the public tables behind them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from agescale.config.tables import Table


@dataclass(frozen=True)
class KnownCore:
    name: str
    group: str
    """Cores that share a chronology or a region are left out of the learning together."""
    ice_thickness: float
    surface_age: float
    """In years before 1950."""
    top: float
    """From here to `bottom`, in metres, both the isotopes and the ages are known."""
    bottom: float
    proxy: Literal["d18O", "dD"] = "d18O"
    cells: int = 40
    """The most parts into which the learning cuts it: fewer, if its scale is smoother than ice."""
    weight: float = 1.0
    """The power of its likelihood: a half, if its scale is doubtful or leans on a model."""


_LISTED = [
    KnownCore("WDC", "WD2014", 3455.0, -57.0, 1, 2850),
    KnownCore("NGRIP", "GICC05", 3085.0, -47.0, 8, 2428),
    KnownCore("GRIP", "GICC05", 3029.0, -39.0, 6, 2480),
    KnownCore("DYE3", "GICC05", 2038.0, -30.0, 21, 1785),
    KnownCore("EDML", "EDML", 2782.0, -51.0, 18, 2415),
    KnownCore("EDC", "EDC", 3273.0, -52.0, 7, 3189, proxy="dD"),
    KnownCore("DomeFuji", "EDC", 3032.0, -50.0, 12, 2184),
    KnownCore("Lomonosovfonna", "Lomonosovfonna", 127.0, -47.3, 2, 91),
    KnownCore("Huascaran", "Andes", 166.1, -43.6, 4, 125),
    KnownCore("Renland", "Renland", 324.4, -38.5, 24, 315, cells=30),
    # Linear between 14 horizons.
    KnownCore("Agassiz79", "Agassiz", 139.0, -29.3, 29, 128, cells=6, weight=0.5),
    KnownCore("Dasuopu", "Himalaya", 167.7, -47.7, 10, 143),
    # Matched and modelled below 34 m, and disputed.
    KnownCore("Guliya", "Guliya", 309.7, -65.7, 1, 187, cells=12, weight=0.5),
    # Linear between 14 horizons, which come from its own isotopes.
    KnownCore("Sajama", "Andes", 132.4, -47.5, 105.5, 123, cells=4, weight=0.5),
    KnownCore("Miaoergou", "TienShan", 58.7, -55.6, 0.5, 16.5),
    # The thicknesses of these firn cores are guesses, good to a few hundred metres.
    KnownCore("GC15", "WestGreenland", 2200.0, -65.3, 2, 103),
    KnownCore("Summit31", "Summit", 3100.0, -37.64, 0.5, 16),
    KnownCore("Summit57", "Summit", 3000.0, -37.9, 0.5, 11),
    # These four have a constant accumulation between eruptions.
    KnownCore("B17", "NorthGreenland", 2800.0, -43.0, 1, 100, cells=6, weight=0.5),
    KnownCore("B18", "NorthGreenland", 2500.0, -43.0, 1, 144, cells=8, weight=0.5),
    KnownCore("B23", "NorthGreenland", 2500.0, -44.0, 1, 150, cells=8, weight=0.5),
    KnownCore("B29", "NorthGreenland", 2900.0, -45.0, 1, 109, cells=6, weight=0.5),
]
CORES = {core.name: core for core in _LISTED}
COMPARED = list(CORES)[:9]  # the cores on which the other ice methods are tried too
GROUPS = list(dict.fromkeys(core.group for core in _LISTED))


def _public(file: str, **keys: Any) -> dict[str, Any]:
    return {"public": f"known_ages/sources/{file}", **keys}


def _more(file: str, **keys: Any) -> dict[str, Any]:
    return {"public": f"more_known_ages/sources/{file}", **keys}


_RECORD, _CHRONOLOGY = "paleo1measurement1", "chron1measurement1"  # tables of a LiPD file
_GICC05 = _public("GICC05_time_scale.tab")
_MEANS = _public("Additional GICC File.xlsx", sheet=3)
_AICC2023 = _public("EDC_chronology.tab")
# The arguments of each core's function in `sources`.
_SOURCES: dict[str, Mapping[str, dict[str, Any]]] = {
    "WDC": {
        "record": _public("WAIS_project_members_Source_Data.xlsx", sheet="d18O"),
        "ages": _public("WD2014_Chronology_BuizertSigl.tab"),
    },
    "NGRIP": {"means": _MEANS, "ages": _GICC05},
    "GRIP": {"record": _public("GRIPD18O.DAT"), "means": _MEANS, "ages": _GICC05},
    "DYE3": {"record": _public("vinther2009greenland.txt", header_row=143), "ages": _GICC05},
    "EDML": {
        "record": _public("aicc2012icecore-data.xls", sheet="EDML"),
        "ages": _public("EDML_chronology.tab"),
    },
    "EDC": {"record": _public("aicc2012icecore-data.xls", sheet="EDC"), "ages": _AICC2023},
    "DomeFuji": {
        "record": _public("DomeFuji_isotopes.txt"),
        "links": _public("DomeFuji-EDC_links.txt"),
        "ages": _AICC2023,
    },
    "Lomonosovfonna": {
        "record": _public("IC11DILO.lpd", table=_RECORD),
        "ages": _public("IC11DILO.lpd", table=_CHRONOLOGY),
    },
    "Huascaran": {
        "record": _public("nevado-huascaran.xlsx", sheet="1993-core2-raw"),
        "ages": _public("nevado-huascaran.xlsx", sheet="1993-core2-accumulation"),
    },
    "Renland": {"record": _more("IC08VIRE.lpd", table=_RECORD)},
    "Agassiz79": {
        "record": _more("IC08VI79.lpd", table=_RECORD),
        "ages": _more("IC08VI79.lpd", table=_CHRONOLOGY),
    },
    "Dasuopu": {
        "record": _more("dasuopu.xlsx", sheet="annual"),
        "ages": _more("dasuopu.xlsx", sheet="trace-elements-subannual"),
    },
    "Guliya": {
        "record": _more("guliya.xlsx", sheet="2015-raw-41ka"),
        "counted": _more("guliya.xlsx", sheet="annual"),
        "matched": _more("guliya.xlsx", sheet="2015-100yr-avg-41ka"),
    },
    "Sajama": {
        "record": _more("sajama.xlsx", sheet="depth"),
        "ages": _more("IC98THSA.lpd", table=_CHRONOLOGY),
    },
    "Miaoergou": {"record": _more("IC11LIMI.lpd", table=_RECORD)},
    "GC15": {
        "record": _more("GC15_discrete_chem.xlsx", sheet="Sheet1"),
        "ages": _more("GC15_ties.mat"),
    },
    "Summit31": {"record": _more("DEL31.DAT")},
    "Summit57": {"record": _more("DEL57.DAT")},
    "B17": {"record": _more("IC16WE17.lpd", table=_RECORD)},
    "B18": {"record": _more("IC00SC18.lpd", table="paleo1measurement2")},
    "B23": {"record": _more("IC16WE23.lpd", table=_RECORD)},
    "B29": {"record": _more("IC00SC29.lpd", table=_RECORD)},
}


def public_tables(core: str) -> dict[str, Table]:
    return {role: Table.model_validate(keys) for role, keys in _SOURCES[core].items()}


@dataclass(frozen=True)
class TrialCase:
    """A way of dating a known core: with so many ties, evenly spread over its top `reach`."""

    name: str
    ties: int
    reach: float = 1.0


USUAL_CASES = [TrialCase("sparse", 4), TrialCase("dense", 12), TrialCase("below", 6, reach=0.8)]
CASES = [*USUAL_CASES, TrialCase("ends", 1)]
