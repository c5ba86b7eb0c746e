# shellcheck shell=bash
# Builds one release archive for each operating system, for internal/packaging to try.
apt_install zip
CINCH_DIST=$(mktemp -d)
export CINCH_DIST
at_exit "rm -rf '$CINCH_DIST'"
bash .ci/release v0.0.0-test "$CINCH_DIST" "linux/$(go env GOARCH)" darwin/arm64 windows/amd64
