#!/usr/bin/env bash
# Runs the first example as a user would, and says what to try next. Run it through target.sh.
set -euo pipefail
cd "$(dirname "$0")/../.."
namespace=baton-demo

step() {
  echo "\$ kubectl -n $namespace $*"
  kubectl -n $namespace "$@"
}

kubectl apply -f - <<END
apiVersion: v1
kind: Namespace
metadata: {name: $namespace, labels: {pod-security.kubernetes.io/enforce: restricted}}
END
kubectl -n $namespace delete bwf hello --ignore-not-found >/dev/null
step apply -f examples/hello.yaml
step wait --for=condition=Complete bwf/hello --timeout=5m
step get baton
step wait --for=condition=Succeeded bwf/hello --timeout=0
step get bwf/hello -o 'jsonpath={.status.results}'
printf '\n\n'
echo "\$ baton render examples/greetings | kubectl -n $namespace apply -f -"
node dist/baton.mjs render examples/greetings | kubectl -n $namespace apply -f -

target="-n $namespace${CONTEXT:+ --context $CONTEXT}"
printf '\nNext, watch a run that adds steps as it goes:\n\n'
[ -n "${CONTEXT:-}" ] || echo "  eval \"\$(test/cluster/cluster.sh env)\""
cat <<END
  npm exec --no -- baton ui $target &
  npm exec --no -- baton submit $target --sync --chain amplified_greet_guests --guests Li,Mohamed
END
[ -n "${CONTEXT:-}" ] || printf '\nStop the cluster with: make cluster-down\n'
