# shellcheck shell=bash
conda_tool golangci-lint 2.12.2
