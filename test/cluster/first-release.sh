#!/usr/bin/env bash
# Unpacks Baton's first release from git into the folder given, and puts its operator on the test cluster's node,
# as localhost/baton:first-release. The upgrade tests start from it.
set -euo pipefail
umask 022
commit=d0ae87de65ad8940a3edb59a0e76ae095f8200b7
here=$(cd "$(dirname "$0")" && pwd)
image=baton:first-release

if ! git -C "$here" cat-file -e "$commit^{commit}" 2>/dev/null; then
  echo "The upgrade tests build commit $commit, which this checkout lacks. Use a full git clone;" \
    "in a shallow one, run: git fetch --unshallow" >&2
  exit 1
fi
git -C "$here/../.." archive $commit | tar -x -C "$1"
"$here/cluster.sh" has localhost/$image && exit

make -C "$1" --silent build
REGISTRY='' BUILDER=buildah NODE_BASE=localhost/node:24 "$1/images/build.sh" $image
"$here/cluster.sh" load localhost/$image
buildah rmi localhost/$image >/dev/null
