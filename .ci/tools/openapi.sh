# shellcheck shell=bash
npm_tool @octokit/openapi 24.0.0
export CINCH_GITHUB_OPENAPI=${npm_package:?}/generated/api.github.com.json
