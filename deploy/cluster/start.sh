#!/bin/sh
# Starts the NATS server of the given name, with one user, `riskstream`, whose password is the
# secret `broker`. NATS parses each variable as configuration, hence the inner quotes.
set -eu
secret=$(cat /run/secrets/broker)
route="nats://route:$secret"
export NAME="$1" PASSWORD="'$secret'"
export ROUTES="['$route@nats-1:6222', '$route@nats-2:6222', '$route@nats-3:6222']"
exec nats-server --config /etc/nats/nats.conf
