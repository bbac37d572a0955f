#!/usr/bin/env bash
# Runs the system tests, then the cluster tests on a fresh test cluster or on $CONTEXT.
set -euo pipefail
cd "$(dirname "$0")/../.."
cluster=test/cluster/cluster.sh
target=test/cluster/target.sh
failed=0

if [ -z "${CONTEXT:-}" ]; then
  $cluster install
  eval "$($cluster env)"
fi
test/cluster/system-programs.sh
vitest run --project system --project warm || failed=1

if [ -z "${CONTEXT:-}" ]; then
  trap '$cluster down' EXIT
  $cluster up
fi
$target test/cluster/deploy.sh
$target vitest run --project cluster || { failed=1 && $target test/cluster/diagnose.sh; }
exit $failed
