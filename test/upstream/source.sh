#!/bin/bash
# Prints the directory of PostgreSQL's source for a major version, fetching it first if need be.
#
# usage: test/upstream/source.sh [MAJOR]        by default, that of $PG_CONFIG
#
# The source is Debian's package postgresql-MAJOR, from the mirror that this system's apt uses.  It
# goes into $UPSTREAM_DIR (default: build/upstream), and the system's package lists are left alone.
set -euo pipefail

major=${1:-$("${PG_CONFIG:-pg_config}" --version | sed -E 's/^[^0-9]*([0-9]+).*/\1/')}
top=${UPSTREAM_DIR:-$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)/build/upstream}
source=$top/source-$major

fetch() {
	local work=$top/apt mirror suite version options
	local keyring=/usr/share/keyrings/debian-archive-keyring.gpg
	# shellcheck disable=SC2016
	mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sort -u | head -n 1)
	mkdir -p "$work"/{lists/partial,cache}
	for suite in oldstable stable testing unstable experimental; do
		echo "deb-src [signed-by=$keyring] $mirror $suite main"
	done >"$work/sources.list"
	options=(-o "Dir::Etc::SourceList=$work/sources.list" -o Dir::Etc::SourceParts=/nonexistent
		-o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work/cache" -o "APT::Sandbox::User=$(id -un)")
	# A suite whose index is refused is left out, and another may have the package.
	apt-get "${options[@]}" -qq update || true
	version=$(apt-cache "${options[@]}" showsrc "postgresql-$major" 2>/dev/null |
		sed -n 's/^Version: //p' | sort -V | tail -n 1)
	if [[ -z $version ]]; then
		echo "source.sh: Debian has no source package postgresql-$major" >&2
		exit 3
	fi
	if ! (cd "$work" && apt-get "${options[@]}" -qq source --download-only "postgresql-$major=$version"); then
		echo "source.sh: the mirror does not deliver postgresql-$major $version" >&2
		exit 3
	fi
	rm -rf "$source.part"
	mkdir "$source.part"
	tar -xf "$work/postgresql-${major}_${version%%-*}".orig.tar.* -C "$source.part" --strip-components=1
	mv "$source.part" "$source"
}

[[ -d $source ]] || fetch >&2
echo "$source"
