#!/usr/bin/env bash
# Installs what the tests need, then runs rustfmt, clippy, shellcheck, prettier, eslint, tsc and the tests.
# Arguments go to the test programs, as in: scripts/test.sh damage
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"

prepare attr bindfs bsdutils btrfs-progs e2fsprogs exfat-fuse exfatprogs ffmpeg fonts-dejavu-core iproute2 jq libimage-exiftool-perl \
    libxml2-utils ntfs-3g perl python3 rclone rsync shellcheck smbclient strace
install_samba
prepare_browser
{ cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1 || rustup component add rustfmt clippy

cargo fmt --check --all
cargo fmt --check --manifest-path .fuzz/Cargo.toml
shellcheck --external-sources .ci/run scripts/*.sh tests/it/system/*.sh
npm run --silent check
npm test --silent
cargo clippy --locked --workspace --all-targets -- -D warnings
cargo clippy --locked --manifest-path .fuzz/Cargo.toml --target-dir "$target" --no-default-features -- -D warnings
cargo test --locked --no-run
# The tests in tests/it/system use sudo; ask for its password now.
as_root true
# Most tests wait for a timeout or a child, so more of them run at once than there are cores.
cargo test --locked -- --test-threads 6 "$@"
