#!/bin/bash
# Follows the README's sh and sql blocks word for word, as a user with sudo in a fresh Debian root.
#
# usage: test/packages/readme.sh        as root; it takes the last commit
#
# The root has mounts and processes of its own, and its server has no TCP port.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

root=$(mktemp -d)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"
# shellcheck disable=SC2016
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sort -u | head -n 1)
debootstrap --variant=minbase --include=sudo bookworm "$root" "$mirror" >/dev/null
cp /etc/hosts "$root/etc"
echo 'APT::Get::Assume-Yes "true";' >"$root/etc/apt/apt.conf.d/yes"
printf '%s\n' 'reader ALL = (ALL) NOPASSWD: ALL' 'Defaults env_keep += DEBIAN_FRONTEND' \
	>"$root/etc/sudoers.d/reader"
mkdir -p "$root/etc/postgresql-common/createcluster.d" "$root/rdbe"
echo "listen_addresses = ''" >"$root/etc/postgresql-common/createcluster.d/socket.conf"
git archive HEAD | tar -x -C "$root/rdbe"

# The sql blocks go to the psql that the README has started.
awk '
	/^```sh$/ { kind = "sh"; next }
	/^```sql$/ { kind = "sql"; print psql " -v ON_ERROR_STOP=1 <<\"END\""; next }
	/^```/ { if (kind == "sql") print "END"; kind = ""; next }
	kind == "sh" && / psql$/ { psql = $0; next }
	kind { print }' README.md >"$root/readme"

mkdir -p build/log
unshare --mount --pid --fork chroot "$root" env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin \
	DEBIAN_FRONTEND=noninteractive bash -ec '
		mount -t proc proc /proc
		mount -t tmpfs tmpfs /dev/shm
		useradd -m reader
		chown -R reader: /rdbe
		cd /rdbe
		runuser -u reader -- bash -ex /readme' 2>&1 </dev/null | tee build/log/readme.log
grep -q 'Custom Scan (RdbeAggregate) (actual' build/log/readme.log
echo "ok the README works in a fresh Debian"
