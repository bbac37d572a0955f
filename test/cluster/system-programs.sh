#!/usr/bin/env bash
# Installs the programs that the system and cluster tests drive.
set -euo pipefail
here=$(dirname "$0")

for need in chromium=chromium bwrap=bubblewrap busybox=busybox-static curl=curl openssl=openssl java=default-jre-headless mvn=maven \
  podman=podman catatonit=catatonit slirp4netns=slirp4netns zsh=zsh fish=fish script=bsdutils; do
  command -v "${need%=*}" >/dev/null || packages+=("${need#*=}")
done
/usr/bin/python3 -c "import numpy" 2>/dev/null || packages+=(python3-numpy)
"$here/apt-install.sh" ${packages[@]+"${packages[@]}"}
# It downloads a Debian package, which fails while apt's lists are missing or old.
prometheus=$here/../prometheus/install.sh
"$prometheus" >/dev/null || { apt-get update -qq && "$prometheus" >/dev/null; }
"$here/../kafka/kafka.sh" install
"$here/../seaweedfs/install.sh" >/dev/null
