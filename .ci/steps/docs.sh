#!/usr/bin/env bash
# Follows the tutorial, and builds the library's reference.
set -euo pipefail

cargo test --locked --test suite -- --ignored docs::
RUSTDOCFLAGS='-D warnings' cargo doc --locked --no-deps --lib
