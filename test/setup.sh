#!/bin/bash
# Installs from Debian's packages whatever the build, the tests and the benchmark still lack.
#
# usage: test/setup.sh [only] [lint] [npm] [plots] [source] [debootstrap] [arm64] [deb]
#                      [neighbours]
#
# Each word adds what that needs, but "only" leaves out what the tests need beyond the demo.
#
# It needs root or sudo only when something is missing.  It creates no cluster, and it refuses to
# upgrade a running server, since that would restart it.
set -euo pipefail

pg_config=${PG_CONFIG:-pg_config}
missing=()

die() {
	echo "setup.sh: $*" >&2
	exit 1
}

as_root() {
	if ((EUID == 0)); then
		"$@"
	else
		command -v sudo >/dev/null || die "run this as root: $*"
		sudo "$@"
	fi
}

# Notes a package as missing unless the command succeeds.
need() {
	"${@:2}" &>/dev/null || missing+=("$1")
}

has_header() {
	echo "#include <$1>" | gcc -E -
}

has_locale() {
	[[ $(locale -a) == *en_US.utf8* ]]
}

find_missing() {
	local major=15 tool
	if "$pg_config" --version &>/dev/null; then
		major=$("$pg_config" --version | sed -E 's/^[^0-9]*([0-9]+).*/\1/')
	elif [[ $pg_config != pg_config ]]; then
		die "PG_CONFIG=$pg_config does not run"
	elif command -v apt-get >/dev/null; then
		as_root apt-get -qq update
		major=$(apt-cache pkgnames postgresql-server-dev-1 | grep -oE '1[5-9]$' | sort | head -n 1) ||
			die "this system's packages have no PostgreSQL from 15 to 19"
	fi
	need "postgresql-$major" test -x "$("$pg_config" --bindir 2>/dev/null)/postgres"
	need "postgresql-server-dev-$major" \
		test -e "$("$pg_config" --includedir-server 2>/dev/null)/postgres.h"
	need make command -v make
	need gcc command -v gcc
	need libc6-dev has_header stdio.h
	need libicu-dev has_header unicode/ucol.h
	need liblz4-dev has_header lz4.h
	need libpcre2-dev command -v pcre2-config
	need python3 python3 -c 'import ctypes'
	if [[ " $* " != *" only "* ]]; then
		need libipc-run-perl perl -MIPC::Run -e 1
		need python3-psycopg2 /usr/bin/python3 -c 'import psycopg2'
		for tool in sqlsmith bzip2 git unzip clang; do
			need "$tool" command -v "$tool"
		done
		has_locale || need locales test -e /usr/share/i18n/locales/en_US
		! command -v dpkg >/dev/null || need lintian command -v lintian
	fi
	if [[ " $* " != *" only "* || " $* " == *" deb "* ]] && command -v dpkg >/dev/null; then
		need dpkg-dev command -v dpkg-shlibdeps
	fi
	if [[ " $* " == *" neighbours "* ]]; then
		need "postgresql-$major-pg-qualstats" test -e "$("$pg_config" --pkglibdir)/pg_qualstats.so"
		need "postgresql-$major-plpgsql-check" test -e "$("$pg_config" --pkglibdir)/plpgsql_check.so"
	fi
	if [[ " $* " == *" arm64 "* ]]; then
		need gcc-aarch64-linux-gnu command -v aarch64-linux-gnu-gcc
		need libc6-dev-arm64-cross test -e /usr/aarch64-linux-gnu/include/stdio.h
		need qemu-user command -v qemu-aarch64
	fi
	if [[ " $* " == *" lint "* ]]; then
		for tool in clang-format cppcheck shellcheck flake8 mypy; do
			need "$tool" "$tool" --version
		done
	fi
	if [[ " $* " == *" source "* ]]; then
		for tool in bison flex pkg-config rsync; do
			need "$tool" command -v "$tool"
		done
		need zlib1g-dev has_header zlib.h
	fi
	[[ " $* " != *" debootstrap "* ]] || need debootstrap test -x /usr/sbin/debootstrap
	[[ " $* " != *" npm "* ]] || need npm npm --version
	[[ " $* " != *" plots "* ]] || need python3-matplotlib /usr/bin/python3 -c 'import matplotlib'
}

# The newest headers would bring the newest server along, so those of the installed one come first.
match_headers_to_server() {
	local i version
	for i in "${!missing[@]}"; do
		[[ ${missing[i]} == postgresql-server-dev-* ]] || continue
		version=$(dpkg-query -Wf '${Version}' "postgresql-${missing[i]##*-}" 2>/dev/null) || continue
		[[ $(apt-cache madison "${missing[i]}") != *" $version "* ]] || missing[i]+="=$version"
	done
}

install_missing() {
	local apt=(env DEBIAN_FRONTEND=noninteractive NEEDRESTART_SUSPEND=1 apt-get -qq
		--no-install-recommends -o Dpkg::Use-Pty=0 -o DPkg::Lock::Timeout=120)
	local upgrades

	command -v apt-get >/dev/null || die "install the equivalents of: ${missing[*]}"
	echo "Installing ${missing[*]}"
	as_root "${apt[@]}" update
	match_headers_to_server
	upgrades=$("${apt[@]}" --simulate install "${missing[@]}" |
		sed -nE 's/^Inst (postgresql-([0-9]+|common)) \[.*/\1/p' | xargs)
	if [[ -n $upgrades && $(pg_lsclusters --no-header) == *online* ]]; then
		die "installing ${missing[*]} would upgrade $upgrades and restart a server;" \
			"upgrade at a time of your choice, then run this again"
	fi

	# The server's package would otherwise make and start a cluster on port 5432.
	if [[ " ${missing[*]} " =~ \ postgresql-[0-9]+\  ]]; then
		no_cluster=/etc/postgresql-common/createcluster.d/rdbe-setup.conf
		trap 'as_root rm -f "$no_cluster"' EXIT
		as_root mkdir -p "${no_cluster%/*}"
		echo "create_main_cluster = false" | as_root tee "$no_cluster" >/dev/null
	fi
	as_root "${apt[@]}" install "${missing[@]}" >/dev/null
}

find_missing "$@"
((${#missing[@]} == 0)) || install_missing
[[ " $* " == *" only "* ]] || has_locale || as_root localedef -i en_US -f UTF-8 en_US.UTF-8
