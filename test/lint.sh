#!/bin/bash
# Checks the format and runs the static checkers; "make lint" also installs them.
set -uo pipefail
shopt -s globstar nullglob
cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

status=0

check() {
	if "${@:2}"; then
		echo "lint: $1 is clean"
	else
		echo "lint: $1 FAILED"
		status=1
	fi
}

# The engine must compile without PostgreSQL's include path, and include only its own headers.
check_engine_includes() {
	! grep -nE '^#\s*include\s*("|<(postgres|pg_|libpq))' src/engine/**/*.[ch] | grep -v '"engine/' &&
		gcc -MM -D_GNU_SOURCE -DUSE_ICU -Isrc src/engine/**/*.c >/dev/null
}

check_perl() {
	local file tools
	tools=$("${PG_CONFIG:-pg_config}" --pkglibdir)/pgxs/src/test/perl
	for file in test/tap/*.pl; do
		perl -I "$tools" -cw "$file" || return
	done
}

check clang-format clang-format --dry-run --Werror {src,test}/**/*.[ch]
check "engine includes" check_engine_includes
# GCC and Clang define the right shift of a negative number, and C the value of a comparison.
check cppcheck cppcheck --quiet --error-exitcode=1 -j"$(nproc)" --std=c11 --inline-suppr \
	--enable=warning,performance,portability --library=test/cppcheck.cfg -Isrc \
	--suppress=shiftTooManyBitsSigned --suppress=shiftNegativeLHS \
	--suppress=compareBoolExpressionWithInt \
	-DUSE_PCRE2 -DUSE_ICU -DPG_VERSION_NUM=150000 -D__x86_64__ -D__ORDER_LITTLE_ENDIAN__=1234 -D__BYTE_ORDER__=1234 \
	-DUINTPTR_MAX=0xffffffffffffffffU -DUINT64_MAX=0xffffffffffffffffU \
	src test/unit
check shellcheck shellcheck .ci/run {packaging,test}/**/*.sh
check flake8 flake8 --max-line-length=100 test
check mypy mypy --strict --no-error-summary test/bench test/upstream
check perl check_perl
((status == 0))
