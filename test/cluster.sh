#!/bin/bash
# A throwaway PostgreSQL cluster that runs this checkout's build of rdbe.
#
# usage: test/cluster.sh [-n NAME] [-l LOCALE] [-c SETTING=VALUE]... ACTION
#
#   run COMMAND...    start a cluster, run the command with PGHOST and so on set, and remove the
#                     cluster, also after a failure or an interrupt
#   start             start a cluster that stays; build/cluster-NAME links to its directory
#   restart           rebuild, reinstall and restart it; data and earlier settings are kept
#   exec COMMAND...   run a command against it:   test/cluster.sh exec psql
#   env               print its environment:      eval "$(test/cluster.sh env)"
#   log               print its server log
#   stop              stop it and remove it
#   prove FILE...     run TAP tests of test/tap, which make clusters of their own, in the same
#                     manner; their logs go to build/log/tap
#
# NAME (default: dev) tells several clusters apart.  The encoding is UTF8 and LOCALE is C unless
# given.  Nothing is preloaded unless asked for:
#
#   test/cluster.sh -c shared_preload_libraries=rdbe -c shared_buffers=1GB start
#
# The installation that $PG_CONFIG names is copied into a temporary directory and rdbe is installed
# into the copy, so the system and its servers are left alone.  The server listens only on a socket
# in a private directory.  Under root it runs as nobody, who need not be able to read the checkout.
# RDBE_DEB=FILE installs that package instead of the build.  ASSERTIONS=1 installs the library with
# its assertions on.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
pg_config=${PG_CONFIG:-pg_config}
name=dev
locale=C
settings=()

die() {
	echo "cluster.sh: $*" >&2
	exit 2
}

usage() {
	sed -n '2,/^set /s/^# \?//p' "${BASH_SOURCE[0]}" >&2
	exit 2
}

# Runs a command as the user who owns the server.
as_owner() {
	if ((EUID == 0)); then
		(cd / && setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups "$@")
	else
		"$@"
	fi
}

# Makes the cluster's directory, where its owner can reach it.
make_directory() {
	local parent=${TMPDIR:-/tmp}
	as_owner test -x "$parent" || parent=/tmp
	dir=$(mktemp -d "$parent/rdbe.XXXXXX")
	chmod 755 "$dir"
	mkdir -m 700 "$dir/private"
	((EUID != 0)) || chown nobody: "$dir/private"
}

# Copies the installation; the server finds its files relative to its executable.
copy_installation() {
	local option from
	for option in --bindir --pkglibdir --sharedir; do
		from=$("$pg_config" "$option")
		mkdir -p "$dir/install$from"
		cp -RL "$from/." "$dir/install$from"
	done
	mkdir "$dir/install/libpq"
	find "$("$pg_config" --libdir)" -maxdepth 1 -name 'libpq.so.*' \
		-exec cp -P -t "$dir/install/libpq" {} +
}

write_environment() {
	{
		echo "unset PGHOSTADDR PGSERVICE"
		printf 'export %s=%q\n' PGHOST "$dir/private" PGPORT 5432 PGUSER postgres \
			PGDATABASE postgres RDBE_CLUSTER "$dir"
		printf "export PATH=%q:\$PATH\n" "$dir/install$("$pg_config" --bindir)"
		printf "export LD_LIBRARY_PATH=%q\${LD_LIBRARY_PATH:+:\$LD_LIBRARY_PATH}\n" \
			"$dir/install/libpq"
	} >"$dir/env"
}

use_environment() {
	# shellcheck source=/dev/null
	source "$dir/env"
}

build() {
	make -s -C "$root" -j"$(nproc)" PG_CONFIG="$pg_config" all \
		${ASSERTIONS:+build/checked/rdbe.so} >&2
}

install_extension() {
	if [[ -n ${RDBE_DEB:-} ]]; then
		dpkg-deb -x "$RDBE_DEB" "$dir/install"
	else
		make -s -C "$root" PG_CONFIG="$pg_config" DESTDIR="$dir/install" "${1:-install}" >&2
		[[ -z ${ASSERTIONS:-} ]] ||
			make -s -C "$root" PG_CONFIG="$pg_config" DESTDIR="$dir/install" install-checked >&2
	fi
	chmod -R go=u-w "$dir/install"
}

