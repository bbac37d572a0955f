#!/usr/bin/env bash
# Builds the images given as baton:TAG or baton-sandbox:TAG. With none, builds both and says how to install them.
#   REGISTRY                 where to push them; without it they stay on this machine, as localhost/NAME:TAG
#   TAG                      default: the package's version
#   BUILDER                  docker, podman or buildah; default: the first that works
#   NODE_BASE, PYTHON_BASE   replace the Dockerfiles' base images
set -euo pipefail
cd "$(dirname "$0")/.."
repository=${REGISTRY:-localhost}

find_builder() {
  local builder
  for builder in docker podman buildah; do
    if "$builder" info >/dev/null 2>&1; then echo "$builder" && return; fi
  done
  echo "Building images needs a working docker, podman or buildah." >&2
  return 1
}
builder=${BUILDER:-$(find_builder)}

build() {
  local flags=(--quiet --tag "$repository/$1")
  case ${1%%:*} in
    baton) flags+=(${NODE_BASE:+--build-arg "BASE=$NODE_BASE"} --file images/operator/Dockerfile .) ;;
    baton-sandbox)
      flags+=(${NODE_BASE:+--build-arg "NODE_BASE=$NODE_BASE"} ${PYTHON_BASE:+--build-arg "PYTHON_BASE=$PYTHON_BASE"}
        images/sandbox)
      ;;
    *) echo "There is no image called ${1%%:*}; there are baton and baton-sandbox." >&2 && exit 2 ;;
  esac
  "$builder" build "${flags[@]}" >/dev/null
  echo "Built $repository/$1"
  if [ -n "${REGISTRY:-}" ]; then "$builder" push "$repository/$1"; fi
}

if [ $# != 0 ]; then
  for image; do build "$image"; done
  exit
fi

tag=${TAG:-$(node --print 'require("./package.json").version')}
build "baton:$tag"
build "baton-sandbox:$tag"
[ -n "${REGISTRY:-}" ] || cat <<END

The images are only on this machine, and none is published anywhere. For a cluster to use them, either load them
into its nodes (kind load docker-image IMAGE), or push them to a registry of yours:

  $builder login registry.example.com
  make images REGISTRY=registry.example.com/you
END
cat <<END

Install with:

  helm install baton charts/baton --namespace baton-system --create-namespace \\
    --set image.repository=$repository/baton --set-string image.tag=$tag \\
    --set sandbox.image=$repository/baton-sandbox:$tag
END
