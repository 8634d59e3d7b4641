#!/usr/bin/env bash
# Tries desktop programs on a mount: feh, a file manager's thumbnailer, ImageMagick, exiftool and mpv.
# Usage: scripts/check-clients.sh [ARCHIVE], the sample by default. Screenshots land in target/clients.
archive=${1:+$(realpath "$1")}
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"

prepare dbus feh imagemagick libglib2.0-bin libimage-exiftool-perl mpv tumbler xauth xvfb
cargo build --release --locked
sdjfs=$target/release/sdjfs
out=$target/clients
rm -rf "$out"
mkdir -p "$out"
cd "$out"
export XDG_CACHE_HOME=$out/cache
[ -n "$archive" ] || "$sdjfs" sample "${archive:=$out/archive}"
"$sdjfs" "$archive" mnt --video
trap 'fusermount3 -uz "$out/mnt"' EXIT

video=$(find "$out/mnt" -name '*.mov' -print -quit)
hour=${video%.mov}
frames=("$hour"/*.jpg)
export HOME=$out hour frame=${frames[0]}

# The commands in single quotes are expanded by the shell that runs them.
# shellcheck disable=SC2016
{
    [ "$(timeout 120 feh --loadable "$hour" | wc -l)" = ${#frames[@]} ]
    timeout 60 xvfb-run -a -s '-screen 0 1280x800x24' \
        sh -c 'feh --fullscreen --auto-zoom --draw-filename "$hour" & sleep 3; import -window root feh.png; kill $!'
    echo "ok: feh"

    timeout 60 dbus-run-session sh -c '
        gdbus call --session --dest org.freedesktop.thumbnails.Thumbnailer1 \
            --object-path /org/freedesktop/thumbnails/Thumbnailer1 \
            --method org.freedesktop.thumbnails.Thumbnailer1.Queue "[\"file://$frame\"]" "[\"image/jpeg\"]" normal default 0
        until ls cache/thumbnails/normal/*.png; do sleep 0.2; done' >/dev/null 2>&1
    echo "ok: tumbler"
}

[ "$(timeout 120 identify -format '%m\n' "${frames[@]}" | grep -c JPEG)" = ${#frames[@]} ]
timeout 60 convert "${frames[@]:0:4}" -resize 320x +append strip.png
echo "ok: ImageMagick"

[ "$(timeout 120 exiftool -quiet -s3 -ImageSize "$hour" | grep -c x)" = ${#frames[@]} ]
timeout 60 exiftool -s3 -CompressorID "$video" | grep -x jpeg >/dev/null
echo "ok: exiftool"

# Plays two frames from each of three places, the last of which lies before the second.
for start in 0 80% 30%; do
    places+=(--\{ "--start=$start" "$video" --\})
done
timeout 60 mpv --no-config --really-quiet --frames=2 --untimed --vo=image --vo-image-outdir=mpv "${places[@]}"
[ "$(cksum mpv/* | cut -d ' ' -f 1 | sort -u | wc -l)" -ge 3 ]
echo "ok: mpv"
