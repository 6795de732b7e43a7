format_version: 1
seed: 1
data_mirrors: [../shared/data]
sites:
  dome_fuji: {}
