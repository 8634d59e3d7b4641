#!/usr/bin/env bash
# Tries sdjfs on real remote sources, all on this machine, and prints a Markdown table.
# Usage: scripts/check-remote.sh [SOURCE...] [WORK...]. By default, all of each.
#
#   sshfs     sshfs, with OpenSSH's sftp-server at the other end of a pipe
#   smb       rclone's mount of an smbd
#   webdav    rclone's mount of `rclone serve webdav`
#
#   same      compares the mount, video included, with a local export
#   list      `ls -l` of an hour of 216 MB
#   read      `ls | xargs cat` in that hour
#   video     the first megabyte of its video
#   export    `sdjfs export`
#   verify    `sdjfs verify`
#   growth    how long new frames of a recording take to show
#
# Each work gets a new server, new mounts and an empty catalog. From list to verify, a work may take
# three times as long as `cat` of the .sdj, plus 1.5 s. The exit status is 1 if anything is marked.
#
#   SDJFS           the binary; by default a release build is made
#   TIME_LIMIT      seconds after which a work is stopped; 20 by default
#   SSHFS_OPTIONS, RCLONE_OPTIONS, WEBDAV_OPTIONS
#                   further arguments for sshfs, `rclone mount` and `rclone serve webdav`
#
# By default sshfs remembers a file's size for 20 s, and rclone for 5 minutes at either end. So growth
# is tried with those caches set to one second.
sdjfs=${SDJFS:+$(realpath "$SDJFS")}
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"
export LC_ALL=C PATH=$PATH:/usr/sbin

time_limit=${TIME_LIMIT:-20}
read -ra sshfs_options <<<"${SSHFS_OPTIONS:-}"
read -ra rclone_options <<<"${RCLONE_OPTIONS:-}"
read -ra webdav_options <<<"${WEBDAV_OPTIONS:-}"
# rclone would take any RCLONE_ variable for a setting.
unset "${!RCLONE_@}"

hour=2020-06-11/14
frames_in_hour=3600
frames_per_step=10
recorder=$PWD/scripts/record.py

sources=()
works=()
for word in "$@"; do
    case $word in
    sshfs | smb | webdav) sources+=("$word") ;;
    same | list | read | video | export | verify | growth) works+=("$word") ;;
    *)
        echo "$word is no source or work; see the top of $0" >&2
        exit 2
        ;;
    esac
done
[ ${#sources[@]} -gt 0 ] || sources=(sshfs smb webdav)
[ ${#works[@]} -gt 0 ] || works=(same list read video export verify growth)

# Waits up to ten seconds for a command to succeed.
await() {
    local deadline=$((SECONDS + 10))
    until "$@" 2>/dev/null; do
        if [ $SECONDS -ge $deadline ]; then
            echo "Gave up waiting for: $*" >&2
            tail log >&2
            exit 1
        fi
        sleep 0.05
    done
}

free_port() {
    python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'
}

is_listening() {
    [ -n "$(ss --no-header --listening --tcp --numeric src "127.0.0.1:$1")" ]
}

# Runs a server or a driver in a process group of its own, until `stop_all`.
started=()
start() {
    setsid "$@" </dev/null >>log 2>&1 &
    started=($! "${started[@]}")
}

stop_all() {
    local group
    for group in "${started[@]}"; do
        kill -KILL -- "-$group" || true
    done
    for group in "${started[@]}"; do
        wait "$group" || true
    done
    started=()
    fusermount3 -uzq "$scratch/mnt" || true
    fusermount3 -uzq "$scratch/remote" || true
} 2>/dev/null

clean_up() {
    trap '' HUP INT TERM
    stop_all
    rm -rf --one-file-system "$scratch"
}

make_archives() {
    mkdir -p served/hour served/growing remote mnt
    ffmpeg -loglevel error -f lavfi -i testsrc=size=320x240 -frames:v 1 picture.jpg
    python3 "$recorder" served/hour/a picture.jpg 0 $frames_in_hour
    touch --date '2020-06-11 15:00Z' served/hour/a.*
    # Writing it back later would disturb the timings.
    sync served/hour/a.sdj
}

mount_sshfs() {
    printf '#!/bin/sh\nexec /usr/lib/openssh/sftp-server -R\n' >ssh
    chmod +x ssh
    start sshfs -f -o "ssh_command=$scratch/ssh" "${sshfs_options[@]}" "127.0.0.1:$scratch/served" remote
}

# Mounts a path of the remote `server`, which the lines on standard input describe.
mount_rclone() {
    cat >rclone.conf <<END
[server]
user = $user
pass = $(rclone obscure - <<<"$password")
$(cat)
END
    start rclone mount "${rclone_options[@]}" "server:$1" remote
}

mount_smb() {
    local port
    port=$(free_port)
    mkdir -p samba
    cat >smb.conf <<END
[global]
interfaces = 127.0.0.1
bind interfaces only = yes
smb ports = $port
load printers = no
private dir = $scratch/samba
lock directory = $scratch/samba
state directory = $scratch/samba
cache directory = $scratch/samba
pid directory = $scratch/samba
ncalrpc dir = $scratch/samba/rpc
log file = $scratch/samba/log
[served]
path = $scratch/served
END
    printf '%s\n' "$password" "$password" | pdbedit --configfile smb.conf --create --password-from-stdin "$user" >>log
    rm -f samba/smbd.pid
    start smbd --foreground --no-process-group --configfile smb.conf --log-basename "$scratch/samba"
    await is_listening "$port"
    mount_rclone served <<END
type = smb
host = 127.0.0.1
port = $port
END
}

mount_webdav() {
    local port
    port=$(free_port)
    start env RCLONE_USER="$user" RCLONE_PASS="$password" \
        rclone serve webdav --addr "127.0.0.1:$port" --read-only "${webdav_options[@]}" served
    await is_listening "$port"
    mount_rclone '' <<END
type = webdav
url = http://127.0.0.1:$port
END
}

# Ends all that ran before, and shows served/ as remote/ by way of the given source.
connect() {
    stop_all
    rm -rf cache exported
    case $1 in
    sshfs) mount_sshfs ;;
    smb) mount_smb ;;
    webdav) mount_webdav ;;
    esac
    await mountpoint -q remote
}

mount_sdjfs() {
    start "$sdjfs" -f "$@" mnt
    await mountpoint -q mnt
}

# Runs shell commands. Sets `took` to their milliseconds, and `outcome` to ok, stopped or failed.
measure() {
    local began=${EPOCHREALTIME/./} status=0
    start timeout --kill-after 1 "$time_limit" bash -euo pipefail -c "$1"
    wait $! 2>/dev/null || status=$?
    took=$(((${EPOCHREALTIME/./} - began) / 1000))
    kill -KILL -- "-$!" 2>/dev/null || true
    started=("${started[@]:1}")
    case $status in
    0) outcome=ok ;;
    124 | 137) outcome=stopped ;;
    *) outcome=failed && tail -n 3 log >&2 ;;
    esac
}

