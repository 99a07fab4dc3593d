#!/bin/bash
# Runs the tests on other versions of PostgreSQL, each in a copy of this checkout.
#
# usage: [SUITES="regress cases"] test/upstream/versions.sh [MAJOR]...
#
# A version is built from its source, with assertions.  If that is not to be had, Debian's binary
# packages serve, which have no assertions and none of PostgreSQL's own tests.  A version that has
# neither is skipped.
set -uo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.." || exit

export UPSTREAM_DIR=${UPSTREAM_DIR:-$PWD/build/upstream}
read -ra suites <<<"${SUITES:-regress isolation tap cases differential sqlsmith upstream}"
(($# > 0)) || set -- 15 16 17 18 19
status=0

# A file gets a new time exactly if it has changed, so make rebuilds what it must.
copy_to() {
	rsync -rlp --checksum --delete --exclude=/build --exclude=/.git --exclude='*.[od]' \
		--exclude='*.so' . "$1"
}

test_source() {
	local pg_config
	[[ ! -e $UPSTREAM_DIR/root-$1/complete ]] || return 3
	pg_config=$(test/upstream/build.sh "$1") || return
	copy_to "$UPSTREAM_DIR/rdbe-$1"
	echo "PostgreSQL $1, with assertions:"
	PG_CONFIG=$pg_config "$UPSTREAM_DIR/rdbe-$1/test/run.sh" "${suites[@]}"
}

test_packages() {
	local ours
	mapfile -t ours < <(printf '%s\n' "${suites[@]}" | grep -v '^upstream')
	((${#ours[@]} > 0)) || return 3
	test/upstream/root.sh "$1" true || return
	copy_to "$UPSTREAM_DIR/root-$1/rdbe"
	echo "PostgreSQL $1, from packages:"
	test/upstream/root.sh "$1" test/run.sh "${ours[@]}"
}

for major; do
	test_source "$major" || { (($? == 3)) && test_packages "$major"; }
	case $? in
		0) ;;
		3) echo "PostgreSQL $major: skipped" ;;
		*) status=1 ;;
	esac
done
exit $status
