#!/usr/bin/env bash
# Prints what there is to know about the operator after a failure. Run it through target.sh.
set -uo pipefail
show() {
  echo "--- kubectl $*"
  kubectl --request-timeout 20s "$@" 2>&1 | tail -n 300
}

show get pods,workflows.baton.dev --all-namespaces
show -n baton-system events --types Warning
show -n baton-system logs --selector app.kubernetes.io/name=baton --prefix --tail 300
show -n baton-system logs --selector app.kubernetes.io/name=baton --prefix --tail 50 --previous
exit 0
