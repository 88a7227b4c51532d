# A client of `asktell serve` for a POSIX shell, on curl 7.71 or later. Source this file.
#
#   asktell_open URL NAME SPEC   create the optimizer NAME from a JSON spec, or resume it
#   asktell_ask [WORD...]        print "id x1 x2 ..."
#   asktell_tell ID FITNESS [WORD...]
#   asktell_step ID FITNESS [WORD...]   tell, and print the next point
#   asktell_best                 print "fitness x1 x2 ..."
#
# The words are those of the line form, one to an argument: a hint of 1 or 0, epoch=N, time=T,
# x.NAME=V, out.NAME=V and context.NAME=V.
#
# A call that fails prints the server's message to stderr and returns 1. The token comes from
# ASKTELL_TOKEN. A reply is awaited for ASKTELL_TIMEOUT_SECONDS (30). After a failure the request
# is sent again, safely, for ASKTELL_RETRY_SECONDS (30).

asktell_open() {
    _asktell_base="${1%/}/v1/optimizers/$(_asktell_escape "$2")"
    # A proxy would look for the server on its own machine, and would see the token.
    _asktell_direct=$(printf '%s\n' "$_asktell_base" | grep -Ei \
        '^([a-z]+://)?([^/]*@)?(([^/@:]+\.)?localhost|127\.[0-9.]+|\[::1])(:[0-9]+)?/') || :
    _asktell_send PUT "" --data-raw "$3" >/dev/null
}

# A result's id makes tell and step safe to repeat. An ask needs a key.
asktell_ask() {
    _asktell_send POST /ask --data-raw "$(_asktell_words "$@")" \
        -H "Idempotency-Key: $(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')"
}

asktell_tell() { _asktell_result /tell "$@" >/dev/null; }
asktell_step() { _asktell_result /step "$@"; }
asktell_best() { _asktell_send GET /best; }

_asktell_result() (
    # With an empty fitness, as from a simulator that crashed, the hint would be read in its place.
    route=$1 id=$2 fitness=${3:-nan}
    shift $(($# < 3 ? $# : 3))
    line="$id $fitness$(_asktell_words "$@")"
    # A Windows program ends its number with a carriage return, which would split the line.
    case $line in *[[:cntrl:]]*) line=$(printf %s "$line" | tr -d '\r') ;; esac
    _asktell_send POST "$route" --data-raw "$line"
)

# Every byte is percent-encoded, which is simpler than choosing.
_asktell_escape() { printf %s "$1" | od -An -v -tx1 | xargs printf %%%s; }

_asktell_words() (
    for word in "$@"; do
        case $word in
            x.*=* | out.*=* | context.*=* | measured_context.*=*)
                name=${word#*.} value=${word##*=}
                name=${name%=*}
                case $name in *[!A-Za-z0-9_.]*) name=$(_asktell_escape "$name") ;; esac
                printf ' %s.%s=%s' "${word%%.*}" "$name" "${value:-nan}"
                ;;
            *) printf ' %s' "$word" ;;
        esac
    done
)

# Takes a variable's name, its value, and a pattern that the value must match too.
_asktell_check_seconds() {
    case $2 in *[!0-9.]* | *.*.* | .) ;; $3) return 0 ;; esac
    printf "%s: expected a number of seconds, got '%s'\n" "$1" "$2" >&2
    return 1
}

_asktell_send() (
    method=$1 url="${_asktell_base:?call asktell_open first}$2?format=text"
    timeout=${ASKTELL_TIMEOUT_SECONDS:-30} seconds=${ASKTELL_RETRY_SECONDS:-30} first_failure=
    _asktell_check_seconds ASKTELL_TIMEOUT_SECONDS "$timeout" '*[1-9]*' || exit 1
    _asktell_check_seconds ASKTELL_RETRY_SECONDS "$seconds" '*' || exit 1
    shift 2
    [ -z "${_asktell_direct:-}" ] || set -- --noproxy '*' "$@"
    reply=$(mktemp) || exit 1
    trap 'rm -f "$reply"' EXIT
    until _asktell_attempt -X "$method" --max-time "$timeout" "$@" --url "$url"; do
        now=$(date +%s) pause=${first_failure:+1}
        if [ $((now - ${first_failure:=$now})) -ge "0${seconds%.*}" ]; then
            printf 'cannot reach %s: %s\n' "$_asktell_base" "$line" >&2
            exit 1
        fi
        sleep "${pause:-0}" # a portable sleep takes whole seconds, so the first is none
    done
    case $headers in
        *[Aa]sktell-[Ww]arning:*) printf '%s\n' "$headers" | grep -i '^asktell-warning:' >&2 ;;
    esac
    case $http_status in
        2??) printf '%s\n' "$line" ;;
        *) printf '%s\n' "${line:-HTTP $http_status}" >&2; exit 1 ;;
    esac
)

# Sets headers, http_status and line. Fails, with the cause in line, if it is worth trying again.
_asktell_attempt() {
    # The token goes through stdin, where ps does not show it.
    headers=$(curl -sS --globoff -H @- -D - -o "$reply" -w ' %{http_code}' "$@" 2>&1 <<END
${ASKTELL_TOKEN:+Authorization: Bearer $ASKTELL_TOKEN}
END
    ) || { line=$(printf '%s\n' "$headers" | grep 'curl:'); return 1; }
    http_status=${headers##* }
    # curl cannot tell that a reply was cut before its length was stated.
    IFS= read -r line <"$reply" || case $http_status$line in
        2*\}) ;;
        2*) line='the reply was cut short'; return 1 ;;
    esac
    case $http_status in 50[234]) return 1 ;; esac
}
