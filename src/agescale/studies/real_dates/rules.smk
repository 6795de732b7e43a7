from agescale.studies.real_dates import jobs


rule real_dates:
    """Learn the prior for cores that have only dates, and score it on dates that are left out."""
    input:
        ask(jobs.target),


rule learn_dates_prior:
    """Learn the constants from all cores, or from one half of them."""
    input:
        tables(jobs.part),
    output:
        out=jobs.CONSTANTS,
    log:
        "logs/studies/real_dates/learn_{part}.log",
    wildcard_constraints:
        part=any_of(["all", *jobs.HALVES]),
    resources:
        **needs(jobs.cost),
    params:
        **step("agescale.studies.real_dates.learning:write_constants", jobs.part),
    shell:
        STEP


rule try_dates_prior:
    """Predict a third of the dates of one half of the cores, with the other half's constants."""
    input:
        tables(jobs.part),
        constants=jobs.constants_of_other_half,
    output:
        out=jobs.SCORES,
    log:
        "logs/studies/real_dates/try_{part}.log",
    wildcard_constraints:
        part=any_of(jobs.HALVES),
    resources:
        **needs(jobs.cost),
    params:
        **step("agescale.studies.real_dates.trial:write_scores", jobs.part),
    shell:
        STEP


rule summarise_real_dates:
    """Tabulate the constants and the scores."""
    input:
        scores=expand(jobs.SCORES, part=jobs.HALVES),
        constants=jobs.CONSTANTS.format(part="all"),
    output:
        out=paths.study_summary("real_dates"),
    log:
        "logs/studies/real_dates/summarise_real_dates.log",
    params:
        **step("agescale.studies.real_dates.summary:write_summary"),
    shell:
        STEP
