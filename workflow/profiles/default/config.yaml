# The workflow holds a lock of its own, which a killed run cannot leave behind.
nolock: true
rerun-incomplete: true
scheduler: greedy
quiet: [rules, host]

# All cores, unless `-j` or a `--profile` of yours has a say, which this one would overrule.
__use_yte__: true
__definitions__:
  - from agescale.runner.snakemake_internals import profile_sets_cores
?if not profile_sets_cores():
  cores: all
