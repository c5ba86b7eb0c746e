# shellcheck shell=bash
apt_install shellcheck # actionlint hands it the workflows' scripts
go_tool github.com/rhysd/actionlint/cmd/actionlint v1.7.12
