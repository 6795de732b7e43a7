"""What the rules of the target `compare` are given."""

import math
from typing import Any

from agescale.config.leave_out import LeaveOut
from agescale.methods.particle.settings import IceSite, Run
from agescale.project import Project, Wildcards
from agescale.studies.compare.settings import PAPER, VariantComparison
from agescale.studies.simulated.jobs import sections

BATCHES = 4  # jobs that share one variant's refits
SCORES = "results/{site}/comparison/{variant}/scores_{batch}.npz"


def target(project: Project, w: Wildcards) -> list[str]:
    return sections(project, "comparison", "particle")


def variants(project: Project, w: Wildcards) -> dict[str, Run]:
    """The runs to compare on a site, by name."""
    site = project.site(w.site, IceSite)
    priors = site.priors
    if priors.b and not math.isfinite(priors.b[1] - priors.b[0]):
        priors = priors.model_copy(update={"b": None})  # an evidence needs a proper prior
    runs = {}
    for name, changes in project.study("comparison", VariantComparison).variants.items():
        if changes == {"use_covariates": True} and not site.covariates:
            continue
        model, own = PAPER.varied(changes), priors
        if model.noise_per != site.model.noise_per:  # the site's ranges are in other units
            own = priors.model_copy(update={"sigma_nu": None, "sigma_eta": None})
        runs[name] = Run(name=name, seed=project.config.seed, model=model, priors=own)
    return runs


def evidence(project: Project, w: Wildcards) -> dict[str, Any]:
    draws = project.study("comparison", VariantComparison).evidence_draws
    return {"run": variants(project, w)[w.variant], "draws": draws}


def leave_out(project: Project, w: Wildcards) -> dict[str, Any]:
    study = project.study("comparison", VariantComparison)
    return {
        "run": variants(project, w)[w.variant],
        "settings": LeaveOut(block=study.block, members=study.members),
        "batch": int(w.batch),
        "batches": BATCHES,
    }


def scores(project: Project, w: Wildcards) -> list[str]:
    return [
        SCORES.format(site=w.site, variant=name, batch=batch)
        for name in variants(project, w)
        for batch in range(BATCHES)
    ]


def section(project: Project, w: Wildcards) -> dict[str, Any]:
    return {
        "runs": list(variants(project, w).values()),
        "block": project.study("comparison", VariantComparison).block,
        "figures": project.config.figures,
    }
