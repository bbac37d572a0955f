#!/usr/bin/env bash
# Runs a command with kubectl and helm pointed at the test cluster, or at the kubectl context named in $CONTEXT.
# The current context is never used and never changed.
set -euo pipefail
cluster=$(dirname "$0")/cluster.sh

if [ -z "${CONTEXT:-}" ]; then
  "$cluster" status >/dev/null || {
    echo "The test cluster is not running. Start it with \`make cluster\`, or name another with CONTEXT=NAME." >&2
    exit 1
  }
  eval "$("$cluster" env)"
  exec "$@"
fi

export BATON_TEST_NODE_IMAGE=${BATON_TEST_NODE_IMAGE:-docker.io/library/node:24-slim}
export BATON_TEST_PYTHON_IMAGE=${BATON_TEST_PYTHON_IMAGE:-docker.io/library/python:3.13-slim}
export BATON_TEST_BUSYBOX_IMAGE=${BATON_TEST_BUSYBOX_IMAGE:-docker.io/library/busybox:1.37}
export BATON_TEST_GIT_IMAGE=${BATON_TEST_GIT_IMAGE:-docker.io/library/buildpack-deps:bookworm-scm}
export BATON_TEST_POSTGRES_IMAGE=${BATON_TEST_POSTGRES_IMAGE:-docker.io/library/postgres:17}
kubeconfig=$(mktemp)
trap 'rm -f "$kubeconfig"' EXIT
kubectl config view --minify --flatten --context "$CONTEXT" >"$kubeconfig"
KUBECONFIG=$kubeconfig "$@"
