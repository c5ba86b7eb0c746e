# shellcheck shell=bash
npm_tool @cedar-policy/cedar-wasm 4.13.0
export CINCH_CEDAR_WASM=${npm_package:?}/nodejs
