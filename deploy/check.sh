#!/usr/bin/env bash
# Checks the Compose file and the Prometheus examples. It needs docker-compose and promtool, but no Docker engine.
set -euo pipefail
cd "$(dirname "$0")/.."

promtool check config --syntax-only deploy/prometheus/prometheus.yml
promtool check rules deploy/prometheus/alerts.yml
promtool test rules deploy/prometheus/alerts.test.yml
for step in deploy/temporal/*.sh; do sh -n "$step"; done

# In a folder of its own, so that a real .env is neither read nor touched.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp docker-compose.yml "$scratch"
compose() { env -i PATH="$PATH" HOME="$scratch" docker-compose --file "$scratch/docker-compose.yml" "$@"; }

for blank in POSTGRES_PASSWORD HOOKWRIGHT_ADMIN_KEY HOOKWRIGHT_ENCRYPTION_KEY; do
  sed -E "/^$blank=/! s/^(\w+=)$/\1filled/" .env.example >"$scratch/.env"
  if ! (compose config 2>&1 || true) | grep "$blank.*see .env.example" >/dev/null; then
    echo "Compose did not ask for $blank." >&2
    exit 1
  fi
done
sed -E 's/^(\w+=)$/\1filled/' .env.example >"$scratch/.env"
compose config --quiet
if ! compose --profile relay config --services | grep -x relay >/dev/null; then
  echo "The relay profile starts no relay." >&2
  exit 1
fi
echo "docker-compose.yml is valid, and has no default secret."
