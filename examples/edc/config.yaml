# EPICA Dome C by the particle method: agescale run examples/edc
data_mirrors: [../../../shared/data]

sites:
  edc:
    ice_thickness: 3273
    bottom: 3190
    isotopes: {public: formats/edc3deuttemp2007.txt}
    tie_points:
      - {public: edc/ice_age.txt, sigma: 1}
      - {public: edc/gas_age.txt, sigma: 1}  # so deep that Δage is small beside their σ

    # The rest is optional.
    surface_age: -55
    density: {public: edc/density-prior.txt, depth_column: 1, value_column: 2, density_unit: relative}
    comparison: {public: edc/AICC2012-official.txt, age_column: 2, label: AICC2012}
