# Simulated cores, one for each method and kind of stored file. The samplers are far too short to
# converge.
format_version: 1
seed: 1
figures: {dpi: 50}

sites:
  particle:
    simulated: true
    latitude: -75
    longitude: 120
    elevation: 3000
    ice_thickness: 800
    bin_width: 10
    surface_age: -50
    isotopes: {file: ice_d18o.csv}
    covariates: {excess: {file: ice_excess.csv}}
    density: {file: ice_density.csv}
    tie_points: {file: ice_ties.csv, sigma: 1}
    intervals: {file: ice_intervals.csv, sigma: 1}
    comparison: {file: ice_comparison.csv}
    model: {tie_errors: student}
    sampler: {chains: 4, burn_in: 200, iterations: 800, paths: 40}

  variational:
    method: variational
    simulated: true
    ice_thickness: 800
    step: 10
    surface_age: -50
    surface_age_sigma: 5
    isotopes: {file: ice_d18o.csv}
    density: {file: ice_density.csv}
    lock_in_depth: {background: 80}
    tie_points: {file: ice_ties.csv, sigma: 1, correlation: 0.2}
    gas_tie_points: {file: ice_gas_ties.csv, sigma: 1}
    intervals: {file: ice_intervals.csv, sigma: 1}
    gas_intervals: {file: ice_gas_intervals.csv, sigma: 1}
    delta_depths: {file: ice_delta_depths.csv, sigma: 1}
    thinning_markers: {file: ice_thinning_markers.csv, sigma: 1}
    members: 40
    paleochrono: {}

  sediment:
    method: sediment
    simulated: true
    forcing: simulated
    models: [forced]
    surface_age: 3000
    isotopes: {file: mud_d18o.csv}
    tie_points: {file: mud_ties.csv, sigma: 1}
    sampler:
      parameter_particles: 32
      state_particles: 16
      max_state_particles: 16
      max_closing_particles: 32
      moves: 1
      closing_moves: 2
      replicates: 2

  empirical:
    method: empirical
    simulated: true
    ice_thickness: 800
    step: 10
    surface_age: -50
    isotopes: {file: ice_d18o.csv}
    lock_in_depth: {background: 80}
    tie_points: {file: ice_ties.csv, sigma: 1, robust: true}
    gas_tie_points: {file: ice_gas_ties.csv, sigma: 1}
    members: 40

  linked:
    method: empirical
    simulated: true
    ice_thickness: 700
    bottom: 450
    step: 10
    surface_age: -60
    members: 40

  tuned:
    method: empirical
    simulated: true
    ice_thickness: 800
    step: 10
    surface_age: -50
    tie_points: {file: ice_ties.csv, sigma: 1}
    tuning: {record: {file: ice_dust.csv}, target: {file: dust_target.csv}, starts: 2}
    members: 40

  lake:
    method: variational
    archive: lake
    simulated: true
    step: 0.05
    surface_age: -70
    radiocarbon_dates:
      file: lake_dates.csv
      curve: {file: lake_curve.csv}
      reservoir_age: 50
      reservoir_age_sigma: 20
    members: 40

links:
  - {sites: [empirical, linked], file: ice_links.csv, sigma: 1}
