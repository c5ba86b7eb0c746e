# shellcheck shell=bash
apt_install cvc5
