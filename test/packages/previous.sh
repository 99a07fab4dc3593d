#!/bin/bash
# Builds the libraries of version 0.2 from the repository's history, for test/tap/upgrade.pl.
#
# usage: test/packages/previous.sh DIRECTORY
#
# It makes the directory and puts the libraries there, or does nothing if the history is missing.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

commit=d0e5688
source=build/previous
git=(git -c safe.directory='*')

[[ -e .git ]] && "${git[@]}" cat-file -e "$commit^{commit}" 2>/dev/null || exit 0
if [[ ! -d $source ]]; then
	mkdir -p "$source"
	"${git[@]}" archive "$commit" | tar -x -C "$source"
fi

# That version compiles only with GCC.
MAKEFLAGS='' make -s -C "$source" -j"$(nproc)" CC=gcc COPT='-O0 -g0 -w -pipe' all >&2
install -D -t "$1" "$source/rdbe.so"
install -D -t "$1/rdbe_loader" "$source"/src/loader/*.so
