#!/usr/bin/env bash
# Prints the licence notices of all that is compiled into sdjfs on this machine. Whoever passes on the binary
# must pass these on with it.
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"

install_packages jq
host=$(rustc --print host-tuple)
linked=$(cargo tree --locked --edges normal,no-proc-macro --prefix none --format '{p}' | cut -d ' ' -f 1,2 | sort -u)

cat <<END
sdjfs contains the following software of others.

This software is based in part on the work of the Independent JPEG Group.

It contains Rust's standard library (MIT or Apache-2.0, copyright The Rust Project Developers), and SQLite
and the IANA time zone database, which are in the public domain.
END

cargo metadata --locked --format-version 1 --filter-platform "$host" |
    jq --raw-output '.packages[] | select(.source) | ["\(.name) v\(.version)", .license, .manifest_path] | @tsv' |
    while IFS=$'\t' read -r crate licence manifest; do
        grep --quiet --fixed-strings --line-regexp "$crate" <<<"$linked" || continue
        printf '\n\n======== %s (%s) ========\n\n' "$crate" "$licence"
        find "$(dirname "$manifest")" -maxdepth 1 -type f -regextype posix-extended \
            -iregex '.*/((un)?licen[cs]e|copying|copyright|notice)[^/]*' -print0 | sort -z | xargs -0 --no-run-if-empty cat
    done
