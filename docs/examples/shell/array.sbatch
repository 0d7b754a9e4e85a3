#!/bin/sh
#SBATCH --array=0-15
#SBATCH --time=04:00:00
# One round: each task of the array evaluates one line of trials.jsonl. Submit rounds until none is left:
#
#   while evoframe ask study.toml -n 16 --pending --exit-code > trials.jsonl; do
#       sbatch --wait array.sbatch
#   done
#
# A task that the scheduler kills tells nothing, and --pending offers its trial again.
set -eu
trial=$(sed -n "$((SLURM_ARRAY_TASK_ID + 1))p" trials.jsonl)
[ -n "$trial" ] || exit 0

id=$(printf '%s' "$trial" | sed 's/^{"id": \([0-9]*\).*/\1/')
model='import json, sys; p = json.load(sys.stdin)["params"]; print(p["x"] ** 2 - p["y"])'
if value=$(printf '%s' "$trial" | python3 -c "$model"); then
    evoframe tell study.toml "$id" "$value"
else
    evoframe tell study.toml "$id" --failed "the model crashed"
fi
