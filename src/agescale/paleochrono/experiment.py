"""A Paleochrono experiment as the content of a config.yaml. No Python file in it is ever run."""

from dataclasses import dataclass
from itertools import combinations, product
from pathlib import Path

from agescale.errors import InputError
from agescale.paleochrono.files import Block, Files
from agescale.paleochrono.keys import Parameters, UnreadKey
from agescale.paleochrono.site import ExperimentSite, TimeAxis
from agescale.system.files import sha256
from agescale.tables.source import Source

_LINKS = {"depth1": "depth1", "depth2": "depth2", "uncertainty_column": "age_unc"}
_OLDER_LINKS = {
    ("ice", "ice"): "ice_depth.txt",
    ("gas", "gas"): "air_depth.txt",
    ("ice", "gas"): "iceair_depth.txt",
    ("gas", "ice"): "airice_depth.txt",
}


@dataclass(frozen=True)
class Experiment:
    folder: Path
    configuration: Block
    unread: dict[str, list[UnreadKey]]
    """The keys that had no effect, by site. The first site has those of the whole experiment."""

    def settings_sources(self, site: str) -> list[Source]:
        """For `check`: the keys and the tables that have no effect on the site."""
        by_file: dict[Path, list[UnreadKey]] = {}
        for key in self.unread.get(site, []):
            by_file.setdefault(key.file, []).append(key)
        sources = [
            Source(
                role="settings",
                file=str(file),
                sha256=sha256(file),
                understood=[f"Keys without effect here: {', '.join(key.name for key in keys)}."],
                warnings=[key.warning for key in keys if key.warning],
            )
            for file, keys in by_file.items()
        ]
        for path in self.configuration["sites"][site]["paleochrono"]["unused"]:
            file, doubt = self.folder / path, "It is not used, here or by Paleochrono."
            sources.append(
                Source(role="not read", file=str(file), sha256=sha256(file), warnings=[doubt])
            )
        return sources


def read_experiment(folder: Path) -> Experiment | None:
    """The experiment in `folder`, or None if it holds none."""
    _refuse_python_settings(folder)
    general = Parameters.from_files(folder / "parameters.yml")
    if not general.values.keys() & {"list_sites", "list_drillings"}:
        return None
    general.refuse_unless("time_axis", False, "Give ages that increase with depth.")
    if general.values.get("opt_method") == "none":
        raise general.refusal("opt_method", "Use trf: the results hold the background too.")
    names, axis = _site_names(general, folder), TimeAxis.of(general)
    files = Files(folder, [*names, *(f"{a}-{b}" for a in names for b in names if a != b)])
    shared = folder / "parameters_all_sites.yml"
    sites = [
        ExperimentSite(
            name, Parameters.from_files(shared, folder / name / "parameters.yml"), axis, files
        )
        for name in names
    ]
    level = general.positive("outlier_level", 3.0)
    blocks: dict[str, Block] = {
        site.name: site.configuration() | {"outlier_level": level} for site in sites
    }
    links = [link for pair in combinations(sites, 2) for link in _links(*pair, files)]

    unread = {site.name: list(site.given.unread()) for site in sites}
    unread[names[0]][:0] = general.unread()
    for name in names:
        places = [name, *(f"{a}-{b}" for a, b in product(names, names) if name in (a, b))]
        block = blocks[name]["paleochrono"]
        block["unused"] = [path for place in places for path in files.unused(place)]
        block["folder"]["warnings"] = [
            f"{key.file.relative_to(folder).as_posix()}: {key.warning}"
            for key in unread[name]
            if key.warning
        ] + [warning for place in places for warning in files.warnings(place)]
    return Experiment(folder, {"sites": blocks, "links": links}, unread)


def _refuse_python_settings(place: Path) -> None:
    if (place / "parameters.py").is_file() and not (place / "parameters.yml").is_file():
        remedy = "Write its settings in parameters.yml."
        raise InputError("Settings in Python are never run.", remedy, place / "parameters.py")


def _site_names(general: Parameters, folder: Path) -> list[str]:
    given = general.get("list_sites")
    names = [str(name) for name in given] if isinstance(given, list) else []
    if not names or len(set(names)) < len(names) or any(Path(n).name != n for n in names):
        raise general.error("list_sites", "must list the sites' folders, each once.", "Correct it.")
    for name in names:
        if not (folder / name).is_dir():
            raise general.error("list_sites", f"names {name}, which has no folder.", "Correct it.")
        _refuse_python_settings(folder / name)
    return names


def _links(first: ExperimentSite, second: ExperimentSite, files: Files) -> list[Block]:
    """A file's name gives the phase in each of the two sites that is an ice core."""
    links = []
    for phases in product(first.phases, second.phases):
        ends = list(zip((first, second), phases, strict=True))
        word, label = ("".join(site.words(phase)[at] for site, phase in ends) for at in (0, 1))
        name, labelled = (f"{each}_synchro_horizons.txt".lstrip("_") for each in (word, label))
        place = f"{first.name}-{second.name}"
        if found := files.find(place, name, in_releases=[labelled, _OLDER_LINKS[phases]]):
            link = found.spec(_LINKS, sites=[first.name, second.name], phases=list(phases), sigma=1)
            link["depth_columns"] = [link.pop("depth1"), link.pop("depth2")]
            link["depth_units"] = [first.depth_unit, second.depth_unit]
            link["age_unit"] = first.axis.unit
            link["offset_column"] = found.text.column("phasing", None)
            links.append(link)
    return links
