from agescale.methods.particle import jobs, resources as costs


rule bin_core:
    """Read and check a site's tables, and average the isotopes in layers."""
    input:
        tables(jobs.core),
    output:
        out="results/{site}/core.nc",
    log:
        "logs/{site}/bin_core.log",
    wildcard_constraints:
        site=project.sites_of("particle"),
    group:
        ask(costs.group("bin_core"))
    resources:
        **needs(costs.cost("bin_core")),
    params:
        **step("agescale.methods.particle.inputs:bin_core", jobs.core),
    shell:
        STEP


rule find_starts:
    """Find the posterior by importance sampling, and fit the filter and proposals to it."""
    input:
        core=rules.bin_core.output.out,
    output:
        out="results/{site}/{run}/chains/starts.npz",
    log:
        "logs/{site}/{run}/find_starts.log",
    wildcard_constraints:
        site=project.sites_of("particle"),
    group:
        ask(costs.group("find_starts"))
    resources:
        **needs(costs.cost("find_starts")),
    params:
        **step("agescale.methods.particle.steps:find_starts", jobs.kernel),
    shell:
        STEP


rule burn_in:
    """Run one chain while its proposal adapts."""
    input:
        core=rules.bin_core.output.out,
        starts=rules.find_starts.output.out,
    output:
        out="results/{site}/{run}/chains/burn_in_{chain}.npz",
    log:
        "logs/{site}/{run}/burn_in_{chain}.log",
    wildcard_constraints:
        site=project.sites_of("particle"),
        chain=r"\d+",
    group:
        ask(costs.group("burn_in"))
    resources:
        **needs(costs.cost("burn_in")),
    params:
        **step("agescale.methods.particle.steps:burn_in", jobs.burn_in),
    shell:
        STEP


rule tune:
    """Refit the filter and the proposals to all the chains' burn-in."""
    input:
        core=rules.bin_core.output.out,
        starts=rules.find_starts.output.out,
        burn_ins=each(rules.burn_in.output.out, chain=jobs.chain_numbers),
    output:
        out="results/{site}/{run}/chains/tuning.npz",
    log:
        "logs/{site}/{run}/tune.log",
    wildcard_constraints:
        site=project.sites_of("particle"),
    group:
        ask(costs.group("tune"))
    resources:
        **needs(costs.cost("tune")),
    params:
        **step("agescale.methods.particle.steps:tune", jobs.kernel),
    shell:
        STEP


rule run_chain:
    """Run one production chain."""
    input:
        core=rules.bin_core.output.out,
        tuning=rules.tune.output.out,
        burn_in=rules.burn_in.output.out,
    output:
        out="results/{site}/{run}/chains/production_{chain}.npz",
    log:
        "logs/{site}/{run}/production_{chain}.log",
    wildcard_constraints:
        site=project.sites_of("particle"),
        chain=r"\d+",
    group:
        ask(costs.group("run_chain"))
    resources:
        **needs(costs.cost("run_chain")),
    params:
        **step("agescale.methods.particle.steps:produce", jobs.production),
    shell:
        STEP


rule collect_posterior:
    """Pool the chains, let them go on if they have not converged, and give the verdict."""
    input:
        core=rules.bin_core.output.out,
        tuning=rules.tune.output.out,
        chains=each(rules.run_chain.output.out, chain=jobs.chain_numbers),
    output:
        out=paths.posterior(),
        final_tuning="results/{site}/{run}/chains/final_tuning.npz",
    log:
        "logs/{site}/{run}/collect_posterior.log",
    wildcard_constraints:
        site=project.sites_of("particle"),
    group:
        ask(costs.group("collect_posterior"))
    threads: ask(jobs.extension_threads)
    resources:
        **needs(costs.cost("collect_posterior"))
        | {"runtime": needs(costs.cost("longest_extension"))["runtime"]},
    params:
        **step("agescale.methods.particle.draws:collect_posterior", jobs.posterior),
    shell:
        STEP


rule draw_paths:
    """Draw one batch of members with the bootstrap filter."""
    input:
        core=rules.bin_core.output.out,
        tuning=rules.collect_posterior.output.final_tuning,
        posterior=paths.posterior(),
    output:
        out=temp("results/{site}/{run}/chains/paths_{batch}.npz"),
    log:
        "logs/{site}/{run}/paths_{batch}.log",
    wildcard_constraints:
        site=project.sites_of("particle"),
        batch=r"\d+",
    group:
        ask(costs.group("draw_paths"))
    resources:
        **needs(costs.cost("draw_paths")),
    params:
        **step("agescale.methods.particle.members:draw_paths", jobs.paths),
    shell:
        STEP


rule write_chronology:
    """Write the members and their quantiles."""
    input:
        core=rules.bin_core.output.out,
        tuning=rules.collect_posterior.output.final_tuning,
        posterior=paths.posterior(),
        paths=each(rules.draw_paths.output.out, batch=jobs.batch_numbers),
    output:
        out=paths.chronology(),
    log:
        "logs/{site}/{run}/write_chronology.log",
    wildcard_constraints:
        site=project.sites_of("particle"),
    group:
        ask(costs.group("write_chronology"))
    resources:
        **needs(costs.cost("write_chronology")),
    params:
        **step("agescale.methods.particle.outputs:write", jobs.members),
    shell:
        STEP
