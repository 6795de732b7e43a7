"""The rules of products.smk over a made-up result, with two studies that add sections."""

from pathlib import Path
from types import SimpleNamespace

from agescale.config.figures import Figures
from agescale.config.root import Root
from agescale.config.site import Site
from agescale.config.tables import ComparisonTable
from agescale.methods.catalogue import METHODS
from agescale.project import Project
from agescale.results import paths
from agescale.runner import lifecycle, snakemake_internals
from agescale.runner.rules import STEP, Rules
from agescale.system.sources import bundled

METHODS["made_up"] = SimpleNamespace(
    check=lambda *_: [], outputs=lambda *_: [], figures=None, ensemble=None
)
comparison = ComparisonTable(file="other.csv", label="<b>*a* `b`_")
sites = {"core": Site(method="made_up", comparison=comparison)}
project = Project(Root(sites=sites, figures=Figures(dpi=50)), Path("config.yaml"))
this_workflow = snakemake_internals.Workflow(workflow)
this_workflow.once_the_graph_is_built(lifecycle.WorkflowRun(this_workflow, project).attach)
words = Rules(project)
ask, step = words.ask, words.step


wildcard_constraints:
    site=project.sites_of(),


include: str(bundled("workflow/rules/products.smk"))


rule all:
    default_target: True
    input:
        project.products("core"),
        [paths.in_report(study, "core") for study in config.get("studies", "").split()],


rule study:
    output:
        "results/core/{name}/section.json",
    shell:
        """echo '{{"format_version": 1, "title": "Study {wildcards.name}"}}' > {output}"""
