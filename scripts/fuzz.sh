#!/usr/bin/env bash
# Runs each fuzz target for SECONDS (600 by default), side by side, with at most 1 GiB of memory each.
# Usage: scripts/fuzz.sh [SECONDS]. A finding lands in .fuzz/artifacts; turn it into a test.
set -euo pipefail
cd "$(dirname "$0")/.."

command -v cargo-fuzz >/dev/null || cargo install --locked cargo-fuzz
# The code under test has no `unsafe`, so it needs no sanitizer, and with that no nightly compiler.
options=(--fuzz-dir .fuzz --sanitizer none --debug-assertions)
cargo fuzz build "${options[@]}"

# Mutation alone would not arrive at a date.
seed_times() {
    local text number=0
    mkdir -p .fuzz/corpus/times
    for text in '2020-11-01 01:30:00.5 -0700' 'Thu Jun 11 02:00:00 PM PDT 2020' '@1591884000.5' '9999-12-29 24:00' \
        '1 year 2 hours ago' 'yesterday 10pm' 'gate/2020-06-11/14/03.mov' '11 June 2020' '06/11/2020' 'UTC+5:30'; do
        number=$((number + 1))
        printf '2%s' "$text" >".fuzz/corpus/times/seed-$number"
    done
}

# Nor at a picture whose tables and data can be decoded.
seed_pictures() {
    local sample
    sample=$(mktemp -d)
    mkdir -p .fuzz/corpus/picture
    cargo run --quiet --locked -- sample "$sample/archive"
    cargo run --quiet --locked -- export --no-catalog --every 1h "$sample/archive" "$sample/frames"
    find "$sample/frames" -name '*.jpg' -exec cp {} .fuzz/corpus/picture \;
    rm -r "$sample"
}
seed_pictures

declare -A jobs
for target in $(cargo fuzz list --fuzz-dir .fuzz); do
    if [ "$target" = times ]; then seed_times; fi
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
