#!/usr/bin/env bash
# Lints the chart with its defaults, and with every optional part switched on.
set -euo pipefail
cd "$(dirname "$0")/.."
eval "$(test/cluster/cluster.sh env)"
command -v helm >/dev/null || { echo "Install helm, or build it with test/cluster/cluster.sh install." >&2 && exit 1; }

helm lint --strict --quiet charts/baton
helm lint --strict --quiet charts/baton --values test/cluster/values.yaml --set 'watchNamespaces={one,two}' \
  --set monitoring.serviceMonitor.enabled=true,monitoring.alerts.enabled=true,monitoring.dashboard.enabled=true
