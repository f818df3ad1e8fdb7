# For PBS, SGE and LSF. Needs the `cluster` extra. Two environment variables steer it:
#   GENEBSDE_SCHEDULER       pbs, torque, sge, lsf or slurm; guessed if it is not set
#   GENEBSDE_SUBMIT_OPTIONS  more options for the submit command, such as "-q short"
executor: cluster-generic
cluster-generic-submit-cmd: submit.sh
cluster-generic-status-cmd: status.sh
cluster-generic-cancel-cmd: cancel.sh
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
max-status-checks-per-second: 2
