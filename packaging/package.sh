#!/bin/bash
# Makes a package in the checkout's top directory, and prints its name.
#
# usage: packaging/package.sh dist    the source, as a PGXN archive
#        packaging/package.sh deb     a Debian package for the PostgreSQL that $PG_CONFIG names
#
# The Debian package depends on libpcre2-8-0 and liblz4-1 if their -dev packages are installed.
# DEBFULLNAME and DEBEMAIL name the Debian package's maintainer, whose address is otherwise a dummy.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
umask 022

meta() {
	python3 -c 'import json, sys; print(json.load(open("META.json"))[sys.argv[1]])' "$1"
}

version=$(meta version)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

if ! grep -qx "default_version = '${version%.*}'" rdbe.control; then
	echo "package.sh: rdbe.control and META.json disagree on the version" >&2
	exit 1
fi

package_dist() {
	local name=rdbe-$version
	mkdir "$work/$name"
	tar -c --exclude='*.[od]' --exclude='*.so' --exclude=__pycache__ .clang-format LICENSE Makefile \
		META.json README.md rdbe.control doc expected packaging sql src test | tar -x -C "$work/$name"
	(cd "$work" && python3 -m zipfile -c "$name.zip" "$name")
	mv "$work/$name.zip" .
	echo "$name.zip"
}

package_deb() {
	local pg_config=${PG_CONFIG:-pg_config} root=$work/root major name file libraries depends
	local maintainer
	maintainer="${DEBFULLNAME:-$(meta maintainer)} <${DEBEMAIL:-rdbe@example.org}>"
	major=$("$pg_config" --version | sed -E 's/^[^0-9]*([0-9]+).*/\1/')
	name=postgresql-$major-rdbe
	file=${name}_${version}_$(dpkg --print-architecture).deb

	make -s PG_CONFIG="$pg_config" DESTDIR="$root" install >&2
	mapfile -t libraries < <(find "$root" -name '*.so')
	chmod 644 "${libraries[@]}"
	strip --strip-unneeded "${libraries[@]}"
	mkdir -p "$root/DEBIAN" "$root/usr/share/doc/$name" "$work/debian"
	cp -R README.md doc "$root/usr/share/doc/$name"
	cp LICENSE "$root/usr/share/doc/$name/copyright"
	printf '%s (%s) unstable; urgency=medium\n\n  * Version %s of rdbe.\n\n -- %s  %s\n' "$name" \
		"$version" "$version" "$maintainer" "$(date -R)" |
		gzip -9n >"$root/usr/share/doc/$name/changelog.gz"

	# dpkg-shlibdeps wants a control file, and warns of every symbol that is the server's.
	touch "$work/debian/control"
	depends=$(cd "$work" && dpkg-shlibdeps --warnings=0 -O "${libraries[@]}")
	cat >"$root/DEBIAN/control" <<-END
		Package: $name
		Version: $version
		Architecture: $(dpkg --print-architecture)
		Maintainer: $maintainer
		Installed-Size: $(du -sk "$root/usr" | cut -f1)
		Depends: postgresql-$major, ${depends#*=}
		Section: database
		Priority: optional
		Description: fast sorts, joins and aggregates for PostgreSQL $major
		$(echo "$(meta abstract)." | fold -s -w 78 | sed 's/^/ /; s/ $//')
	END
	dpkg-deb --root-owner-group --build "$root" "$file" >/dev/null
	echo "$file"
}

"package_${1:?usage: package.sh dist|deb}"
