#!/usr/bin/env bash
# Learns, diffs and tests the example adapters against real servers on loopback.
set -euo pipefail

cargo test --locked --test suite -- --ignored adapters::
