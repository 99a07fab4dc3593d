#!/bin/bash
# Runs cases against a throwaway server, which PGHOST and so on name; "make test-cases" makes one.
#
# usage: test/cases/run.sh NAME...
#
# The part of NAME.sql before the line "-- check" makes the data.  With the nodes forced, at a large
# and at a tiny work_mem, the rest must print what it prints with stock.
set -uo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")" || exit

status=0

sql() {
	psql -X -q -v ON_ERROR_STOP=1 "$@"
}

# Prints what a case's check prints.  The settings come at connection time, so RESET keeps them.
check() {
	sed '1,/^-- check$/d' "$1.sql" |
		PGOPTIONS="-c session_preload_libraries=rdbe -c statement_timeout=120s -c jit=off
			-c work_mem=$2 -c $3" sql 2>&1
}

# Prints the nodes that ran or, on failure, what went wrong.
compare() {
	local stock=$3 ours
	sql -c 'SELECT FROM rdbe.stat_reset()' >/dev/null || return
	ours=$(check "$1" "$2" rdbe.force=on)
	diff -u --label stock --label rdbe <(echo "$stock") <(echo "$ours") || return
	PGOPTIONS='-c rdbe.enabled=off' sql -At -c "
		SELECT coalesce(string_agg(node, ' '), 'no node ran') FROM rdbe.stat_nodes WHERE runs > 0"
}

# Waits out the recovery that follows a crash.
await_server() {
	for _ in {1..30}; do
		sleep 1
		pg_isready -q && return
	done
}

sql -c 'CREATE EXTENSION IF NOT EXISTS rdbe' || exit
for name; do
	sed '/^-- check$/,$d' "$name.sql" | PGOPTIONS='-c client_min_messages=warning' sql
	if ! stock=$(check "$name" 256MB rdbe.enabled=off); then
		printf 'not ok - %s fails with stock\n%s\n' "$name" "$stock"
		status=1
		continue
	fi
	for work_mem in 256MB 256kB; do
		SECONDS=0
		if result=$(compare "$name" "$work_mem" "$stock"); then
			printf 'ok - %-26s %s %2d s  %s\n' "$name" "$work_mem" "$SECONDS" "$result"
		else
			printf 'not ok - %s %s\n%s\n' "$name" "$work_mem" "$result"
			status=1
			await_server
		fi
	done
done
exit "$status"
