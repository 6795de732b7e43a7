"""Running a project under Snakemake."""


def snakefile() -> str:
    """The path of agescale's Snakefile, for `include:` or `module:` in a Snakefile of your own."""
    import os
    import sys

    # Snakemake has put the project first on the path, where its select.py would hide Python's own.
    sys.path.sort(key=lambda folder: os.path.realpath(folder) == os.getcwd())  # noqa: PTH109

    from agescale.system.sources import bundled

    return str(bundled("workflow/Snakefile"))
