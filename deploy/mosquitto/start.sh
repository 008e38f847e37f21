#!/bin/sh
# Starts Mosquitto with one user, `riskstream`, whose password is the secret `broker`.
set -eu
umask 077
echo "riskstream:$(cat /run/secrets/broker)" >/mosquitto/data/passwords
mosquitto_passwd -U /mosquitto/data/passwords
exec mosquitto -c /mosquitto/config/mosquitto.conf