# Measures the time from the writing of more frames until the last of them can be read.
measure_growth() {
    local sshfs_options=(-o dcache_timeout=1 "${sshfs_options[@]}")
    local rclone_options=(--dir-cache-time 1s "${rclone_options[@]}")
    local webdav_options=(--dir-cache-time 1s "${webdav_options[@]}")
    rm -f served/growing/*
    python3 "$recorder" served/growing/a picture.jpg 0 $frames_per_step
    connect "$1"
    mount_sdjfs remote/growing
    measure "cat mnt/$hour/* >/dev/null"
    [ "$outcome" = ok ] || return 0
    python3 "$recorder" served/growing/a picture.jpg $frames_per_step $frames_per_step
    measure "until [ \$(ls mnt/$hour | wc -l) = $((2 * frames_per_step)) ] && cat mnt/$hour/* >/dev/null; do
        sleep 0.1
    done"
}

measure_work() {
    local source=$1 work=$2
    if [ "$work" = growth ]; then
        measure_growth "$source"
        return
    fi
    connect "$source"
    case $work in
    same | video) mount_sdjfs --video remote/hour ;;
    list | read) mount_sdjfs remote/hour ;;
    esac
    case $work in
    cat) measure "cat remote/hour/a.sdj >/dev/null" ;;
    same) measure "diff --recursive --brief --exclude SHA256SUMS expected mnt" ;;
    list) measure "test \$(ls -l mnt/$hour | grep -c jpg) = $frames_in_hour" ;;
    read) measure "cd mnt/$hour; ls | xargs cat >/dev/null" ;;
    video) measure "head --bytes 1M mnt/$hour.mov >/dev/null" ;;
    export) measure "${sdjfs@Q} export remote/hour exported" ;;
    verify) measure "${sdjfs@Q} verify remote/hour" ;;
    esac
}

in_seconds() {
    printf '%d.%02d' $(($1 / 1000)) $(($1 % 1000 / 10))
}

# Prints the cell of the last measurement, given the milliseconds that it may take.
print_cell() {
    local work=$1 allowed=$2 mark=
    if [ "$outcome" = failed ]; then
        mark=failed
    elif [ "$outcome" = stopped ]; then
        mark="stopped at $time_limit"
    elif [[ $work != @(cat|same|growth) && $took -gt $allowed ]]; then
        mark="$(in_seconds "$took"), over"
    fi
    if [ -n "$mark" ]; then
        printf ' **%s** |' "$mark"
        marks=$((marks + 1))
    elif [ "$work" = same ]; then
        printf ' yes |'
    else
        printf ' %s |' "$(in_seconds "$took")"
    fi
}

print_row() {
    local source=$1 work allowed
    printf '| %s |' "$source"
    measure_work "$source" cat
    allowed=$((3 * took + 1500))
    print_cell cat $allowed
    printf ' %s |' "$(in_seconds $allowed)"
    for work in "${works[@]}"; do
        measure_work "$source" "$work"
        print_cell "$work" $allowed
    done
    echo
}

prepare ffmpeg iproute2 openssh-sftp-server python3 rclone sshfs
install_samba
if [ -z "$sdjfs" ]; then
    cargo build --release --locked
    sdjfs=$target/release/sdjfs
fi

scratch=$(mktemp -d)
trap clean_up EXIT
trap 'exit 130' HUP INT TERM
cd "$scratch"
export XDG_CACHE_HOME=$scratch/cache RCLONE_CONFIG=$scratch/rclone.conf no_proxy=127.0.0.1
user=$(id -un)
password=$(head --bytes 12 /dev/urandom | base64)
make_archives
if [[ " ${works[*]} " = *" same "* ]]; then
    "$sdjfs" export --video served/hour expected 2>>log
fi

marks=0
columns=(source cat limit "${works[@]}")
echo "Times are in seconds."
echo
echo "|$(printf ' %s |' "${columns[@]}")"
echo "|$(printf ' --- |%.0s' "${columns[@]}")"
for source in "${sources[@]}"; do
    print_row "$source"
done
[ $marks = 0 ]
