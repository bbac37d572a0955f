#!/usr/bin/env bash
# Installs Temporal, Redis and their Python clients, once, and prints the folders to put on PATH.
set -euo pipefail
home=${XDG_CACHE_HOME:-$HOME/.cache}/baton-peers

if [ ! -e "$home/installed" ]; then
  conda=$(command -v micromamba || command -v mamba || command -v conda) || {
    echo "This benchmark installs Temporal and Redis from conda-forge. Install micromamba or conda." >&2
    exit 1
  }
  rm -rf "$home"
  "$conda" create --yes --quiet --prefix "$home/servers" --override-channels --channel conda-forge temporalio-cli redis-server >&2
  python3 -m venv "$home/clients"
  "$home/clients/bin/pip" install --quiet --disable-pip-version-check temporalio 'celery[redis]' >&2
  touch "$home/installed"
fi
echo "$home/clients/bin:$home/servers/bin"
