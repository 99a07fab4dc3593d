#!/bin/bash
# Compiles all of rdbe for 64-bit ARM, and runs the engine's unit tests there under qemu.
#
# usage: [TESTS="a b"] test/unit/arm64.sh
#
# The optional libraries are left out.  PostgreSQL's headers are this machine's, so the files that
# include them are only checked, not linked.  qemu keeps this machine's order of memory accesses.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

cross=aarch64-linux-gnu
programs=()

for file in test/unit/test_*.c; do
	name=$(basename "$file" .c)
	[[ -n ${TESTS:-} && " $TESTS " != *" ${name#test_} "* ]] || programs+=("build/arm64/$name")
done
make -s -j"$(nproc)" CC=$cross-gcc AR=$cross-ar COPT=-Werror with_icu=no ICU_LIBS= \
	PCRE2_CONFIG=false "${programs[@]}"

if [[ -z ${TESTS:-} ]]; then
	# After its own headers the compiler may look in this machine's, for those of ICU and OpenSSL.
	find src -name '*.c' ! -path 'src/engine/*' -print0 |
		xargs -0 -P"$(nproc)" -n 20 $cross-gcc -fsyntax-only -std=gnu11 -Wall -Werror -D_GNU_SOURCE \
			-Isrc -I"$("${PG_CONFIG:-pg_config}" --includedir-server)" \
			-idirafter "/usr/include/$(gcc -print-multiarch)"
	echo "ok the rest of the source compiles"
fi
for program in "${programs[@]}"; do
	qemu-aarch64 -L /usr/$cross "$program"
done
