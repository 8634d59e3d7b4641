#!/usr/bin/env bash
# Builds sdjfs, writes a sample archive, mounts it and shows what is there.
# Usage: scripts/demo.sh [FOLDER]. The folder, target/demo by default, gets archive/, cache/ and mnt/.
demo=${1:+$(realpath -m "$1")}
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"

prepare util-linux
cargo build --release --locked
sdjfs=$target/release/sdjfs
demo=${demo:-$target/demo}
export XDG_CACHE_HOME=$demo/cache

[ -d "$demo/archive" ] || "$sdjfs" sample "$demo/archive"
mountpoint -q "$demo/mnt" || "$sdjfs" "$demo/archive" "$demo/mnt" --video --viewer

echo
"$sdjfs" info "$demo/archive"
echo
(cd "$demo/mnt" && ls -lhd gate/*/* gate/2020-06-11/14/*T14-00-[01]*)
address=${demo//%/%25}
address=${address// /%20}
address=${address//#/%23}
address=${address//\?/%3F}
cat <<END

The sample is mounted on $demo/mnt. To play it, open this in a browser:

  file://$address/mnt/index.html#t=2020-06-11T14:05:13Z

Or open its folders in any image viewer or video player, or try:

  rsync -a ${demo@Q}/mnt/gate/2020-06-11/14 .

To unmount:

  fusermount3 -u ${demo@Q}/mnt
END
