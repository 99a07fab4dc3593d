#!/bin/bash
# Takes rdbe out of the checkout in each way that a user can get it, and runs the demo from there.
#
# usage: test/packages/run.sh
#
# Only the .deb is optimized, which takes most of a build's time.
set -uo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.." || exit

checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset MAKEFLAGS MAKELEVEL
status=0

# Runs the demo of a directory, with any further arguments for make.  Its three queries must each
# run their node and agree with stock.
demo() {
	local node
	make -s -C "$1" demo SCALE=0.05 "${@:2}" >"$work/demo" 2>&1 || { cat "$work/demo" && return 1; }
	for node in RdbeMergeSort RdbeGraceJoin RdbeBitArrayJoin; do
		grep -q "($node) (actual" "$work/demo" || return
	done
	(($(grep -c 'rows agree' "$work/demo") == 3))
}

from_archive() {
	local archive
	archive=$(packaging/package.sh dist) && mv "$archive" "$work" &&
		unzip -q -d "$work" "$work/$archive" && demo "$work/${archive%.zip}" CC=clang COPT="-Werror -O0" &&
		grep -qE '^\[ *[0-9]+/[0-9]+\] src/rdbe.c' "$work/demo" &&
		grep -q 'clang version' "$work/${archive%.zip}/rdbe.so"
}

from_deb() {
	local deb
	deb=$(packaging/package.sh deb) && mv "$deb" "$work" &&
		dpkg-deb -f "$work/$deb" Depends | grep -q '^postgresql-[0-9]*, libc6' &&
		lintian --allow-root --fail-on error,warning "$work/$deb" &&
		RDBE_DEB=$work/$deb demo "$checkout"
}

from_clone() {
	git -c safe.directory='*' clone -q "file://$checkout" "$work/clone" && demo "$work/clone" COPT=-O0
}

# Reports the status of the command before it.
verdict() {
	local outcome=$?
	((outcome == 0)) || { status=1 && printf 'not '; }
	echo "ok the demo runs from the $1"
}

from_archive
verdict "archive, built by clang"
if command -v dpkg-deb >/dev/null; then
	from_deb
	verdict "deb, which passes lintian"
fi
if [[ -e .git ]]; then
	from_clone
	verdict clone
fi
exit $status
