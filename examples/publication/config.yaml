# A simulated core with a count, volcanic matches, methane and gas ages (docs/publishing.md):
#     python examples/publication/simulate.py && agescale run examples/publication
sites:
  new_core:
    method: empirical
    simulated: true
    ice_thickness: 2600
    surface_age: 2010 CE
    temperature: -35
    isotopes: {file: d18o.csv}
    counted_layers: {file: layers.csv}
    tie_points:
      file: volcanoes.csv
      reference_scale: {file: dated_core_scale.csv}
      constant_uncertainty: 3
      sigma: 1
    lock_in_depth: {}
    tuning:
      phase: gas
      record: {file: methane.csv}
      target:
        file: dated_core_methane.csv
        scale_uncertainty: {file: dated_core_scale.csv}
    comparison: {file: truth.csv, age_column: 2, label: Simulated truth}
