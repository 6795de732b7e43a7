from agescale.pipeline import sediment

SEDIMENT_SITES = project.sites_of("sediment")


rule prepare_sediment_core:
    input:
        lambda w: project.made_files(sediment.core_settings(project, w.site)),
    output:
        out="results/{site}/core.npz",
    log:
        "logs/{site}/prepare_sediment_core.log",
    wildcard_constraints:
        site=SEDIMENT_SITES,
    params:
        **step(
            "agescale.sediment.core:prepare_core",
            lambda w: sediment.core_settings(project, w.site),
        ),
    shell:
        STEP


rule fit_sediment:
    input:
        core="results/{site}/core.npz",
    output:
        out="results/{site}/fits/{model}-{number}.npz",
    log:
        "logs/{site}/fit_sediment/{model}-{number}.log",
    wildcard_constraints:
        site=SEDIMENT_SITES,
        model="forced|unforced",
        number=r"\d+",
    threads: 4
    params:
        **step(
            "agescale.sediment.fit:fit_core",
            lambda w: sediment.fit_settings(project, w.site, w.model, w.number),
        ),
    shell:
        STEP


use rule fit_sediment as fit_sediment_at_fixed_ages with:
    input:
        core="results/{site}/core.npz",
        ages_from=lambda w: sediment.fit_to_draw_from(project, w.site, w.number),
    output:
        out="results/{site}/fits/{model}-at-draw-{number}.npz",
    log:
        "logs/{site}/fit_sediment/{model}-at-draw-{number}.log",
