#!/bin/bash
# Runs test suites, each on a throwaway cluster, and ends with the line "N passed, N failed".
#
# usage: test/run.sh [SUITE]...
#
# The suites are unit, regress, isolation, tap, cases, differential, sqlsmith, upstream-quick and
# packages, which together are "default", and upstream, arm64 and lint.
#
#   TESTS="a b"       only the tests of these names
#   THOROUGH=1        the long forms of the TAP tests
#   ASSERTIONS=1      the library with its assertions on, as cases, differential and sqlsmith
#                     always have it
#   SANITIZERS=asan   unit tests under this sanitizer only (default: "asan tsan")
#
# The full output of everything is kept in build/log.
set -uo pipefail
shopt -s nullglob
cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

logs=build/log
passed=0
failed=0

# Prints the names of the files PREFIX<name>SUFFIX that $TESTS asks for.
selected() {
	local prefix=$1 suffix=$2 file name
	for file in "$prefix"*"$suffix"; do
		name=${file#"$prefix"}
		name=${name%"$suffix"}
		[[ -n ${TESTS:-} && " $TESTS " != *" $name "* ]] || echo "$name"
	done
}

# Runs a command, counts the results that it prints, and shows its output if it fails.
tally() {
	local title=$1 log=$logs/${1// /-}.log start=$SECONDS good bad status=0
	"${@:2}" >"$log" 2>&1 || status=$?
	# TAP's lines, and those of pg_regress before PostgreSQL 16
	good=$(grep -cE '^ok |\.\.\. ok ' "$log")
	bad=$(grep -cE '^not ok |\.\.\. FAILED' "$log")
	((bad > 0 || (status == 0 && good > 0))) || grep -q '\.\. skipped: ' "$log" || bad=1
	((bad == 0)) || grep -v '^ok ' "$log" | tail -n 200
	printf '%-40s %4d ok, %d not ok, %d s\n' "$title" "$good" "$bad" $((SECONDS - start))
	((passed += good, failed += bad))
	((bad == 0))
}

# Builds the given targets; a failure counts as a failed test.
build() {
	local jobs=(-j"$(nproc)")
	[[ ${MAKEFLAGS:-} != *jobserver* ]] || jobs=()
	make -s "${jobs[@]}" "$@" && return
	((++failed))
	return 1
}

suite_unit() {
	local name sanitizer program programs=() launcher=()
	for name in $(selected test/unit/test_ .c); do
		for sanitizer in ${SANITIZERS:-asan tsan}; do
			programs+=("build/$sanitizer/test_$name")
		done
	done
	((${#programs[@]} > 0)) && build "${programs[@]}" || return
	# The sanitizers of older compilers cannot cope with recent kernels' address randomization.
	! setarch -R true 2>/dev/null || launcher=(setarch -R)
	for program in "${programs[@]}"; do
		tally "unit ${program##*/test_} $(basename "${program%/*}")" \
			timeout --foreground --verbose 600 "${launcher[@]}" "$program"
	done
}

# Runs a command on a throwaway cluster, and keeps the server's log.
on_cluster() {
	# shellcheck disable=SC2016
	test/cluster.sh run bash -c '"$@"; s=$?; cp "$PGHOST/log" "$0"; exit $s' \
		"$logs/$1-server.log" "${@:2}"
}

# Runs the part of "make installcheck" that the arguments leave, and shows the differences.
installcheck() {
	local suite=$1 differences=$2
	rm -f "$differences"
	build all || return
	tally "$suite" on_cluster "$suite" make -s installcheck TAP_TESTS= "${@:3}" ||
		[[ ! -e $differences ]] || head -n 200 "$differences"
}

suite_regress() {
	[[ -z $(selected sql/ .sql) ]] || installcheck regress regression.diffs ISOLATION=
}

suite_isolation() {
	[[ -z $(selected test/isolation/specs/ .spec) ]] ||
		installcheck isolation output_iso/regression.diffs REGRESS=
}

suite_tap() {
	local name
	build all || return
	for name in $(selected test/tap/ .pl); do
		tally "tap $name" test/cluster.sh prove "$name.pl"
	done
}

suite_cases() {
	local names
	mapfile -t names < <(selected test/cases/ .sql)
	((${#names[@]} > 0)) && build all build/checked/rdbe.so || return
	ASSERTIONS=1 tally cases on_cluster cases test/cases/run.sh "${names[@]}" &&
		cat "$logs/cases.log"
}

# QUERIES and SEED choose other statements, and JOBS says how many run at once.
suite_differential() {
	build all build/checked/rdbe.so || return
	ASSERTIONS=1 tally differential on_cluster differential /usr/bin/python3 -B \
		test/differential/run.py --queries="${QUERIES:-4000}" --seed="${SEED:-1}" \
		--jobs="${JOBS:-$(nproc)}" &&
		grep '^#' "$logs/differential.log"
}

# SMITH_SECONDS says how long sqlsmith runs.
suite_sqlsmith() {
	build all build/checked/rdbe.so || return
	ASSERTIONS=1 tally sqlsmith on_cluster sqlsmith test/differential/sqlsmith.sh \
		"${SMITH_SECONDS:-10}" && grep '^#' "$logs/sqlsmith.log"
}

suite_upstream() {
	build all || return
	tally upstream test/upstream/suites.sh "$@" && grep '^#' "$logs/upstream.log"
}

# A server whose source is not to be had is no fault of ours.
suite_upstream-quick() {
	if test/upstream/source.sh >/dev/null; then
		suite_upstream quick
	else
		echo "upstream: skipped, for want of PostgreSQL's source"
	fi
}

suite_arm64() {
	tally arm64 test/unit/arm64.sh
}

suite_packages() {
	build all && tally packages test/packages/run.sh
}

suite_default() {
	local suite
	for suite in unit regress isolation tap cases; do
		"suite_$suite"
	done
	[[ -z ${TESTS:-} ]] || return
	for suite in differential sqlsmith upstream-quick packages; do
		"suite_$suite"
	done
}

# Findings count as a failure, but their absence is no passed test.
suite_lint() {
	test/lint.sh || ((++failed))
}

mkdir -p "$logs"
(($# > 0)) || set -- default
for suite; do
	[[ $(type -t "suite_$suite") == function ]] || { echo "no suite \"$suite\"" >&2 && exit 2; }
	"suite_$suite"
done
echo "$passed passed, $failed failed"
((failed == 0 && passed > 0))
