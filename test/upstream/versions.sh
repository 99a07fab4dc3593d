#!/bin/bash
# Runs the tests on assert-enabled builds of PostgreSQL, each in a copy of this checkout.
#
# usage: [SUITES="regress cases"] test/upstream/versions.sh [MAJOR]...
#
# A version whose source package is not to be had is skipped.
set -uo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.." || exit

export UPSTREAM_DIR=${UPSTREAM_DIR:-$PWD/build/upstream}
read -ra suites <<<"${SUITES:-regress isolation tap cases differential sqlsmith upstream}"
(($# > 0)) || set -- 15 16 17 18
status=0

for major; do
	pg_config=$(test/upstream/build.sh "$major")
	case $? in
		0) ;;
		3) echo "PostgreSQL $major: skipped" && continue ;;
		*) status=1 && continue ;;
	esac
	copy=$UPSTREAM_DIR/rdbe-$major
	mkdir -p "$copy"
	tar -c --exclude=./build --exclude=./.git --exclude='*.[od]' --exclude='*.so' . | tar -x -C "$copy"
	echo "PostgreSQL $major:"
	PG_CONFIG=$pg_config "$copy/test/run.sh" "${suites[@]}" || status=1
done
exit $status
