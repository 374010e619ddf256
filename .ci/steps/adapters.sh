#!/usr/bin/env bash
# Learns, diffs and tests the example adapters against real servers on loopback.
set -euo pipefail

if ! command -v redis-server >/dev/null; then
    apt-get update -qq
    apt-get install -y -qq --no-install-recommends redis-server
fi
venv=$PWD/target/servers-venv
[ -d "$venv" ] || python3 -m venv "$venv"
"$venv/bin/pip" install --quiet --requirement examples/smtp/requirements.txt

PATH="$venv/bin:$PATH" cargo test --locked --test suite -- --ignored adapters::
