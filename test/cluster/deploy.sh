#!/usr/bin/env bash
# Installs this checkout as release baton in baton-system, doing only what has changed. Run it through target.sh.
set -euo pipefail
cd "$(dirname "$0")/../.."
namespace=baton-system
repository=${REGISTRY:-localhost}
values=(--values test/cluster/values.yaml)

if [ -z "${CONTEXT:-}" ]; then
  values+=(--values test/cluster/stand-ins.yaml)
  export BUILDER=buildah NODE_BASE=localhost/node:24 PYTHON_BASE=localhost/python:3 REGISTRY=
  repository=localhost
elif [ -z "${REGISTRY:-}" ]; then
  [[ $CONTEXT == kind-* ]] || { echo "Say where $CONTEXT can pull images from, with REGISTRY=..." >&2 && exit 1; }
  export BUILDER=docker
fi

digest() {
  find "$@" -name __pycache__ -prune -o -type f -print0 | LC_ALL=C sort -z | xargs -0 shasum -a 256 | shasum -a 256 | cut -c1-12
}

provide_image() {
  if [ -n "${CONTEXT:-}" ]; then
    images/build.sh "$1"
    [ -n "${REGISTRY:-}" ] || kind load docker-image --name "${CONTEXT#kind-}" "$repository/$1"
  elif ! test/cluster/cluster.sh has "$repository/$1"; then
    images/build.sh "$1"
    test/cluster/cluster.sh load "$repository/$1"
    buildah rmi "$repository/$1" >/dev/null
  fi
}

# The generation rises when anything, a test for instance, changes the Deployment.
deployment_state() {
  kubectl -n $namespace get deployment baton --ignore-not-found \
    -o jsonpath='{.metadata.uid}.{.metadata.generation}.{.status.readyReplicas}'
}

# A copy with its generated files made anew, so that a schema can be tried before `make crds`.
stage=.cache/deploy
rm -rf $stage && mkdir -p $stage && cp -R charts $stage/
node operator/build/generate.ts $stage

operator_tag=$(digest dist images/operator)
sandbox_tag=$(digest images/sandbox)
launcher_tag=$(digest images/launcher)
wanted=$repository.$operator_tag.$sandbox_tag.$launcher_tag.$(digest $stage/charts test/cluster/*.yaml)
deployed=$(kubectl get namespace $namespace --ignore-not-found -o jsonpath='{.metadata.annotations.baton\.dev/deployed}')
if [ "$deployed" = "$wanted.$(deployment_state)" ]; then
  echo "Release baton is up to date."
  exit
fi

provide_image "baton:$operator_tag"
provide_image "baton-sandbox:$sandbox_tag"
provide_image "baton-launcher:$launcher_tag"
kubectl apply -f - >/dev/null <<END
apiVersion: v1
kind: Namespace
metadata: {name: $namespace, labels: {pod-security.kubernetes.io/enforce: restricted}}
END
kubectl annotate namespace $namespace baton.dev/deployed- >/dev/null
helm upgrade --install baton $stage/charts/baton --namespace $namespace "${values[@]}" \
  --set-string "image.repository=$repository/baton,image.tag=$operator_tag" \
  --set-string "sandbox.image=$repository/baton-sandbox:$sandbox_tag" \
  --set-string "launcher.image=$repository/baton-launcher:$launcher_tag" \
  --server-side=true --force-conflicts --history-max 2 --wait --timeout 2m >/dev/null || { test/cluster/diagnose.sh && exit 1; }
# The mutating policy refuses every run for the few seconds that the API server takes to learn new CRDs.
for tries_left in {30..0}; do
  answer=$(kubectl create --dry-run=server --namespace $namespace -f examples/hello.yaml 2>&1) && break
  [ "$tries_left" != 0 ] || { echo "$answer" >&2 && exit 1; }
  sleep 1
done
kubectl annotate namespace $namespace "baton.dev/deployed=$wanted.$(deployment_state)" >/dev/null
echo "Release baton is running in $namespace."
