# shellcheck shell=bash
# Shared by the scripts, which source it. Moves to the top of the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# shellcheck disable=SC2034  # Used by the scripts.
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

is_installed() {
    [ "$(dpkg-query --show --showformat '${db:Status-Status}' "$1" 2>/dev/null)" = installed ]
}

# Installs those of the given Debian packages that are missing.
install_packages() {
    local package missing=()
    for package in "$@"; do
        is_installed "$package" || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if ! command -v apt-get >/dev/null; then
        echo "This is no Debian or Ubuntu. Make sure that you have: ${missing[*]}" >&2
        return 0
    fi
    echo "Installing ${missing[*]}" >&2
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Installs what building and mounting need, and any further packages.
prepare() {
    install_packages fuse3 gcc libc6-dev "$@"
    if [ -e /dev/fuse ] && [ ! -w /dev/fuse ]; then
        echo "Giving /dev/fuse its usual mode, 0666, which udev has not set here" >&2
        as_root chmod 0666 /dev/fuse
    fi
}

# The package starts a file server, which is stopped again: tests and checks run one of their own.
install_samba() {
    if is_installed samba; then return 0; fi
    install_packages samba
    if is_installed samba && [ -d /run/systemd/system ]; then
        as_root systemctl disable --now smbd nmbd
    fi
}

# Installs Chromium, and the packages that check the viewer's page and drive it. They need Node 20.19;
# where the system's is older, a newer one goes into the target folder.
prepare_browser() {
    [ -n "${CHROMIUM:-}" ] || command -v chromium >/dev/null || install_packages chromium
    command -v npm >/dev/null || install_packages nodejs npm
    if ! printf '%s\n' v20.19 "$(node --version)" | sort --version-sort --check=quiet; then
        npm install --silent --no-audit --no-fund --prefix "$target/node" node@22
        PATH=$target/node/node_modules/.bin:$PATH
    fi
    [ node_modules/.package-lock.json -nt package-lock.json ] || npm ci --silent --no-audit --no-fund
}
