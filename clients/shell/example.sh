#!/bin/sh
# Follow a peak that jumps from (30, 60) to (40, 50).
set -eu
. "$(dirname "$0")/asktell.sh"

simulate() {
    LC_ALL=C awk -v x="$1" -v y="$2" -v moved="$3" \
        'BEGIN { printf "%.17g", -((x - (moved ? 40 : 30))^2 + (y - (moved ? 50 : 60))^2) }'
}

asktell_open "${1:-http://127.0.0.1:8000}" shell-example \
    '{"bounds": [[0, 100], [0, 100]], "goal": "max", "seed": 1}'
point=$(asktell_ask)
for i in $(seq 300); do
    set -- $point
    point=$(asktell_step "$1" "$(simulate "$2" "$3" $((i > 150)))" $((i == 151)))
    if [ $((i % 150)) -eq 0 ]; then
        echo "best after $i: $(asktell_best | cut -d ' ' -f 2-)"
    fi
done
