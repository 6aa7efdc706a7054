# shellcheck shell=bash
# Sourced. install_packages installs those of the named Debian packages that are missing.
install_packages() {
	local sudo=()
	[[ $(dpkg-query -W -f '${db:Status-Status}\n' "$@" 2>/dev/null | grep -cx installed) == "$#" ]] && return
	((EUID == 0)) || sudo=(sudo)
	"${sudo[@]}" apt-get update -q
	"${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends "$@"
}
