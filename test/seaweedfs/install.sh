#!/usr/bin/env bash
# Installs SeaweedFS from conda-forge, once, and prints the path of its program.
set -euo pipefail
version=4.18
home=${XDG_CACHE_HOME:-$HOME/.cache}/baton-seaweedfs
weed=$home/$version/weed

mkdir -p "$home/$version"
exec 9>"$home/lock"
flock 9
if [ ! -x "$weed" ]; then
  conda=$(command -v micromamba || command -v mamba || command -v conda) || {
    echo "The tests need SeaweedFS $version. Install micromamba or conda, or put its program at $weed." >&2
    exit 1
  }
  rm -rf "$home/env"
  "$conda" create --yes --quiet --prefix "$home/env" --override-channels --channel conda-forge "seaweedfs=$version" >&2
  mv "$home/env/bin/weed" "$weed"
  rm -rf "$home/env"
fi
echo "$weed"
