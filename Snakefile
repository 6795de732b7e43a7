include: "workflow/Snakefile"


# Snakemake takes the default target only from this file.
rule main:
    default_target: True
    input:
        rules.all.input,
