"""Simulated experiments in Paleochrono's layouts."""

import numpy as np

from agescale.methods.groups.steps import read_inputs
from agescale.runner.load import load_project

FILES = {
    "parameters.yml": "list_sites: [Ice, Cave]\nopt_method: trf\ncolor_obs: r\n",
    "parameters_all_sites.yml": """
corr_deporate_grid: &ages {type: regular, start: -50., end: 19950., nb_steps: 20}
lambda_deporate: 3000
age_top_sigma: 10.
""",
    "Ice/parameters.yml": """
age_top_prior: -50.
depth_grid: {type: regular, start: 0., end: 502., resolution: 5.}
corr_lid_grid: *ages
corr_thinning_grid: {type: linear, start: 0., end: 1., nb_steps: 4, ratio: 1.6}
age_truncation: {inf: ~, sup: 12000.}
lambda_lid: 2000
lambda_thinning: 70
dens_firn: 0.7
""",
    "Ice/deposition.txt": "#m/yr\ndepth\tdeporate\trel_unc\tcomment\n0\t0.1\t0.2\n500\t0.1\t0.2\n",
    "Ice/thinning.txt": "depth thinning rel_unc\n0 0.5 0.1\n500 0.5 0.1\n",
    "Ice/lock_in_depth.txt": "rel_unc LID depth\n0.1 80 0\n0.1 80 500\n",
    "Ice/solid_fraction.txt": "depth rel_dens\n0 1\n500 1\n",
    "Ice/ice_age_horizons.txt": "depth age age_unc comment\n100 2100 10 # ash\n400 8300 20\n",
    "Ice/air_age_intervals.txt": "depth_top depth_bot duration dur_unc\n",
    "Ice/delta_depths.txt": "air_depth Ddepth Ddepth_unc\n200 30 1\n",
    "Cave/parameters.yml": """
archive: speleothem
age_top_prior: 3000.
depth_grid: {type: regular, start: 0., end: 300., resolution: 10.}
calc_deporate: True
deporate0: 0.1
deporate_prior_sigma: 0.3
depth_unit: mm
age_label: ''
""",
    "Cave/age_horizons.txt": "depth age age_unc\n200 5200 10\n",
    "Ice-Cave/air_synchro_horizons.txt": "depth1 depth2 age_unc phasing\n300 200 10 150\n",
}

_DEPTH = np.arange(0.0, 501, 7)
_OXYGEN = -35 + 3 * np.sin(_DEPTH / 40)
_AGE = np.arange(0.0, 40_000, 250)


def rows(*columns, separator=" "):
    return "".join(
        separator.join(f"{x:.6g}" for x in row) + "\n" for row in zip(*columns, strict=True)
    )


_GRIDS = """
corr_deporate_grid: &ages {type: regular, start: -50., end: 39950., nb_steps: 40}
corr_lid_grid: *ages
corr_thinning_grid: {type: linear, start: 0., end: 1., nb_steps: 10, ratio: 1.6}
pprime: 1.2
muprime: -2.5
k: 0.4
beta: 0.015
"""
_FIRN = rows(_DEPTH, 1 - 0.6 * np.exp(-_DEPTH / 40))
# Headerless tables, and every older key and file name.
RELEASE = {
    "parameters.yml": "list_drillings: [A, B]\nlist_sites: [B]\n",
    "parameters_all_sites.yml": _GRIDS
    + """
depth_grid: {type: regular, start: 20., end: 480., resolution: 4.}
age_top: 100.
lambda_a: 2000
lambda_tau: 60
lambda_LID: 3000
lambda_lid: 1
Dfirn: 0.7
accu_prior_rep: linear
udepth_top: 3.
""",
    "A/parameters.yml": """
calc_a: True
calc_a_method: d18O
A0: 0.08
sigmap_corr_a: 0.25
deporate_prior_sigma: 5
calc_tau: True
thickness: 600.
s: 0.2
iedepth_top: 9.5
calc_LID: True
LID_value: 70.
sigmap_corr_LID: 0.15
""",
    "A/isotopes.txt": "#depth d18O\n" + rows(_DEPTH, _OXYGEN),
    "A/density-prior.txt": _FIRN,
    "A/ice_age.txt": "#depth age sigma\n200\t3100  40 9 # ash\n450 9000 200 9\n",
    "A/air_age.txt": "300 3900 80\n",
    "A/Ddepth.txt": "250 28 1.5\n",
    "B/parameters.yml": "age_label: solid\n",
    "B/accu-prior.txt": "0 0.1 0.2\n200 0.06 0.3\n400 0.08 0.1\n",
    "B/thinning-prior.txt": "0 1 0.01\n500 0.3 0.3\n",
    "B/LID-prior.txt": "0 60 0.6\n50 60 0.6\n120 70 0.1\n500 80 0.2\n",
    "B/density.txt": _FIRN,
    "B/solid_age_intervals.txt": "100 300 3300 50\n",
    "A-B/icesolid_synchro_horizons.txt": "400 410 30 777\n",
    "A-B/air_depth.txt": "150 140 20\n350 330 30\n",
}
# Corrected isotopes, a grid down to the bed, horizons beyond it and in the future; tuned gas.
PRESENT = {
    "parameters.yml": "list_sites: [A]\nage_unit_ref: b2k\n",
    "A/parameters.yml": _GRIDS
    + """
depth_grid: {type: regular, start: 12., end: 500., resolution: 4.}
thickness: 500.
age_top_prior: 60.
lambda_deporate: 2000
lambda_thinning: 60
lambda_lid: 3000
dens_firn: 0.7
calc_deporate: True
calc_deporate_method: fullcorr
gamma_source: 3.4
beta_source: 1.5
deporate0: 0.08
deporate_prior_sigma: 0.25
calc_thinning: True
sliding: 0.2
iedepth_top: 400.
tuning:
  CH4: {data_file: ch4.txt, target_file: sun.txt, slope: 2, offset: 5, sigma: 1, air_proxy: true}
""",
    "A/isotopes.txt": "d18Osw,depth,deut,d18O\n"
    + rows(_DEPTH / 500, _DEPTH, 8.2 * _OXYGEN + 15, _OXYGEN, separator=","),
    "A/solid_fraction.txt": "depth rel_dens\n" + _FIRN,
    "A/lock_in_depth.txt": "depth LID rel_unc\n0 60 0.6\n50 60 0.6\n120 70 0.1\n500 80 0.2\n",
    "A/ice_age_horizons.txt": "depth\tage\tage_unc\tcomment\n200\t3100\t40\tbig ash\n"
    "500.4\t21000\t900\t\n100\t-999\t1e6\tguess\n",
    "A/ch4.txt": "depth data\n" + rows(_DEPTH[20:60], 5 + 2 * np.sin(_DEPTH[20:60] ** 2 / 40_000)),
    "A/sun.txt": "age value\n" + rows(_AGE, np.sin(_AGE / 2000)),
}


def write(folder, files, additions=None):
    """Each text in `additions` is appended to its file."""
    for name, text in [*files.items(), *(additions or {}).items()]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (folder / name).open("a") as file:
            file.write(text)
    return folder


def read(folder, mirror=None, **keys):
    """`keys` are set on every site."""
    changes = {"data_mirrors": [mirror] if mirror else []}
    changes["sites"] = dict.fromkeys(load_project(folder).config.sites, keys)
    project = load_project(folder, changes=changes)
    config = project.with_local_paths(project.config)
    return read_inputs(config.sites, config.links)
