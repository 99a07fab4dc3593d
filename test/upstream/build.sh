#!/bin/bash
# Prints the pg_config of an assert-enabled PostgreSQL, building it first if need be.
#
# usage: test/upstream/build.sh MAJOR
set -euo pipefail

source=$("$(dirname "${BASH_SOURCE[0]}")/source.sh" "$@")
prefix=${source%/*}/install-$1

build() {
	cd "$source"
	unset MAKEFLAGS MAKELEVEL PG_CONFIG
	./configure --prefix="$prefix" --enable-cassert --enable-tap-tests --with-icu \
		--without-readline CFLAGS="-O1 -g1"
	make -j"$(nproc)" install
	for part in contrib/{auto_explain,citext,dblink,postgres_fdw} \
		contrib/pg_{buffercache,prewarm,stat_statements,visibility} \
		src/test/{regress,isolation,perl}; do
		make -j"$(nproc)" -C "$part" all install
	done
	touch "$prefix/complete"
}

if [[ ! -e $prefix/complete ]]; then
	echo "building PostgreSQL $1; the log is $source.log" >&2
	(build) >"$source.log" 2>&1
fi
echo "$prefix/bin/pg_config"
