#!/usr/bin/env bash
# Checks the types of the sources; tests are left out.
set -uo pipefail
cd "$(dirname "$0")/.." || exit
failed=0

tsc || failed=1
tsc --project operator/ui || failed=1

# A folder at a time, since scripts in different folders share names.
folders=$(git ls-files --cached --others --exclude-standard -- '*.py' ':!test' | xargs -n 1 dirname | sort -u)
for folder in $folders; do
  echo "mypy $folder"
  .venv/bin/mypy "$folder"/*.py || failed=1
done
exit $failed
