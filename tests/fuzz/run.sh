#!/usr/bin/env bash
# Fuzzes one target of targets.rs under libFuzzer: run.sh TARGET SECONDS [LIBFUZZER FLAG...]
# It needs a C++ compiler. The corpus, and any input that fails, are kept in target/fuzz/TARGET.
set -euo pipefail
cd "$(dirname "$0")/../.."

host=$(rustc --print host-tuple)
coverage=(level=4 inline-8bit-counters pc-table trace-compares)
[ -f tests/fuzz/Cargo.lock ] || cp Cargo.lock tests/fuzz
RUSTFLAGS="-Cpasses=sancov-module ${coverage[*]/#/-Cllvm-args=-sanitizer-coverage-}" \
  cargo build --quiet --manifest-path tests/fuzz/Cargo.toml --examples \
  --target "$host" --target-dir target/fuzz

work=target/fuzz/$1
mkdir -p "$work/corpus"
case $1 in
  model | editor) pattern='*.efsm' ;;
  protocol | journal) pattern='*.jsonl' ;;
  *) pattern="*.$1" ;;
esac
find examples tests/corpus tests/fixtures -name "$pattern" -exec cp {} "$work/corpus" \;
TARGET=$1 "target/fuzz/$host/debug/examples/fuzz" "$work/corpus" -artifact_prefix="$work/" \
  -max_total_time="$2" -max_len=1500 -timeout=10 "${@:3}"
