#!/usr/bin/env bash
# Usage: sandbox.sh SDJFS SCRIPT. Runs as root in new mount, process and network namespaces, so SCRIPT
# may change fstab, fuse.conf and /dev/fuse, and nothing that it starts or mounts outlives it.
set -euo pipefail

# Copies of other tests' mounts would keep their drivers alive.
awk '$3 ~ /^fuse(\.|$)/ { print $2 }' /proc/self/mounts | tac | while read -r point; do
    umount --lazy --no-canonicalize --internal-only "$point" || true
done

exec 3<"$1"
mkdir scratch
for folder in scratch /usr/local/bin /run; do
    mount -t tmpfs -o mode=755 tmpfs "$folder"
done
cat <&3 >/usr/local/bin/sdjfs
chmod 755 /usr/local/bin/sdjfs
mknod -m 666 scratch/fuse c 10 229
mount --bind scratch/fuse /dev/fuse
for file in fstab fuse.conf; do
    touch "scratch/$file"
    mount --bind "scratch/$file" "/etc/$file"
done
ip link set lo up

# Each account has a cache folder of its own. The places that root may fall back on are covered.
mkdir caches
mount -t tmpfs -o mode=755 tmpfs caches
for account in root daemon nobody; do
    install -d -m 700 -o "$account" "caches/$account"
done
export caches=$PWD/caches
export HOME=/root XDG_CACHE_HOME=$caches/root
mount -t tmpfs -o mode=755 tmpfs /var/cache
[ -d /root/.cache ] || mount -t tmpfs -o mode=700 tmpfs /root
mount -t tmpfs -o mode=700,X-mount.mkdir tmpfs /root/.cache

# Two accounts that every Debian has.
as_ann() { XDG_CACHE_HOME=$caches/daemon setpriv --reuid daemon --regid daemon --clear-groups "$@"; }
as_bob() { XDG_CACHE_HOME=$caches/nobody setpriv --reuid nobody --regid nogroup --clear-groups "$@"; }
fails() { if "$@"; then echo "should have failed: $*" >&2 && exit 99; fi; }
export -f as_ann as_bob fails
export PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin LC_ALL=C.UTF-8
bash -euxo pipefail -c "$2"
