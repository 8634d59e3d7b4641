#!/usr/bin/env bash
# Builds a Debian package for this machine's architecture, and prints its path.
# DEBFULLNAME and DEBEMAIL name its maintainer; by default that is the author of the last commit.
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
{
    echo "sdjfs may be used under the Apache License 2.0 (/usr/share/common-licenses/Apache-2.0),"
    echo "or under the MIT licence:"
    echo
    cat LICENSE-MIT
} >"$share/doc/sdjfs/copyright"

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
 pictures and videos, and can list, verify, export and graph it.
END

package=$target/sdjfs_${version}_$architecture.deb
dpkg-deb --root-owner-group --build "$root" "$package" >&2
echo "$package"
