set -eu
. ./asktell.sh

asktell_open "$URL" "$NAME" "$SPEC"
set -- $(asktell_ask)
set -- $(asktell_step "$1" "$2")
set -- $(asktell_step "$1" "" epoch=3)
set -- $(asktell_step "$1" -2.5e-300 0 time=0.5)
asktell_tell "$1" -inf 1
asktell_best
