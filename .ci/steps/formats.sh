#!/usr/bin/env bash
# Has Graphviz, AALpy, Mermaid and Chromium read what `efsm convert` and `efsm diff -o` write,
# and holds the DOT reader against Graphviz.
set -euo pipefail

# The bundle is all that a browser needs, so Mermaid's dependencies are not installed.
tools=$PWD/target/ci-tools
export MERMAID=$tools/package/dist/mermaid.min.js
if [ ! -f "$MERMAID" ]; then
  (cd "$tools" && tar xzf "$(npm pack --silent mermaid@11.17.2)" package/dist/mermaid.min.js)
fi

cargo test --locked --test suite -- --ignored convert:: browser:: dot::
