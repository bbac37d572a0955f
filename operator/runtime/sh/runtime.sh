#!/bin/sh
# Sourced by the bootstrap: runs the call in $BATON_CALL and reports the files that it leaves in $BATON_RESULTS.
: "${scratch:?}"
payload=$scratch/payload
export BATON_ARGS="$BATON_CALL/args" BATON_RESULTS="$scratch/results"
# A mounted call without arguments has no such folder.
[ -d "$BATON_ARGS" ] || BATON_ARGS=$scratch/call/args

run_script() {
  IFS= read -r first_line <"$BATON_CALL/script.sh"
  case $first_line in
  '#!'*) interpreter=${first_line#??} ;;
  *) interpreter='sh' ;;
  esac
  $interpreter "$BATON_CALL/script.sh" </dev/null &
  child=$!
  wait "$child"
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
  if [ "$bytes" -gt 4000000 ]; then printf '{"tooLarge":%s}' "$bytes"; else results_as_json; fi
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

run_script || exit
write_payload >"$payload" || fail "could not store the results"
read -r prefix <"$BATON_CALL/frame"
parts=$(base64 <"$payload" | tr -d '\n' | fold -w 3000)
checksum=$(sha256sum <"$payload" 2>/dev/null || shasum -a 256 <"$payload") || fail "this image has no sha256sum"
if [ "${#parts}" -lt 3300 ] && [ -n "${BATON_RESULTS_FILE:-}" ]; then
  write_frame 2>/dev/null >"$BATON_RESULTS_FILE"
fi
echo
write_frame
