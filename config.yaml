# The Dome Fuji core as in Nakano et al. (2016). docs/configuration.md lists every key.
format_version: 1
seed: 1
data_mirrors: [../shared/data]  # searched for public data before downloading

sites:
  dome_fuji:
    ice_thickness: 3031  # m
    bottom: 2506         # m; the deepest tie is at 2505.4
    latitude: -77.32
    longitude: 39.70
    elevation: 3810
    isotopes: {public: dome_fuji/isotopes.txt, proxy: d18O}
    tie_points: {file: data/raw/dome_fuji_tie_points.csv, sigma: 2, citation: "Table 1 of Nakano et al. (2016)."}
    comparison: {public: dome_fuji/output.txt, label: IceChrono test run (unpublished)}
    covariates:  # only for `./run compare`
      seawater: {public: dome_fuji/isotopes.txt, depth_column: 1, value_column: 4}
    withhold_deepest: 5  # the paper's check: a second run without these ties

    model:
      age_noise: gaussian  # the paper's; its members can run backwards
      tempering: 0.2       # λ
      use_covariates: false
    variants:
      monotone: {age_noise: monotone}  # members that other tools can use

    priors:  # flat on these ranges; without upper limits there is no proper posterior
      A0: [0, 1]
      a: [0, 30]
      b: [-.inf, .inf]
      mu: [0, 1]
      p: [0, 20]
      s: [0, 1]
      sigma_nu: [0, 100]
      sigma_eta: [0, 0.05]
      sigma_w: [0, 10]

    sampler:
      filter: guided      # or bootstrap, the paper's
      chains: 8           # for each of the three runs: 24 jobs
      iterations: 250000  # over all chains of a run
      thin: 5
      paths: 5000         # or all
