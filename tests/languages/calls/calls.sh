set -eu
. ./asktell.sh

asktell_open "$URL" "$NAME" "$SPEC"
if [ -n "${ODD:-}" ]; then
    set -- $(asktell_ask context.load=6.2 "context.$ODD=-1e-300")
    set -- $(asktell_step "$1" 1.5 x.x0=2.5e-21 x.x1=-0.1 out.heat=812.5 "out.$ODD=" \
        measured_context.load=6.25 context.load=7.5)
    asktell_tell "$1" 2.5 "out.$ODD=0.1" "measured_context.$ODD=0.5"
fi
set -- $(asktell_ask)
set -- $(asktell_step "$1" "$2")
set -- $(asktell_step "$1" "" epoch=3)
set -- $(asktell_step "$1" "$(printf '%s\r' -2.5e-300)" 0 time=0.5)
asktell_tell "$1" -inf 1
asktell_best
