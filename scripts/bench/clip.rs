//! An `.mp4`, beside the same ffmpeg doing the same encoding from a file.

use std::fs;
use std::path::Path;

use rig::recorder::{Frame, LAYOUTS, Recording, ms, picture};

use crate::measure::Cache::Warm;
use crate::measure::{Job, Versus, once};
use crate::shell::sh;
use crate::{Bench, data, pictures, table};

const ARCHIVE: &str = "clip/archive";
const LONG_ARCHIVE: &str = "clip/long";
const START: &str = "2020-06-11T00:00";

/// It keeps what ffmpeg is given, and writes a script that gives it the same again.
const RECORDING_FFMPEG: &str = r#"#!/bin/bash
PATH=${PATH#*:}
if [ "$1" != -encoders ]; then
    cp .sdjfs-partial-*.ass* ../alone
    cat >../alone/input.mkv
    echo "ffmpeg -y ${*@Q} <input.mkv 2>/dev/null" >../alone/encode.sh
    exec <../alone/input.mkv
fi
exec ffmpeg "$@"
"#;

/// It takes the pictures and encodes nothing, so that hours pass in seconds. Then it notes our memory.
const IDLE_FFMPEG: &str = r#"#!/bin/bash
PATH=${PATH#*:}
[ "$1" != -encoders ] || exec ffmpeg "$@"
cat >/dev/null
awk '/VmHWM/ { print $2 / 1024 }' /proc/$PPID/status >../memory
"#;

pub fn make_data(bench: &Bench) {
    sh("rm -rf clip; mkdir -p clip/{alone,out}");
    let pictures = pictures::pictures(bench.stills.as_deref());
    let small = [picture(32, 24)];
    for (camera, late) in [("gate", 0), ("yard", 100)] {
        let record = |archive: &str, hour: i64, frames: i64, pictures: &[Vec<u8>]| {
            let start = ms(START) + hour * 3_600_000 + late;
            let frame = |number: i64| Frame {
                jpeg: pictures[number as usize / 50 % pictures.len()].clone(),
                ..Frame::at(start + 200 * number)
            };
            let stem = Path::new(archive).join(format!("{camera}/{hour}"));
            let recording = Recording::new(&stem, LAYOUTS[0]);
            recording.append((0..frames).map(frame));
            data::backdate(&recording, start + 200 * frames);
        };
        record(ARCHIVE, 0, 600, &pictures);
        (0..48).for_each(|hour| record(LONG_ARCHIVE, hour, 18_000, &small));
    }
}

/// Runs an export with `script` in the place of ffmpeg.
fn export_with(script: &str, arguments: &str) {
    sh("mkdir -p clip/bin; rm -f clip/out/*");
    fs::write("clip/bin/ffmpeg", script).unwrap();
    sh(&format!(
        "chmod +x clip/bin/ffmpeg; PATH=$PWD/clip/bin:$PATH sdjfs export {arguments} clip/out/a.mp4 2>&1 || true"
    ));
}

pub fn run(bench: &Bench) {
    table::title("Two cameras as an `.mp4`");
    export_with(RECORDING_FFMPEG, ARCHIVE);
    let row = Versus {
        work: "two minutes",
        ours: Job::direct(ARCHIVE, &format!("sdjfs export {ARCHIVE} out/a.mp4")),
        against: "ffmpeg alone",
        theirs: Job::direct("clip/alone", "cd clip/alone; bash encode.sh"),
        cache: Warm,
        target: Some(1.2),
    };
    row.print(bench);
    let memory_until = |until: &str| {
        export_with(IDLE_FFMPEG, &format!("--to {until} {LONG_ARCHIVE}"));
        sh("cat clip/memory; rm clip/memory").parse().unwrap()
    };
    let memory = once(bench, || {
        ["2020-06-13", "2020-06-11T12:00"].map(memory_until).into()
    });
    table::row(
        "memory for 1,728,000 frames",
        memory[0],
        "MiB",
        ("432,000", memory[1].value),
        None,
    );
}
