#!/bin/bash
# Runs PostgreSQL's own regression and isolation suites on the server that $PG_CONFIG names, as
# stock, with rdbe at its default settings and with rdbe.force on.  compare.py compares the outputs.
#
# usage: test/upstream/suites.sh [regress] [isolation] [quick]
#
# "quick" is the part of the regression suite that quick_schedule lists.
# The outputs are kept in build/upstream-results; REUSE_STOCK=1 takes stock's from there.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

pg_config=${PG_CONFIG:-pg_config}
source=$(test/upstream/source.sh)
pgxs=$("$pg_config" --pgxs)
drivers=${pgxs%/makefiles/pgxs.mk}/test
results=$PWD/build/upstream-results

# The server reads the suite's data and library and writes files, so all of it must be in its reach.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -R "$source/src/test/regress" "$source/src/test/isolation" "$work"
for file in src/test/regress/regress.c contrib/spi/{refint,autoinc}.c; do
	# shellcheck disable=SC2046
	cc -w -shared -fPIC $("$pg_config" --cppflags) -I"$("$pg_config" --includedir-server)" \
		-o "$work/regress/$(basename "$file" .c).so" "$source/$file"
done
chmod -R a+rX "$work"

# Runs a suite.  Whether the output is what PostgreSQL's authors expect is of no account here.
run() {
	local suite=$1 side=$2 tests=regress driver=pg_regress schedule=$work/regress/parallel_schedule
	case $suite in
		isolation) tests=isolation driver=pg_isolation_regress schedule=$work/isolation/isolation_schedule ;;
		quick) schedule=test/upstream/quick_schedule && set -- "$@" -c autovacuum=off ;;
	esac
	rm -rf "$work/out" "${results:?}/$suite-$side"
	mkdir -p "$work/out/results" "$results"
	chmod -R a+rwx "$work/out"
	# shellcheck disable=SC2016
	test/cluster.sh "${@:3}" -c max_prepared_transactions=10 -c jit=off run bash -c \
		'"$@"; cp "$PGHOST/log" "$0"' "$results/$suite-$side.log" \
		"$drivers/$tests/$driver" --bindir= --inputdir="$work/$tests" --dlpath="$work/regress" \
		--outputdir="$work/out" --schedule="$schedule" >"$results/$suite-$side.txt" 2>&1
	mv "$work/out/results" "$results/$suite-$side"
}

status=0
(($# > 0)) || set -- regress isolation
for suite; do
	[[ -n ${REUSE_STOCK:-} && -d $results/$suite-stock ]] || run "$suite" stock
	for force in off on; do
		side=force-$force
		run "$suite" "$side" -c session_preload_libraries=rdbe -c "rdbe.force=$force"
		test/upstream/compare.py "$results/$suite-stock" "$results/$suite-$side" || status=1
		if grep -E 'terminated by signal|^TRAP|refcount leak|resource was not closed' \
			"$results/$suite-$side.log"; then
			status=1
		fi
	done
done
exit $status
