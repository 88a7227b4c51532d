# A client of `asktell serve` for a POSIX shell, on curl 7.71 or later. Source this file.
#
#   asktell_open URL NAME SPEC   create the optimizer NAME from a JSON spec, or resume it
#   asktell_ask                  print "id x1 x2 ..."
#   asktell_tell ID FITNESS [CHANGED] [epoch=N] [time=T]
#   asktell_step ID FITNESS [CHANGED] [epoch=N] [time=T]   tell, and print the next point
#   asktell_best                 print "fitness x1 x2 ..."
#
# A call that fails prints the server's message to stderr and returns 1. The token comes from
# ASKTELL_TOKEN. A lost request is sent again, safely, for ASKTELL_RETRY_SECONDS (30).

asktell_open() {
    # Every byte of the name is percent-encoded, which is simpler than choosing.
    _asktell_base="${1%/}/v1/optimizers/$(printf %s "$2" | od -An -v -tx1 | xargs printf %%%s)"
    _asktell_send PUT "" --data-raw "$3" >/dev/null
}

# A result's id makes tell and step safe to repeat. An ask needs a key.
asktell_ask() {
    _asktell_send POST /ask --data-raw "" \
        -H "Idempotency-Key: $(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')"
}

asktell_tell() { _asktell_result /tell "$@" >/dev/null; }
asktell_step() { _asktell_result /step "$@"; }
asktell_best() { _asktell_send GET /best; }

_asktell_result() (
    # With an empty fitness, as from a simulator that crashed, the hint would be read in its place.
    route=$1 id=$2 fitness=${3:-nan}
    shift $(($# < 3 ? $# : 3))
    _asktell_send POST "$route" --data-raw "$id $fitness $*"
)

_asktell_send() (
    method=$1 url="${_asktell_base:?call asktell_open first}$2?format=text"
    seconds=${ASKTELL_RETRY_SECONDS:-30}
    shift 2
    reply=$(mktemp) || exit 1
    trap 'rm -f "$reply"' EXIT
    # The token goes through stdin, where ps does not show it.
    headers=$(curl -sS --globoff -X "$method" -H @- -D - -o "$reply" -w '\n%{http_code}' \
        --max-time 30 --retry "$seconds" --retry-max-time "$seconds" --retry-delay 1 \
        --retry-all-errors "$@" --url "$url" <<END
${ASKTELL_TOKEN:+Authorization: Bearer $ASKTELL_TOKEN}
END
    ) || { printf 'cannot reach %s\n' "$_asktell_base" >&2; exit 1; }
    case $headers in
        *[Aa]sktell-[Ww]arning:*) printf '%s\n' "$headers" | grep -i '^asktell-warning:' >&2 ;;
    esac
    IFS= read -r line <"$reply" || :
    case $headers in
        *2??) printf '%s\n' "$line" ;;
        *) printf '%s\n' "$line" >&2; exit 1 ;;
    esac
)
