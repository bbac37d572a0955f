#!/usr/bin/env bash
# Unpacks prometheus and promtool from Debian's package, once, and prints their folder.
# The package is not installed, because that would also enable a service.
set -euo pipefail

home=${XDG_CACHE_HOME:-$HOME/.cache}/baton-prometheus
mkdir -p "$home"
exec 9>"$home/lock"
flock 9

if [ ! -d "$home/package" ]; then
  work=$(mktemp -d "$home/work.XXXXXX")
  trap 'rm -rf "$work"' EXIT
  (cd "$work" && apt-get -qq -o APT::Sandbox::User="$(id -un)" download prometheus) >&2
  dpkg-deb --extract "$work"/prometheus_*.deb "$work/package"
  mv "$work/package" "$home/package"
fi
echo "$home/package/usr/bin"