add_settings() {
	local setting value
	for setting; do
		value=${setting#*=}
		echo "${setting%%=*} = '${value//\'/\'\'}'"
	done >>"$dir/private/data/postgresql.conf"
}

start_server() {
	add_settings "${settings[@]}"
	if ! as_owner pg_ctl -s -w -D "$dir/private/data" -l "$dir/private/log" start </dev/null; then
		tail "$dir/private/log" >&2
		die "the server did not start"
	fi
}

stop_server() {
	[[ ! -e $dir/private/data/postmaster.pid ]] ||
		as_owner pg_ctl -s -w -D "$dir/private/data" -m "$1" stop
}

remove() {
	trap '' HUP INT TERM
	stop_server immediate || true
	rm -rf "$dir"
}

# Makes the private installation, which goes away when this script ends.
stage() {
	build
	make_directory
	trap remove EXIT
	trap 'exit 129' HUP
	trap 'exit 130' INT
	trap 'exit 143' TERM
	copy_installation
	install_extension
	write_environment
	use_environment
}

create() {
	stage
	as_owner initdb -D "$dir/private/data" -U postgres -A trust -E UTF8 --locale="$locale" \
		--lc-messages=C --no-sync >/dev/null
	add_settings listen_addresses= "unix_socket_directories=$dir/private" port=5432 \
		fsync=off full_page_writes=off timezone=UTC
	start_server
}

# Runs TAP tests as the owner, from a copy that the owner can read.
run_tap() {
	local tools status=0
	tools=$dir/install$("$pg_config" --pkglibdir)/pgxs/src/test
	install_extension install-faulty
	[[ " $* " != *" provider.pl "* ]] || install_extension install-provider
	[[ " $* " != *" upgrade.pl "* ]] || "$root/test/packages/previous.sh" "$dir/previous"
	# A test may take the library away.
	((EUID != 0)) || chown nobody: "$dir/install$("$pg_config" --pkglibdir)"
	cp -R "$root/test/tap" "$dir/tap"
	chmod -R go=u-w "$dir/tap"
	as_owner env -C "$dir/private" HOME="$dir/private" TMPDIR="$dir/private" \
		TESTDIR="$dir/private" PG_REGRESS="$tools/regress/pg_regress" \
		prove -v -I "$tools/perl" "${@/#/$dir/tap/}" || status=$?
	mkdir -p "$root/build/log/tap"
	find "$dir/private" -path '*/log/*' -type f -exec cp -t "$root/build/log/tap" {} +
	return "$status"
}

# Finds the cluster that "start" left.
attach() {
	[[ -e $link/env ]] || die "there is no cluster \"$name\"; start it first"
	dir=$(readlink "$link")
	use_environment
}

while getopts n:l:c: option; do
	case $option in
		n) name=$OPTARG ;;
		l) locale=$OPTARG ;;
		c)
			[[ $OPTARG == ?*=* ]] || die "-c takes SETTING=VALUE, not \"$OPTARG\""
			settings+=("$OPTARG")
			;;
		*) usage ;;
	esac
done
shift $((OPTIND - 1))
link=$root/build/cluster-$name

# Resolved now, because the copy's own pg_config will come first on the PATH.
pg_config=$(command -v "$pg_config") || die "pg_config not found; run \"make setup\""
export PG_CONFIG=$pg_config

case ${1:-}:$# in
	run:1 | exec:1 | prove:1) usage ;;
	run:*)
		create
		"${@:2}"
		;;
	start:1)
		[[ ! -e $link/env ]] || die "cluster \"$name\" exists; restart or stop it"
		create
		mkdir -p "$root/build"
		ln -sfn "$dir" "$link"
		trap - EXIT
		;;
	restart:1)
		attach
		build
		stop_server fast || true
		install_extension
		start_server
		;;
	exec:*)
		attach
		exec "${@:2}"
		;;
	env:1)
		attach
		cat "$dir/env"
		;;
	log:1)
		attach
		cat "$dir/private/log"
		;;
	stop:1)
		attach
		remove
		rm "$link"
		;;
	prove:*)
		stage
		run_tap "${@:2}"
		;;
	*) usage ;;
esac
