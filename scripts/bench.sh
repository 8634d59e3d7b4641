#!/usr/bin/env bash
# Measures sdjfs beside plain files, squashfuse_ll and ratarmount, and prints Markdown tables.
# Usage: scripts/bench.sh [--runs N] [--no-peers] [hour] [stills] [listing] [commands] [scale] [slow]
# It needs 15 GB in the target folder, and root's rights to drop the page cache. Run nothing beside it.
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"

prepare rsync squashfuse squashfs-tools python3-venv
data=$target/bench-data
if [ ! -x "$data/python/bin/ratarmount" ]; then
    python3 -m venv "$data/python"
    "$data/python/bin/pip" install --quiet ratarmount
fi
PATH=$data/python/bin:$PATH cargo bench --locked --quiet --bench bench -- "$data" "$@"
