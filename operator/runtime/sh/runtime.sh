#!/bin/sh
# Sourced by the bootstrap: runs the call in $BATON_CALL and reports the files that it leaves in $BATON_RESULTS.
: "${scratch:?}"
export BATON_ARGS="$BATON_CALL/args" BATON_RESULTS="$scratch/results"
# A mounted call without arguments has no such folder.
[ -d "$BATON_ARGS" ] || BATON_ARGS=$scratch/call/args

read -r prefix <"$BATON_CALL/frame"
export BATON_FRAME="$prefix"
read -r about <"$BATON_CALL/call.json"
echo "$prefix received"

# The kubelet signals only a container's first process, and kills the rest once that ends.
# This sets `living` to the script's processes, as PID:GROUP: those in this shell's session, and all descendants.
known=" $$ "
list_processes() {
  living='' before=$known
  for stat in /proc/[0-9]*/stat; do
    read -r line 2>/dev/null <"$stat" || continue
    # shellcheck disable=SC2086 # State, parent, group and session follow the name.
    set -- "${line%% *}" ${line##*) }
    if [ "$1" = $$ ] || [ "$2" = Z ]; then continue; fi
    case $known in
    *" $1 "*) ;;
    *" $3 "*) known="$known$1 " ;;
    *) [ "$5" = $$ ] || continue; known="$known$1 " ;;
    esac
    living="$living $1:$4"
  done
  [ "$known" = "$before" ] || list_processes
}

stop() {
  trap '' TERM INT QUIT
  printf '\n%s stopped\n' "$prefix"
  echo "$prefix stopped" 2>/dev/null >"${BATON_RESULTS_FILE:-/dev/null}"
  list_processes
  # For process 1 this is -1, which is every process of the container.
  kill -TERM -$$ 2>/dev/null
  for process in $living; do [ $$ = 1 ] || [ "${process#*:}" = $$ ] || kill -TERM "${process%:*}" 2>/dev/null; done
  # Where there is no /proc, this at least waits for the script itself.
  exec 3>&-
  { while read -r _; do :; done <&4; } 2>/dev/null
  while list_processes && [ -n "$living" ]; do sleep 0.05 2>/dev/null || sleep 1; done
  exit 143
}
# An image's STOPSIGNAL can have the kubelet send one of the last two.
trap stop TERM INT QUIT

# A command in the foreground would hold up the trap, and one started with & ignores SIGINT and SIGQUIT for good.
# So the script runs in the foreground of a subshell that kills its own parent, which lets this shell go on.
# The script's own process does that, so it is there to be signalled by the time that the trap can run.
# The subshell writes its process ID, and later the script's exit code, to descriptor 3.
# shellcheck disable=SC2016
DETACH='(
  trap : TERM
  read -r pid _ </proc/self/stat
  echo "$pid" >&3
  (kill -KILL $$; exec "$@" 2>&5 3>&- 4<&- 5>&-)
  echo $? >&3
); :'

run_script() {
  IFS= read -r first_line <"$BATON_CALL/script.sh"
  # shellcheck disable=SC2086 # The interpreter may have options.
  case $first_line in
  '#!'*) set -- ${first_line#??} "$BATON_CALL/script.sh" ;;
  *) set -- sh "$BATON_CALL/script.sh" ;;
  esac
  if ! mkfifo "$scratch/exit" 2>/dev/null; then
    "$@" </dev/null &
    wait $!
    return
  fi
  # shellcheck disable=SC2094 # Both ends of the pipe.
  exec 3<>"$scratch/exit" 4<"$scratch/exit"
  { sh -c "$DETACH" baton "$@" </dev/null; } 5>&2 2>/dev/null
  exec 3>&-
  read -r pid <&4 && known="$known$pid " && read -r code <&4
  return "${code:-137}"
}

results_as_json() {
  separator=
  printf '{"files":{'
  for file in "$BATON_RESULTS"/*; do
    [ -e "$file" ] || continue
    name=${file##*/}
    case $name in
    *[!A-Za-z0-9_.-]*) fail "\$BATON_RESULTS/$name is not a valid name for a result" ;;
    esac
    if [ ! -f "$file" ] || [ ! -r "$file" ]; then fail "\$BATON_RESULTS/$name is not a readable file"; fi
    printf '%s"%s":"' "$separator" "$name"
    base64 <"$file" | tr -d '\n'
    printf '"'
    separator=,
  done
  printf '}}'
}

write_payload() {
  bytes=$(($(cat "$BATON_RESULTS"/* 2>/dev/null | wc -c) * 4 / 3))
  if [ "$bytes" -gt 22000000 ]; then printf '{"tooLarge":%s}' "$bytes"; else results_as_json; fi
}

# Each line is one write, which a pipe never mixes with another process's.
write_frame() {
  count=0
  for part in $parts; do
    printf '%s result %s %s\n' "$prefix" "$count" "$part"
    count=$((count + 1))
  done
  printf '%s result end %s %s\n' "$prefix" "$count" "${checksum%% *}"
}

code=
run_script || exit
case $about in
*'"returns":[]'*)
  # The payload is {}.
  parts=e30= checksum=44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a
  ;;
*)
  payload=$(write_payload) || exit
  parts=$(printf %s "$payload" | base64 | tr -d '\n' | fold -w 3000)
  checksum=$(printf %s "$payload" | { sha256sum 2>/dev/null || shasum -a 256; }) || fail "this image has no sha256sum"
  ;;
esac
if [ "${#parts}" -lt 3300 ] && [ -n "${BATON_RESULTS_FILE:-}" ]; then
  write_frame 2>/dev/null >"$BATON_RESULTS_FILE"
fi
echo
write_frame
