#!/usr/bin/env bash
# Installs what the tests need, then runs rustfmt, clippy, shellcheck and the tests.
# Arguments go to the test programs, as in: scripts/test.sh damage
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"

had_samba=$(is_installed samba && echo yes || echo no)
prepare attr bindfs bsdutils ffmpeg iproute2 libxml2-utils rsync samba shellcheck smbclient strace
if [ "$had_samba" = no ] && [ -d /run/systemd/system ]; then
    # The package starts a file server. The tests run one of their own, cut off from the network.
    as_root systemctl disable --now smbd nmbd
fi
{ cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1 || rustup component add rustfmt clippy

cargo fmt --check
cargo fmt --check --manifest-path .fuzz/Cargo.toml
shellcheck --external-sources .ci/run scripts/*.sh tests/it/system/*.sh
cargo clippy --locked --all-targets -- -D warnings
cargo clippy --locked --manifest-path .fuzz/Cargo.toml --target-dir "$target" --no-default-features -- -D warnings
cargo test --locked --no-run
# The tests in tests/it/system use sudo; ask for its password now.
as_root true
# Most tests wait for a timeout or a child, so more of them run at once than there are cores.
cargo test --locked -- --test-threads 6 "$@"
