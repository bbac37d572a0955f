#!/usr/bin/env bash
# Builds the images given as baton:TAG, baton-sandbox:TAG or baton-launcher:TAG. With none, builds all three and says how to install them.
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

# The image has no base, so Go on this machine compiles what goes in it. GOARCH picks another processor.
compile_launcher() {
  command -v go >/dev/null || { echo "Building the launcher's image needs Go 1.24 or later." >&2 && exit 1; }
  rm -rf .cache/launcher && mkdir -p .cache/launcher/bin
  CGO_ENABLED=0 GOOS=linux go -C images/launcher build -trimpath -buildvcs=false -ldflags '-s -w' \
    -o "$PWD/.cache/launcher/bin/" ./cmd/...
  # Mozilla's certificate authorities, for programs whose own image has none.
  node --print 'require("node:tls").rootCertificates.join("\n")' >.cache/launcher/bin/roots.pem
  chmod -R a+rX .cache/launcher/bin
}

build() {
  local flags=(--quiet --tag "$repository/$1")
  case ${1%%:*} in
    baton) flags+=(${NODE_BASE:+--build-arg "BASE=$NODE_BASE"} --file images/operator/Dockerfile .) ;;
    baton-sandbox)
      flags+=(${NODE_BASE:+--build-arg "NODE_BASE=$NODE_BASE"} ${PYTHON_BASE:+--build-arg "PYTHON_BASE=$PYTHON_BASE"}
        images/sandbox)
      ;;
    baton-launcher)
      compile_launcher
      flags+=(--file images/launcher/Dockerfile .cache/launcher)
      ;;
    *) echo "There is no image called ${1%%:*}; there are baton, baton-sandbox and baton-launcher." >&2 && exit 2 ;;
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
build "baton-launcher:$tag"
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
    --set sandbox.image=$repository/baton-sandbox:$tag \\
    --set launcher.image=$repository/baton-launcher:$tag
END
