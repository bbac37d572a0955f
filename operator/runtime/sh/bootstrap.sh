#!/bin/sh
# Runs as `sh -c THIS baton DELIVERY`: takes in the call, then hands over to the runtime.

# Process 1 gets no default action for a signal, and a trap runs only once the foreground command ends.
# So reading goes to the background, as `child`.
child=
stop() {
  if [ $$ = 1 ]; then kill -TERM -1; else kill -TERM "$child"; fi 2>/dev/null
  wait
  exit 143
}
trap stop TERM

fail() {
  echo "baton: $1" >&2
  exit 1
}

private_folder() {
  for parent in "$@" "${TMPDIR:-}" /tmp "${HOME:-}" /dev/shm; do
    # The dot keeps it from a script's `rm -rf /tmp/*`.
    [ -n "$parent" ] && folder=$(mktemp -d "$parent/.baton-XXXXXX" 2>/dev/null) && return
  done
  fail "none of \$TMPDIR, /tmp, \$HOME and /dev/shm is writable"
}

private_folder "${BATON_SCRATCH:-}"
scratch=$folder
mkdir -p "$scratch/results" "$scratch/call/args" "$scratch/call/bag"
[ -w "${HOME:-}" ] || { private_folder && export HOME="$folder"; }
[ "$PWD" != / ] || { private_folder && cd "$folder"; } || exit

if [ "$1" = attach ]; then
  export BATON_CALL="$scratch/call"
  # The shell's own `read` takes one byte at a time.
  exec 3<&0 </dev/null
  grep -m 1 ' \.$' <&3 >"$scratch/line" &
  child=$!
  wait "$child" || fail "standard input ended before a call arrived"
  cat <&3 >/dev/null 2>&1 &
  child=$!
  exec 3<&-
  # shellcheck disable=SC2046 # The line is a list of words.
  set -- $(cat "$scratch/line")
  # The folder is in memory.
  : >"$scratch/line"
  while [ $# -gt 1 ]; do
    if [ "$2" != - ]; then printf %s "$2" | base64 -d; fi >"$BATON_CALL/$1" || fail "could not unpack $1"
    shift 2
  done
fi
# shellcheck source=/dev/null
. "$BATON_CALL/runtime.sh"
