#!/usr/bin/env bash
# Checks and packages the VS Code extension, runs Neovim and Emacs against the server, and holds
# the tree-sitter grammar against the real parser.
set -euo pipefail

tools=$PWD/target/editor-tools
export PATH=$tools/bin:$PATH

version=0.26.7
if ! tree-sitter --version 2>/dev/null | grep -qF " $version"; then
  rm -rf "$tools"
  if command -v micromamba >/dev/null; then
    micromamba create --quiet --yes --prefix "$tools" --channel conda-forge "tree-sitter-cli=$version"
  else
    # Unoptimised, and with Node.js in place of its own JavaScript engine, it builds in about a minute.
    CARGO_PROFILE_DEV_DEBUG=false cargo install --quiet --debug --locked --no-default-features \
      --root "$tools" "tree-sitter-cli@$version"
  fi
fi

(cd editors/vscode && npm run --silent package && npm run --silent lint && npm test --silent)
(cd grammar/tree-sitter-efsm && tree-sitter generate && tree-sitter test)
cargo test --locked --test suite -- --ignored editors:: tree_sitter::
