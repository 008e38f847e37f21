#!/bin/sh
# Makes the passwords and tokens that the Compose files need. Those that exist are kept.
set -eu
cd "$(dirname "$0")"

# The folder keeps other people out. The files must be readable, since each container is another user.
mkdir -p secrets
chmod 700 secrets
for name in broker grafana prometheus trader officer; do
  if [ ! -s "secrets/$name" ]; then
    od -An -N24 -tx1 /dev/urandom | tr -d ' \n' >"secrets/$name"
    chmod 644 "secrets/$name"
  fi
done
echo "The secrets are in $PWD/secrets"
