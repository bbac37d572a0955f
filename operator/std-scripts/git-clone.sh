#!/bin/sh
set -eu
fail() { echo "$1" >&2 && exit 1; }

repository=$(cat "$BATON_ARGS/repository")
ref=$(cat "$BATON_ARGS/ref")
depth=$(cat "$BATON_ARGS/depth")
directory=$(cat "$BATON_ARGS/directory")

[ -n "${BATON_WORKSPACE:-}" ] || fail "git_clone needs a workspace: give the run spec.workspace"
command -v git >/dev/null || fail "git_clone needs git, which is not on the PATH"
case $depth in *[!0-9]*) fail "depth must be 0 or more, but it is $depth" ;; esac

# An earlier clone is removed and never reused: other steps could have put hooks or settings in it.
cd "$BATON_WORKSPACE"
mark=$directory/.git/made-by-git_clone
if [ -e "$mark" ]; then
  # The mark goes last, so that an attempt that is cut short here can be repeated.
  find "$directory" "$directory/.git" -mindepth 1 -maxdepth 1 ! -path "$mark" ! -path "$directory/.git" -exec rm -rf {} +
  rm -rf "${directory:?}/.git"
elif [ -e "$directory" ] && [ -n "$(ls -A "$directory")" ]; then
  fail "$directory is in the workspace already, and git_clone did not make it; choose another directory"
fi
mkdir -p "$directory/.git"
: >"$mark"
cd "$directory"

# Other transports, such as ext::, run a command that the address names.
export GIT_ALLOW_PROTOCOL=https:http:git:ssh:file GIT_TERMINAL_PROMPT=0
git -c init.defaultBranch=main init --quiet
git remote add -- origin "$repository"

set --
secret=$(cat "$BATON_ARGS/auth_secret" 2>/dev/null || echo null)
if [ "$secret" != null ]; then
  [ -n "${AUTH_token:-}${AUTH_password:-}" ] || fail "Secret $secret has neither the key token nor password"
  # shellcheck disable=SC2016 # The helper reads the variables itself, which keeps them off every command line.
  helper='!f() { printf "username=%s\npassword=%s\n" "$(printf %s "${AUTH_username:-x-access-token}")" "${AUTH_token:-$AUTH_password}"; }; f'
  # After a redirect, git would offer the password to the new host.
  set -- -c credential.helper= -c "credential.helper=$helper" -c http.followRedirects=false
fi
if [ "$depth" = 0 ]; then history=--tags; else history=--depth=$depth; fi
git "$@" fetch --quiet "$history" -- origin "$ref"
git checkout --quiet --detach FETCH_HEAD
git log -1 --format='Checked out %h: %s'
printf %s "$(git rev-parse HEAD)" >"$BATON_RESULTS/commit"
