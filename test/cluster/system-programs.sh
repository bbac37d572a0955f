#!/usr/bin/env bash
# Installs the programs that the system and cluster tests drive.
set -euo pipefail
here=$(dirname "$0")

for need in chromium=chromium bwrap=bubblewrap curl=curl java=default-jre-headless mvn=maven; do
  command -v "${need%=*}" >/dev/null || packages+=("${need#*=}")
done
"$here/apt-install.sh" ${packages[@]+"${packages[@]}"}
"$here/../prometheus/install.sh"
"$here/../kafka/kafka.sh" install
