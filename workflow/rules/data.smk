rule get_data:
    output:
        out="results/data/{name}",
    log:
        "logs/data/{name}.log",
    localrule: True
    params:
        **step(
            "agescale.io.registry:get_data",
            lambda w: {"name": w.name, "mirrors": project.mirrors, "raw": project.raw},
        ),
    shell:
        STEP
