#!/usr/bin/env bash
# Holds the proofs that use z3 against the evaluator, and decides mutants of every example.
set -euo pipefail

cargo test --locked --lib --test suite -- --ignored diff::
