#!/bin/bash
# Runs cases against a throwaway server, which PGHOST and so on name; "make test-cases" makes one.
#
# usage: test/cases/run.sh NAME...
#
# The part of NAME.sql before the line "-- check" makes the data, in a database of its own.  The
# rest must print what it prints without rdbe: at default settings, and with the nodes forced at a
# large and at a tiny work_mem.  One of these runs must use a node, unless stays_with_stock.txt
# lists the case.
set -uo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")" || exit

load='-c session_preload_libraries=rdbe'
declare -A options=(
	[default]=$load
	[forced-256MB]="$load -c rdbe.force=on -c work_mem=256MB"
	[forced-256kB]="$load -c rdbe.force=on -c work_mem=256kB"
)
status=0

sql() {
	PGOPTIONS="-c client_min_messages=warning" psql -X -q -At -v ON_ERROR_STOP=1 "$@"
}

fail() {
	printf 'not ok - %s\n%s\n' "$1" "$2"
	status=1
}

# Prints what a case's check prints.  The settings come at connection time, so RESET keeps them.
check() {
	sed '1,/^-- check$/d' "$1.sql" | PGOPTIONS="-c statement_timeout=120s -c jit=off $2" \
		psql -X -q -v ON_ERROR_STOP=1 -d "case_$1" 2>&1
}

# Prints the nodes that ran or, on failure, what went wrong.
compare() {
	local name=$1 mode=$2 stock=$3 ours
	sql -c 'SELECT FROM rdbe.stat_reset()' >/dev/null || return
	ours=$(check "$name" "${options[$mode]}")
	diff -u --label stock --label rdbe <(echo "$stock") <(echo "$ours") || return
	sql -c 'SET rdbe.enabled = off' \
		-c "SELECT string_agg(node, ' ') FROM rdbe.stat_nodes WHERE runs > 0"
}

# Waits out the recovery that follows a crash.
await_server() {
	for _ in {1..150}; do
		sleep 0.2
		pg_isready -q && return
	done
}

run_case() {
	local name=$1 output stock mode needs_node=1
	if ! output=$(sed '/^-- check$/,$d' "$name.sql" | sql -d "case_$name" 2>&1); then
		fail "$name cannot make its data" "$output"
		return
	fi
	if ! stock=$(check "$name" ''); then
		fail "$name fails with stock" "$stock"
		return
	fi
	for mode in default forced-256MB forced-256kB; do
		SECONDS=0
		if output=$(compare "$name" "$mode" "$stock"); then
			printf 'ok - %-31s %-12s %2d s  %s\n' "$name" "$mode" "$SECONDS" "${output:-no node ran}"
			[[ -z $output ]] || needs_node=
		else
			fail "$name $mode" "$output"
			needs_node=
			await_server
		fi
	done
	[[ -z $needs_node ]] || grep -qE "^$name\b" stays_with_stock.txt ||
		fail "$name used no node" "If that is right, list it in test/cases/stays_with_stock.txt."
}

sql -c 'CREATE EXTENSION IF NOT EXISTS rdbe' || exit
for name; do
	sql -c "DROP DATABASE IF EXISTS case_$name" -c "CREATE DATABASE case_$name TEMPLATE template0" ||
		exit
	run_case "$name"
	sql -c "DROP DATABASE case_$name WITH (FORCE)"
done
exit "$status"
