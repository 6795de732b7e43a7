"""Reading a folder's tuned record and its target, as Paleochrono does."""

from agescale.age_model.settings import AgeModelSite
from agescale.age_model.tuning.records import TunedRecord, require_variation, sample_table
from agescale.config.tuning import Tuning
from agescale.paleochrono.observations import extent
from agescale.paleochrono.tables import FolderTable, is_from_folder


def is_folder_tuning(spec: Tuning) -> bool:
    is_given = spec.relation is not None and spec.correlation_length == 0
    return is_given and is_from_folder(spec.record) and is_from_folder(spec.target)


def read_folder_tuning(site: AgeModelSite, number: int, core: int) -> TunedRecord:
    spec = site.tuning[number - 1]
    record, target = FolderTable(spec.record), FolderTable(spec.target)
    depth = record.depths_within(spec.record.depth_column or 1, *extent(site))
    value = record.numbers(spec.record.value_column or 2, "Values: {}.")
    age = target.ages(spec.target.age_column or 1)
    target.require_increasing(age, "age")
    target_value = target.numbers(spec.target.value_column or 2, "Values: {}.")
    sources = [record.source("tuned record"), target.source("tuning target")]
    require_variation(age, target_value, sources[1])
    samples = sample_table(spec, core, depth, value, record.rows, sources)
    return TunedRecord(spec, samples, age, target_value, number, as_paleochrono=True)
