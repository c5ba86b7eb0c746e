# shellcheck shell=bash
apt_install buildah ca-certificates
