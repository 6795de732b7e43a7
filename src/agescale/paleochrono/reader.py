"""Reading the sites of a Paleochrono folder by that program's rules, and all others by ours."""

from collections.abc import Mapping

from agescale.age_model.inputs import SiteReader
from agescale.age_model.model.core import Core
from agescale.age_model.priors.series import SeriesReader
from agescale.age_model.settings import AgeModelSite
from agescale.age_model.tuning.records import TunedRecord
from agescale.config.observations import Link
from agescale.config.paleochrono import folder_of
from agescale.paleochrono.observations import read_folder_link, read_folder_observations
from agescale.paleochrono.series import FolderReader
from agescale.paleochrono.tables import is_from_folder
from agescale.paleochrono.tuning import is_folder_tuning, read_folder_tuning
from agescale.tables.observations import Observations


class PaleochronoReader(SiteReader):
    def observations(self, site: AgeModelSite, core: int) -> list[Observations]:
        if folder_of(site):
            return read_folder_observations(site, core)
        return super().observations(site, core)

    def link(self, link: Link, cores: list[int], sites: list[AgeModelSite]) -> Observations:
        if all(map(folder_of, sites)) and is_from_folder(link):
            return read_folder_link(link, cores, sites)
        return super().link(link, cores, sites)

    def series(self, site: AgeModelSite) -> SeriesReader:
        if folder := folder_of(site):
            return FolderReader(folder=folder, warnings=[*folder.warnings])
        return super().series(site)

    def tuning(self, site: AgeModelSite, number: int, core: int, model: Core) -> TunedRecord:
        if folder_of(site) and is_folder_tuning(site.tuning[number - 1]):
            return read_folder_tuning(site, number, core)
        return super().tuning(site, number, core, model)

    def check(self, site: AgeModelSite, tables: list[Observations]) -> list[str]:
        """Paleochrono takes dates that contradict each other, so they are left to the verdict."""
        return [] if folder_of(site) else super().check(site, tables)

    def warnings(self, sites: Mapping[str, AgeModelSite], name: str) -> list[str]:
        """A warning for each file of the folder that is not read."""
        paleochrono, order, warnings = getattr(sites[name], "paleochrono", None), list(sites), []
        for path in paleochrono.unused if paleochrono else []:
            why = "Its name is not one that is read for this kind of archive"
            place = path.partition("/")[0]
            if any(place == f"{b}-{a}" for at, a in enumerate(order) for b in order[at + 1 :]):
                why = "A pair's folder must name its sites in the order of `list_sites`"
            warnings.append(f"{path} was not used, and Paleochrono does not use it either. {why}.")
        return warnings
