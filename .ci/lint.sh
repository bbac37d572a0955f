#!/usr/bin/env bash
# Lints all code, tests included. Every linter runs even when an earlier one fails.
set -uo pipefail
cd "$(dirname "$0")/.." || exit
PATH=$PWD/.venv/bin:$PATH
failed=0

files() { git ls-files -z --cached --others --exclude-standard -- "$@"; }

biome check --error-on-warnings || failed=1
ruff check || failed=1
ruff format --check || failed=1
files '*.sh' .ci/run | xargs -0 shellcheck || failed=1
if ! unformatted=$(files '*.go' | xargs -0 gofmt -d) || [ -n "$unformatted" ]; then echo "$unformatted" && failed=1; fi
GOOS=linux go -C images/launcher vet ./... || failed=1
node operator/build/generate.ts --check || failed=1
exit $failed
