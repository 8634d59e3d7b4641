#!/usr/bin/env bash
# Measures sdjfs beside plain files and squashfuse_ll, and prints a Markdown table.
# Usage: scripts/bench.sh [--runs N] [--no-peers] [--data-only] [--disk-cases A,B] [--stills DIR]
#     [--baseline BINARY] [SECTION...]
# Sections: disk hour stills selections growth exif listing commands pictures clip recover catalog scale unreadable heap slow
#     viewer events playing
# SDJFS_BINARY names another build to measure, and SDJFS_BENCH_DATA another folder for the data.
# It needs 35 GB there, and runs as root, for the loop device and to drop the page cache.
# Run nothing beside it.

# Paths are resolved before lib.sh leaves the caller's folder.
binary=${SDJFS_BINARY:+$(realpath -m "$SDJFS_BINARY")}
data=${SDJFS_BENCH_DATA:+$(realpath -m "$SDJFS_BENCH_DATA")}
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"

prepare e2fsprogs ffmpeg libjpeg-turbo-progs rsync squashfuse squashfs-tools
prepare_browser
# Debian's `ls` and squashfuse_ll are older, and would flatter sdjfs.
if command -v micromamba >/dev/null; then
    peers=$target/peers
    [ -d "$peers" ] || micromamba create --yes --quiet --prefix "$peers" --channel conda-forge coreutils squashfuse
    mkdir -p "$peers/chosen"
    ln -sf "$peers"/bin/{ls,squashfuse_ll} "$peers/chosen"
    PATH=$peers/chosen:$PATH
fi
bench=$(cargo bench --locked --quiet --bench bench --no-run --message-format json-render-diagnostics |
    sed -n '/"kind":\["bench"\]/ s/.*"executable":"\([^"]*\)".*/\1/p')
as_root env PATH="$PATH" "$bench" ${binary:+--binary "$binary"} "${data:-$target/bench-data}" "$@"
