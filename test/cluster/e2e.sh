#!/usr/bin/env bash
# Runs the system tests, then the cluster tests on a fresh test cluster or on $CONTEXT.
set -euo pipefail
cd "$(dirname "$0")/../.."
cluster=test/cluster/cluster.sh
target=test/cluster/target.sh
output=.cache/e2e.log
failed=0
watched=(env)

# The operator's log is long, and CI may show only the end of a job, so what failed is said again last.
recap() {
  echo "--- What failed (all of the tests' output is in $output)"
  sed 's/\x1b\[[0-9;]*m//g' $output | grep -E -A2 --no-group-separator '^ FAIL |Unhandled Rejection|Uncaught Exception' |
    grep . | cut -c1-240
}

mkdir -p .cache && : >$output

if [ -z "${CONTEXT:-}" ]; then
  $cluster install
  eval "$($cluster env)"
fi
test/cluster/system-programs.sh
vitest run --project system --project warm --project reuse 2>&1 | tee -a $output || failed=1

if [ -z "${CONTEXT:-}" ]; then
  trap '$cluster down' EXIT
  $cluster up
  # Prometheus runs on the node's network, which only the project's own cluster offers.
  watched=(node test/prometheus/without-alerts.ts)
fi
$target test/cluster/deploy.sh
$target "${watched[@]}" vitest run --project cluster 2>&1 | tee -a $output || { failed=1 && $target test/cluster/diagnose.sh; }
[ $failed = 0 ] || recap
exit $failed
