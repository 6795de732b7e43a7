from agescale.methods.groups import jobs
from agescale.methods.groups import resources as costs


rule solve_variational:
    """Solve a group of linked sites: the mode, its σ and the members."""
    input:
        tables(jobs.solve),
    output:
        out=jobs.SOLUTION,
    log:
        "logs/{site}/full/solve_variational.log",
    wildcard_constraints:
        site=jobs.leaders(project, only_variational=True),
    threads: 8
    resources:
        **needs(costs.solve),
    params:
        **step("agescale.methods.groups.steps:solve_sites", jobs.solve),
    shell:
        STEP


rule write_variational_chronology:
    """Write one site's chronology, residuals and section from its group's solution."""
    input:
        solution=ask(jobs.solution),
    output:
        chronology=paths.chronology(run="full"),
        diagnostics=jobs.DIAGNOSTICS,
        section=paths.section("variational"),
        residuals="results/{site}/variational/residuals.csv",
    log:
        "logs/{site}/full/write_variational_chronology.log",
    wildcard_constraints:
        site=jobs.sites_with(project, output_txt=False),
    priority: 2  # so that the sites' figures, which take longest, can start early
    resources:
        **needs(costs.members),
    params:
        **step("agescale.methods.groups.steps:write_site", jobs.position),
    shell:
        STEP


use rule write_variational_chronology as write_paleochrono_chronology with:
    output:
        chronology=paths.chronology(run="full"),
        diagnostics=jobs.DIAGNOSTICS,
        section=paths.section("variational"),
        residuals="results/{site}/variational/residuals.csv",
        table=jobs.OUTPUT_TXT,
    wildcard_constraints:
        site=jobs.sites_with(project, output_txt=True),


rule export_matches:
    """Write the ties that a tuned record gave, as a table that can be edited and fed back."""
    input:
        diagnostics=jobs.DIAGNOSTICS,
    output:
        out=jobs.MATCHES,
    log:
        "logs/{site}/export_matches_{number}.log",
    wildcard_constraints:
        site=project.sites_of("variational", "empirical"),
        number=r"\d+",
    params:
        **step("agescale.methods.groups.steps:export_matches", jobs.tuned_record),
    shell:
        STEP
