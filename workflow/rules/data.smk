from agescale.io.registry import public_file


rule get_data:
    output:
        out="results/data/{name}",
    log:
        "logs/data/{name}.log",
    localrule: True
    params:
        **step(
            "agescale.io.registry:get_data",
            lambda w: {"name": w.name, "checksum": public_file(w.name).sha256},
            mirrors=project.mirrors,
            raw=project.raw,
        ),
    shell:
        STEP
