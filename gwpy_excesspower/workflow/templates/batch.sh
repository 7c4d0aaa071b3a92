#!/bin/sh
# Runs one job for Slurm, and notes that it has finished.
#
#   batch.sh FOLDER STAGE SKIP    an array's jobs are those after line SKIP of what is left
set -eu
cd "$1"
line=$(sed -n "$(($3 + ${SLURM_ARRAY_TASK_ID:-0} + 1))p" "{{ state }}/$2.left")
node=${line%% *}
words=${line#* }
echo "$node: ./{{ job_script }} $words"

retries={{ retries }}
until ./{{ job_script }} $words; do
  status=$?
  echo "$node failed with status $status, and has $retries retries left." >&2
  [ "$retries" -gt 0 ] || exit "$status"
  retries=$((retries - 1))
done
: >"{{ state }}/done/$node"
