#!/usr/bin/env bash
# Installs sdjfs in four ways, each into a scratch folder: from git (the last commit), from the output of
# `cargo package`, from the .deb and from the tarball. Each binary must write a sample and mount it, away from here.
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"

prepare git lintian man-db zsh fish
work=$(mktemp -d)
trap 'fusermount3 -uzq "$work/mnt" || true; rm -rf "$work"' EXIT

try() (
    cd "$work"
    export XDG_CACHE_HOME=$work/cache
    rm -rf archive
    timeout 60 "$1" sample archive
    timeout 60 "$1" archive mnt
    [ "$(timeout 60 find mnt -name '*.jpg' -size +0 | wc -l)" = "$("$1" ls archive | wc -l)" ]
    fusermount3 -u mnt
    echo "ok: $1"
)

cargo install --quiet --locked --git "file://$PWD" --root "$work/git" --target-dir "$target/install"
try "$work/git/bin/sdjfs"

cargo package --quiet --locked --no-verify --target-dir "$work"
tar -xzf "$work"/package/sdjfs-*.crate -C "$work"
cargo install --quiet --locked --path "$work"/sdjfs-*/ --root "$work/crate" --target-dir "$target/install"
try "$work/crate/bin/sdjfs"

packages=$(scripts/package.sh)
package=$(head -n 1 <<<"$packages")
lintian --fail-on error "$package"
dpkg-deb --field "$package" Depends | grep -w fuse3
as_root dpkg --dry-run --install "$package" >/dev/null
dpkg-deb --extract "$package" "$work/deb"
share=$work/deb/usr/share
man --manpath "$share/man" sdjfs sdjfs-export | grep -c -- --region
bash -n "$share/bash-completion/completions/sdjfs"
zsh -n "$share/zsh/vendor-completions/_sdjfs"
fish -c "source $share/fish/vendor_completions.d/sdjfs.fish; complete -C 'sdjfs ls --reg'" | grep -- --region
try "$work/deb/usr/bin/sdjfs"

mkdir "$work/static"
tar --extract --file "$(tail -n 1 <<<"$packages")" --directory "$work/static" --strip-components 1
if readelf --dynamic "$work/static/bin/sdjfs" | grep NEEDED; then exit 1; fi
man --manpath "$work/static/share/man" sdjfs-recover | grep -c -- --layout
try "$work/static/bin/sdjfs"

for docs in "$share/doc/sdjfs" "$work/static/share/doc/sdjfs"; do
    grep --quiet 'Independent JPEG Group' "$docs/NOTICES.txt"
    [ -s "$docs/CHANGELOG.md" ]
done
