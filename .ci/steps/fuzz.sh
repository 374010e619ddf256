#!/usr/bin/env bash
# Type-checks the fuzz targets, which are a package of their own.
set -euo pipefail

# With the crate's versions, profile and target folder, most dependencies are already checked.
cp Cargo.lock tests/fuzz
cargo check --manifest-path tests/fuzz/Cargo.toml --examples --no-default-features \
  --config profile.dev.opt-level=0 --target-dir "${CARGO_TARGET_DIR:-target}"
