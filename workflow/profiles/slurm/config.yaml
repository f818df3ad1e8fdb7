# Needs the `slurm` extra. Name a partition or account with, for example,
#   --default-resources slurm_partition=short slurm_account=lab
executor: slurm
jobs: 100
# A group of short steps runs two at a time. `cores` would hold every rule's threads to that too.
resources:
  group_slots: 2
set-resource-scopes:
  group_slots: local
local-cores: 2
# Each retry doubles the job's memory and run time.
retries: 2
rerun-incomplete: true
latency-wait: 60
# sacct, the plugin's default, never answers on a cluster without accounting.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
