from agescale.methods.empirical import jobs
from agescale.methods.groups import jobs as groups
from agescale.methods.groups import resources as costs


rule date_empirical:
    """Date a core by itself, and predict each of its ties from the others."""
    input:
        tables(jobs.date_site),
    output:
        **jobs.OUTPUTS,
    log:
        "logs/{site}/full/date_empirical.log",
    wildcard_constraints:
        site=jobs.sites(project, linked=False),
    resources:
        **needs(costs.solve),
    params:
        **step("agescale.methods.empirical.outputs:date_site", jobs.date_site),
    shell:
        STEP


rule solve_empirical:
    """Solve a group of linked sites of which at least one is empirical."""
    input:
        tables(jobs.solve_group),
    output:
        out=groups.SOLUTION,
        validations=jobs.VALIDATIONS,
    log:
        "logs/{site}/full/solve_empirical.log",
    wildcard_constraints:
        site=groups.leaders(project, only_variational=False),
    threads: 8
    resources:
        **needs(costs.solve),
    params:
        **step("agescale.methods.empirical.outputs:solve_group", jobs.solve_group),
    shell:
        STEP


rule write_empirical_chronology:
    """Write a linked site's chronology, residuals and sections from its group's solution."""
    input:
        solution=ask(groups.solution),
        validations=ask(jobs.validations),
    output:
        **jobs.OUTPUTS,
    log:
        "logs/{site}/full/write_empirical_chronology.log",
    wildcard_constraints:
        site=jobs.sites(project, linked=True),
    resources:
        **needs(costs.members),
    params:
        **step("agescale.methods.empirical.outputs:write_linked_site", groups.position),
    shell:
        STEP
