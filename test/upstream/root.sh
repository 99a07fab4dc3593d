#!/bin/bash
# Runs a command in a Debian root that has PostgreSQL's binary packages, making that first if need be.
#
# usage: test/upstream/root.sh MAJOR COMMAND...        as root, after source.sh has read the indexes
#
# The root is $UPSTREAM_DIR/root-MAJOR, and the command runs in its /rdbe.  It has mounts and
# processes of its own, and no cluster.
set -euo pipefail

major=$1
top=${UPSTREAM_DIR:-$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)/build/upstream}
root=$top/root-$major

inside() {
	# shellcheck disable=SC2016
	unshare --mount --pid --fork --kill-child chroot "$root" \
		env -u PG_CONFIG -u MAKEFLAGS -u TMPDIR LC_ALL=C.UTF-8 DEBIAN_FRONTEND=noninteractive \
		PATH="/usr/lib/postgresql/$major/bin:/usr/sbin:/usr/bin" bash -ec '
			mount -t proc proc /proc
			mount -t tmpfs tmpfs /dev/shm
			cd /rdbe
			"$@"' - "$@"
}

create() {
	local mirror=$1 suite=$2
	rm -rf --one-file-system "$root"
	debootstrap --variant=minbase "${suite/experimental/unstable}" "$root" "$mirror"
	cp /etc/hosts "$root/etc"
	apt-config dump Acquire::Check-Valid-Until Acquire::Check-Date >"$root/etc/apt/apt.conf.d/mirror"
	[[ $suite != experimental ]] || echo "deb $mirror $suite main" >>"$root/etc/apt/sources.list"
	mkdir -p "$root/rdbe" "$root/etc/postgresql-common/createcluster.d"
	echo "create_main_cluster = false" >"$root/etc/postgresql-common/createcluster.d/none.conf"
	inside apt-get -qq update
	inside apt-get -qq --no-install-recommends -o Dpkg::Options::=--force-unsafe-io install \
		{"postgresql-$major","postgresql-client-$major",libpq5,libpq-dev}"/$suite" \
		make gcc lib{c6,icu,lz4,pcre2,ssl,krb5}-dev libipc-run-perl python3-psycopg2 sqlsmith procps
	inside localedef -i en_US -f UTF-8 en_US.UTF-8

	# As a package, the headers would bring all of LLVM.
	inside apt-get -qq download "postgresql-server-dev-$major/$suite"
	dpkg-deb -x "$root"/rdbe/*.deb "$root"
	rm "$root"/rdbe/*.deb
	touch "$root/complete"
}

if [[ ! -e $root/complete ]]; then
	read -r mirror suite < <(apt-cache -o "Dir::Etc::SourceList=$top/apt/sources.list" \
		-o Dir::Etc::SourceParts=/nonexistent -o "Dir::State::Lists=$top/apt/lists" \
		-o "Dir::Cache=$top/apt/cache" madison "postgresql-$major" 2>/dev/null |
		awk '{ sub("/.*", "", $6); print $5, $6 }') || exit 3
	((EUID == 0)) || exit 3
	echo "installing PostgreSQL $major from $suite; the log is $root.log" >&2
	(create "$mirror" "$suite") >"$root.log" 2>&1 </dev/null
fi
inside "${@:2}"
