#!/usr/bin/env bash
# Runs each fuzz target for SECONDS (600 by default), side by side, with at most 1 GiB of memory each.
# Usage: scripts/fuzz.sh [SECONDS]. A finding lands in .fuzz/artifacts; turn it into a test.
set -euo pipefail
cd "$(dirname "$0")/.."

command -v cargo-fuzz >/dev/null || cargo install --locked cargo-fuzz
# The code under test has no `unsafe`, so it needs no sanitizer, and with that no nightly compiler.
options=(--fuzz-dir .fuzz --sanitizer none --debug-assertions)
cargo fuzz build "${options[@]}"

declare -A jobs
for target in $(cargo fuzz list --fuzz-dir .fuzz); do
    cargo fuzz run "${options[@]}" "$target" -- -max_total_time="${1:-600}" -timeout=10 \
        -rss_limit_mb=1024 -malloc_limit_mb=128 >".fuzz/target/$target.log" 2>&1 &
    jobs[$target]=$!
done
status=0
for target in "${!jobs[@]}"; do
    if wait "${jobs[$target]}"; then
        echo "$target: $(tail -n 1 ".fuzz/target/$target.log")"
    else
        tail -n 40 ".fuzz/target/$target.log"
        status=1
    fi
done
exit "$status"
