#!/bin/sh
#SBATCH --array=0-15
#SBATCH --time=04:00:00
# One round: each task of the array evaluates one line of trials.jsonl. This script submits rounds
# until none is left:
#
#   submitted=
#   while evoframe ask study.toml -n 16 --pending --exit-code > trials.jsonl; do
#       if [ "$(cat trials.jsonl)" = "$submitted" ]; then
#           echo "No task told a result: see what sbatch said, or slurm-*.out." >&2
#           exit 1
#       fi
#       submitted=$(cat trials.jsonl)
#       sbatch --wait array.sbatch || echo "sbatch refused, or a task died." >&2
#   done
#
# A task that the scheduler kills tells nothing, and --pending offers its trial again. The exit code
# of sbatch cannot tell that from a refusal, so the script stops after a round without any result.
# Keep `batch` in study.toml at the size of the array, or a search may offer one trial a round.
set -eu
trial=$(sed -n "$((SLURM_ARRAY_TASK_ID + 1))p" trials.jsonl)
[ -n "$trial" ] || exit 0

id=$(printf '%s' "$trial" | sed 's/^{"id": \([0-9]*\).*/\1/')
model='import json, sys; p = json.load(sys.stdin)["params"]; print(p["x"] ** 2 - p["y"])'
if value=$(printf '%s' "$trial" | python3 -c "$model"); then
    evoframe tell study.toml "$id" "$value" ||
        evoframe tell study.toml "$id" --failed "the model printed no number"
else
    evoframe tell study.toml "$id" --failed "the model crashed"
fi
