"""One site's share of its group's tuning."""

import numpy as np

from agescale.age_model.inputs import Inputs
from agescale.age_model.model.core import profiles
from agescale.age_model.model.grids import Array
from agescale.age_model.tuning.knots import ages_at
from agescale.age_model.tuning.records import TunedRecord
from agescale.age_model.tuning.relation import Relation
from agescale.age_model.tuning.solutions import Tuned
from agescale.age_model.tuning.summary import RecordFit, SolutionSummary, TuningSummary

_MAX_TARGET_ROWS = 20_000  # for the figure


def summarise_tuning(
    inputs: Inputs, tuned: Tuned, index: int, span: slice
) -> tuple[TuningSummary, list[Array]]:
    """For the site at `index`, whose unknowns lie in `span`: the summary, and each rival's ages."""
    core = inputs.cores[index]
    main, *rivals = (profiles(core, each.unknowns[span]) for each in tuned.solutions)
    solutions = []
    for solution, own in zip(tuned.solutions, [main, *rivals], strict=True):
        difference = own["age"] - main["age"]
        at = np.argmax(np.abs(difference))
        solutions.append(
            SolutionSummary(
                cost=solution.cost,
                probability=solution.probability,
                starts=solution.starts,
                members=solution.members,
                slopes=[relation.slope for relation in solution.relations],
                largest_difference=difference[at],
                depth=core.depth[at],
            )
        )
    records = []
    for record, relation in zip(inputs.tunings, tuned.solutions[0].relations, strict=True):
        if record.term.core == index:
            (age,) = ages_at(inputs.cores, tuned.solutions[0].unknowns, [record.term])
            records.append(_fit(record, relation, age))
    summary = TuningSummary(
        starts=tuned.starts,
        found=tuned.found,
        settled=tuned.settled,
        solutions=solutions,
        records=records,
    )
    return summary, [each["age"] for each in rivals]


def _fit(record: TunedRecord, relation: Relation, age: Array) -> RecordFit:
    given, value, ages = record.settings, record.samples.value, record.target_age
    target = np.interp(age, ages, record.target_value)
    inside = (age >= ages[0]) & (age <= ages[-1])
    residual = (value - relation.record_for(target))[inside]
    first, last = np.searchsorted(ages, [age.min(), age.max()])
    shown = slice(max(first - 1, 0), last + 1, 1 + (last - first) // _MAX_TARGET_ROWS)
    keys = ("slope", "offset", "scatter", "correlation_length")
    return RecordFit(
        label=record.label,
        phase=given.phase,
        slope=relation.slope,
        offset=relation.offset,
        scatter=relation.scatter,
        correlation_length=relation.length,
        slope_drift=relation.slope_drift.sd,
        offset_drift=relation.offset_drift.sd,
        fitted=[key for key in keys if getattr(given, key) is None],
        correlation=_correlation(value[inside], relation.slope * target[inside]),
        residual_rms=np.sqrt(np.sum(residual**2) / max(len(residual), 1)),
        residual_correlation=_correlation(residual[1:], residual[:-1]),
        beyond_target=int(np.sum(~inside)),
        age=age.tolist(),
        value=value.tolist(),
        target_age=ages[shown].tolist(),
        target_value=(relation.slope * record.target_value[shown] + relation.offset).tolist(),
    )


def _correlation(first: Array, second: Array) -> float:
    if len(first) < 3 or not (np.ptp(first) and np.ptp(second)):
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])
