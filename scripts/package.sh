#!/usr/bin/env bash
# Builds two packages for this machine's architecture: a .deb, and a tarball with one statically linked binary,
# which runs on any distribution. It prints their paths in that order.
# DEBFULLNAME and DEBEMAIL name the maintainer; by default that is the author of the last commit.
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"

prepare dpkg-dev git
cargo build --release --locked
version=$("$target/release/sdjfs" --version | cut -d ' ' -f 2)
architecture=$(dpkg --print-architecture)
maintainer="${DEBFULLNAME:-$(git log -1 --format=%an)} <${DEBEMAIL:-$(git log -1 --format=%ae)}>"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
umask 022
root=$work/root
share=$root/usr/share
install -D --strip "$target/release/sdjfs" "$root/usr/bin/sdjfs"

"$root/usr/bin/sdjfs" manual "$work/manual"
gzip -9n "$work"/manual/*.1
install -D -m 644 -t "$share/man/man1" "$work"/manual/*.1.gz
install -D -m 644 "$work/manual/sdjfs.bash" "$share/bash-completion/completions/sdjfs"
install -D -m 644 -t "$share/zsh/vendor-completions" "$work/manual/_sdjfs"
install -D -m 644 -t "$share/fish/vendor_completions.d" "$work/manual/sdjfs.fish"
install -D -m 644 -t "$share/doc/sdjfs" README.md CHANGELOG.md
install -D -m 644 -t "$share/doc/sdjfs/docs" docs/*
scripts/notices.sh >"$share/doc/sdjfs/NOTICES.txt"

# The tarball has the same layout, to be unpacked into /usr/local. With a target named, the flag does not reach
# the macros and build scripts, which cannot be static.
host=$(rustc --print host-tuple)
RUSTFLAGS='-C target-feature=+crt-static' cargo build --release --locked --target "$host"
name=sdjfs-$version-${host%%-*}-linux
cp -r "$root/usr" "$work/$name"
install --strip "$target/$host/release/sdjfs" "$work/$name/bin/sdjfs"
static_docs=$work/$name/share/doc/sdjfs
install -m 644 -t "$static_docs" LICENSE-MIT LICENSE-APACHE /usr/share/common-licenses/LGPL-2.1
{
    printf '\n\n======== The GNU C Library, Debian package libc6 %s ========\n\n' "$(dpkg-query -Wf '${Version}' libc6)"
    echo "It is linked statically. To link with another one, run scripts/package.sh in the source of sdjfs."
    echo
    cat /usr/share/doc/libc6/copyright
} >>"$static_docs/NOTICES.txt"
tarball=$target/$name.tar.gz
tar --create --gzip --file "$tarball" --directory "$work" --owner 0 --group 0 --sort name "$name"

{
    echo "sdjfs may be used under the Apache License 2.0 (/usr/share/common-licenses/Apache-2.0),"
    echo "or under the MIT licence:"
    echo
    cat LICENSE-MIT
    echo
    echo "NOTICES.txt has the notices of the libraries that are compiled in."
} >"$share/doc/sdjfs/copyright"
gzip -9n >"$share/doc/sdjfs/changelog.gz" <<END
sdjfs ($version) unstable; urgency=medium

  * See CHANGELOG.md in this folder.

 -- $maintainer  $(git log -1 --format=%aD)
END

# dpkg-shlibdeps insists on a source package's control file, and reads nothing from it.
mkdir "$work/debian" "$root/DEBIAN"
touch "$work/debian/control"
libraries=$(cd "$work" && dpkg-shlibdeps -O "$root/usr/bin/sdjfs" 2>/dev/null | cut -d = -f 2-)
cat >"$root/DEBIAN/control" <<END
Package: sdjfs
Version: $version
Architecture: $architecture
Maintainer: $maintainer
Installed-Size: $(du -sk "$root/usr" | cut -f 1)
Depends: fuse3, $libraries
Recommends: ffmpeg (>= 7:5.1)
Section: video
Priority: optional
Description: mount StarDot video archives as folders of JPEG files
 StarDot recorders store each hour as a .sdj file of JPEG records and a .stx
 index. sdjfs shows such an archive through FUSE as folders of timestamp-named
 pictures and videos, and can list, verify, export and graph it, and recover
 it from a formatted disk.
END

package=$target/sdjfs_${version}_$architecture.deb
dpkg-deb --root-owner-group --build "$root" "$package" >&2
echo "$package"
echo "$tarball"
