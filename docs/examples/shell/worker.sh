#!/bin/sh
# Ask, simulate and tell until the study is finished. Any number of these may run at once.
set -u
study=$1

simulate() {  # stands for your model: a trial's JSON in, a number out
    python3 -c 'import json, sys; p = json.load(sys.stdin)["params"]; print(p["x"] ** 2 - p["y"])'
}

while true; do
    trial=$(evoframe ask "$study" --exit-code)
    case $? in
        0) ;;
        3) sleep 1; continue ;;  # the search waits for other workers' results
        4) exit 0 ;;
        *) exit 1 ;;
    esac
    id=$(printf '%s' "$trial" | sed 's/^{"id": \([0-9]*\).*/\1/')
    if value=$(printf '%s' "$trial" | simulate); then
        evoframe tell "$study" "$id" "$value" ||
            evoframe tell "$study" "$id" --failed "the model printed no number"
    else
        evoframe tell "$study" "$id" --failed "the model crashed"
    fi
done
