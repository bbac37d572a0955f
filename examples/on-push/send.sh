#!/usr/bin/env bash
# Sends push.json to the Trigger on-push as GitHub would, through a port that kubectl forwards.
set -euo pipefail
body=$(dirname "$0")/push.json
path=$(kubectl get btrig/on-push -o jsonpath='{.status.path}')
secret=$(kubectl get secret/webhook -o jsonpath='{.data.token}' | base64 -d)
signature=$(openssl dgst -sha256 -hmac "$secret" -r <"$body" | cut -d' ' -f1)

exec 3< <(exec kubectl -n baton-system port-forward --address 127.0.0.1 service/baton-triggers :8083)
forwarder=$!
trap 'kill $forwarder' EXIT
read -r _ _ address _ <&3

curl --silent --show-error --noproxy 127.0.0.1 "http://$address$path" --data-binary "@$body" \
  -H 'Content-Type: application/json' -H 'X-GitHub-Event: push' -H "X-Hub-Signature-256: sha256=$signature"
