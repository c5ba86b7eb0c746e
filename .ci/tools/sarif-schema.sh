# shellcheck shell=bash
npm_tool @microsoft/jest-sarif 1.0.0-beta.0
export CINCH_SARIF_SCHEMA=${npm_package:?}/lib/schemas/sarif-2.1.0-rtm.5.json
