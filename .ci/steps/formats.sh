#!/usr/bin/env bash
# Has Graphviz, AALpy, Mermaid and Chromium read what `efsm convert` and `efsm diff -o` write.
set -euo pipefail

tools=$PWD/target/formats-tools
mkdir -p "$tools"

if ! command -v dot >/dev/null || ! command -v chromium >/dev/null; then
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    graphviz chromium fonts-dejavu-core >/dev/null
fi

if ! "$tools/venv/bin/python" -c 'import aalpy' 2>/dev/null; then
  python3 -m venv "$tools/venv"
  "$tools/venv/bin/pip" install -q aalpy==2.0.0
fi

# The bundle is all that a browser needs, so Mermaid's dependencies are not installed.
export MERMAID=$tools/package/dist/mermaid.min.js
if [ ! -f "$MERMAID" ]; then
  (cd "$tools" && tar xzf "$(npm pack --silent mermaid@11.17.2)" package/dist/mermaid.min.js)
fi

PATH=$tools/venv/bin:$PATH cargo test --locked --test suite -- --ignored convert:: browser::
