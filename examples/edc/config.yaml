# EPICA Dome C by the particle method, with the least that a site needs.
data_mirrors: [../../../shared/data]

sites:
  edc:
    ice_thickness: 3273
    bottom: 3190
    isotopes: {public: formats/edc3deuttemp2007.txt, value_column: Deuterium}
    tie_points:
      - {public: edc/ice_age.txt, sigma: 1}
      - {public: edc/gas_age.txt, sigma: 1}
