#!/bin/sh
# Installs the Debian packages named, or by default those that the tests need, where missing.
set -eu

[ $# -gt 0 ] || set -- git curl openssl mosquitto mosquitto-clients influxdb victoria-metrics \
    chromium fonts-dejavu-core gcc libc6-dev gcc-avr avr-libc arduino-core-avr \
    simavr libsimavr-dev libelf-dev systemd mbpoll

missing=
for package; do
    dpkg-query --show --showformat '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
        missing="$missing $package"
done
[ -n "$missing" ] || exit 0

echo "Installing Debian packages:$missing"
echo "Debian may start the servers among them. The tests start their own and never use those."
as_root=
[ "$(id -u)" = 0 ] || as_root=sudo
$as_root apt-get update -qq
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
