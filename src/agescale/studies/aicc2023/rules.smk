from agescale.methods.groups.jobs import DIAGNOSTICS
from agescale.studies.aicc2023 import jobs


rule aicc2023:
    """Five linked ice cores with gas ages."""
    input:
        ask(jobs.target),


rule summarise_aicc2023:
    """Tabulate the five cores' ages and misfits."""
    input:
        chronologies=each(paths.chronology(run="full"), site=jobs.sites),
        diagnostics=each(DIAGNOSTICS, site=jobs.sites),
    output:
        out=paths.study_summary("aicc2023"),
    log:
        "logs/studies/aicc2023/summarise_aicc2023.log",
    params:
        **step("agescale.studies.edc.outputs:summarise_group"),
    shell:
        STEP
