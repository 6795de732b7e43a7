# EPICA Dome C by the particle method. The gas markers lie deep, where Δage is small beside their σ.
data_mirrors: [../../../shared/data]

sites:
  edc:
    ice_thickness: 3273
    bottom: 3190
    isotopes: {public: formats/edc3deuttemp2007.txt}
    tie_points:
      - {public: edc/ice_age.txt, sigma: 1}
      - {public: edc/gas_age.txt, sigma: 1}
    comparison: {public: edc/AICC2012-official.txt, age_column: 2, label: AICC2012}
