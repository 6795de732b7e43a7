from agescale.methods.particle import resources as costs
from agescale.methods.groups.resources import solve as solve_cost
from agescale.studies.validate import jobs


rule validate:
    """Test whether the error bars hold on the project's own cores."""
    input:
        ask(jobs.target),
    localrule: True


rule leave_ties_out:
    """Refit without each tie of one batch, and score the predictions."""
    input:
        core=rules.bin_core.output.out,
        tuning=expand(rules.tune.output.out, run="full", allow_missing=True)[0],
    output:
        out="results/{site}/validation/refits/scores_{batch}.npz",
    log:
        "logs/{site}/validation/scores_{batch}.log",
    wildcard_constraints:
        site=project.sites_of("particle"),
        batch=r"\d+",
    resources:
        **needs(costs.cost("refits")),
    params:
        **step("agescale.methods.particle.leave_out:leave_out", jobs.leave_out),
    shell:
        STEP


rule refit_changed:
    """Refit with λ or the prior ranges changed."""
    input:
        core=rules.bin_core.output.out,
        tuning=expand(rules.tune.output.out, run="full", allow_missing=True)[0],
    output:
        out="results/{site}/validation/refits/change_{change}.npz",
    log:
        "logs/{site}/validation/change_{change}.log",
    wildcard_constraints:
        site=project.sites_of("particle"),
        change=r"\d+",
    resources:
        **needs(costs.cost("refits")),
    params:
        **step("agescale.studies.validate.predictive:refit_changed", jobs.change),
    shell:
        STEP


rule write_validation:
    """Gather the checks of one site and give a verdict."""
    input:
        core=rules.bin_core.output.out,
        posterior=paths.posterior(run="full"),
        scores=expand(
            rules.leave_ties_out.output.out,
            batch=range(jobs.BATCHES),
            allow_missing=True,
        ),
        changes=expand(
            rules.refit_changed.output.out,
            change=range(jobs.CHANGES),
            allow_missing=True,
        ),
    output:
        results=jobs.SCORES,
        section=paths.section("validation"),
    log:
        "logs/{site}/validation/write.log",
    wildcard_constraints:
        site=project.sites_of("particle"),
    params:
        **step("agescale.studies.validate.particle:write", jobs.section),
    shell:
        STEP


rule validate_variational:
    """Predict each tie from all other observations, and give a verdict."""
    input:
        tables(jobs.least_squares),
        chronology=paths.chronology(run="full"),
    output:
        results=jobs.SCORES,
        section=paths.section("validation"),
    log:
        "logs/{site}/validation/write.log",
    wildcard_constraints:
        site=project.sites_of("variational"),
    resources:
        **needs(solve_cost),
    params:
        **step("agescale.studies.validate.least_squares:write", jobs.least_squares),
    shell:
        STEP


use rule validate_variational as validate_empirical with:
    output:
        results=jobs.SCORES,
    wildcard_constraints:
        site=project.sites_of("empirical"),
