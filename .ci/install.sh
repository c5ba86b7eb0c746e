# shellcheck shell=bash
# What the scripts in .ci/tools install with. Each function does nothing the second time.
# To run one test with its tool:  bash -c '. .ci/install.sh; . .ci/tools/NAME.sh; go test ./PACKAGE'

export CINCH_TOOLS=${CINCH_TOOLS:-${XDG_CACHE_HOME:-$HOME/.cache}/cinch-tools}
mkdir -p "$CINCH_TOOLS"

exit_commands=()
run_exit_commands() {
	local command
	for command in "${exit_commands[@]}"; do eval "$command" || true; done
}
trap run_exit_commands EXIT

# at_exit COMMAND runs it when the shell ends, before those registered earlier.
at_exit() { exit_commands=("$*" "${exit_commands[@]}"); }

# once DIR COMMAND… runs a command that fills DIR, unless it has succeeded before.
once() {
	local dir=$1
	shift
	[ -e "$dir/.installed" ] && return
	rm -rf "$dir"
	"$@" && touch "$dir/.installed"
}

# go_tool PACKAGE VERSION puts a Go program on the PATH.
go_tool() {
	local dir=$CINCH_TOOLS/${1##*/}-$2
	once "$dir" env GOBIN="$dir" go install "$1@$2"
	export PATH=$dir:$PATH
}

# conda_tool NAME VERSION puts a conda-forge package's programs on the PATH.
conda_tool() {
	local dir=$CINCH_TOOLS/$1-$2 conda
	conda=$(command -v micromamba mamba conda | head -n 1) || true
	[ -n "$conda" ] || [ -e "$dir/.installed" ] || {
		echo "$1 comes from conda-forge: install micromamba, mamba or conda" >&2
		return 1
	}
	once "$dir" "$conda" create --quiet --yes --prefix "$dir" --override-channels --channel conda-forge "$1=$2"
	export PATH=$PATH:$dir/bin
}

# npm_tool PACKAGE VERSION leaves the package's folder in $npm_package.
npm_tool() {
	local dir=$CINCH_TOOLS/npm-${1##*/}-$2
	command -v npm >/dev/null || apt_install nodejs npm
	once "$dir" npm install --prefix "$dir" --no-audit --no-fund --ignore-scripts "$1@$2"
	# shellcheck disable=SC2034 # the caller reads it
	npm_package=$dir/node_modules/$1
}

# apt_install PACKAGE… installs Debian packages.
apt_install() {
	local package missing=() root=()
	for package; do
		[ "$(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
	done
	[ ${#missing[@]} -gt 0 ] || return 0
	[ "$(id -u)" = 0 ] || root=(sudo)
	[ -n "${apt_updated:-}" ] || "${root[@]}" apt-get update -qq
	apt_updated=1
	"${root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends "${missing[@]}" >/dev/null
}
