# For `--workflow-profile slurm`. agescale's docs/running.md says how to adapt it to a cluster.
executor: slurm
jobs: 100  # in the queue at once
cores: 8   # the most that one job, or one group of short jobs, asks for
local-cores: 2
retries: 2  # each with more time and memory; chains go on from their checkpoints
latency-wait: 60
slurm-status-command: squeue  # sacct needs accounting, and waits for ever without it
slurm-init-seconds-before-status-checks: 10

# For the rules that have no estimate of their own.
default-resources:
  mem_mb: attempt * (1500 + 500 * threads)
  runtime: attempt * 15
  disk_mb: 100  # Snakemake would ask the size of inputs that a group has yet to make
  # slurm_partition: short
  # slurm_account: my_project

# Short jobs that follow each other wait in the queue once. The rules of the particle method
# choose their groups themselves, by the size of the problem.
groups:
  write_variational_chronology: products
  write_paleochrono_chronology: products
  write_empirical_chronology: products
  write_sediment_results: products
  report_sediment_evidence: products
  compare_at_fixed_ages: products
  report_fixed_ages: products
  write_csv: products
  draw_figures: products
  write_report: products

# The workflow holds a lock of its own, which a killed run cannot leave behind.
nolock: true
rerun-incomplete: true
scheduler: greedy
quiet: [rules, host]
