from agescale.runner.rules import ModuleName
from agescale.studies.known_ages import jobs


rule known_ages:
    """Learn the empirical method's constants, and try every ice method on cores of known age."""
    input:
        ask(jobs.target),


rule make_known_core:
    """Make one core's isotopes, known ages and tie points from its public sources."""
    input:
        tables(jobs.sources),
    output:
        jobs.AGES,
        jobs.TIES,
        isotopes=jobs.ISOTOPES,
    log:
        "logs/studies/known_ages/{core}/make_known_core.log",
    wildcard_constraints:
        core=any_of(jobs.CORES),
    params:
        **step("agescale.studies.known_ages.tables:write_core", jobs.sources),
    shell:
        STEP


rule learn_constants:
    """Learn the empirical method's constants from all cores, and without each group."""
    input:
        ages=expand(jobs.AGES, core=jobs.CORES),
    output:
        out=jobs.CONSTANTS,
    log:
        "logs/studies/known_ages/learn_constants.log",
    params:
        **step("agescale.studies.known_ages.learning:write_constants"),
    shell:
        STEP


rule try_method:
    """Date one core from four sets of ties, and score the results on its known ages."""
    input:
        ages=jobs.AGES,
    output:
        out=jobs.SCORES,
    log:
        "logs/studies/known_ages/{core}/try_{method}.log",
    wildcard_constraints:
        method="variational|particle",
    resources:
        **needs(jobs.cost),
    params:
        **step("agescale.studies.known_ages.trial:try_method", jobs.trial(ModuleName)),
    shell:
        STEP


use rule try_method as try_empirical with:
    input:
        ages=jobs.AGES,
        constants=jobs.CONSTANTS,
    wildcard_constraints:
        method="empirical",


use rule try_method as try_spline with:
    wildcard_constraints:
        method="spline",
    params:
        **step("agescale.studies.known_ages.trial:try_spline", jobs.core),


rule summarise_known_ages:
    """Tabulate and draw the scores."""
    input:
        scores=ask(jobs.scores),
        constants=jobs.CONSTANTS,
    output:
        multiext(f"{jobs.FOLDER}/trial", ".png", ".pdf", ".csv"),
        out=paths.study_summary("known_ages"),
    log:
        "logs/studies/known_ages/summarise_known_ages.log",
    params:
        **step("agescale.studies.known_ages.summary:write_summary", figure_settings),
    shell:
        STEP
