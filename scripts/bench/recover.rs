//! `recover`, beside reading and copying the same image.

use std::fs::{self, File};
use std::io::{BufWriter, Write};

use rig::recorder::{Frame, LAYOUTS, ms, noise, picture};

use crate::measure::Cache::Cold;
use crate::measure::{Job, Versus, compare, fastest, once, print_all};
use crate::mounts::LoopDevice;
use crate::pictures::{self, ARCHIVE};
use crate::shell::{most_memory, seconds, sh};
use crate::{Bench, data, drive, table};

const NO_FOOTAGE: &str = "recover/noise.img";
const FALSE_HEADERS: &str = "recover/false.img";
const FRAGMENTS: &str = "recover/fragments.img";
/// The gigabyte of the section `pictures`, in shuffled fragments.
const FOOTAGE: &str = "pictures/disk.img";

const IMAGE_BYTES: usize = 2 << 30;
const MEGABYTE: usize = 1 << 20;
const FRAGMENT_BYTES: usize = 16 * MEGABYTE;

fn write_image(path: &str, parts: impl Iterator<Item = Vec<u8>>) {
    let mut image = BufWriter::new(File::create(path).unwrap());
    parts.for_each(|part| image.write_all(&part).unwrap());
    image.flush().unwrap();
}

pub fn make_data(bench: &Bench) {
    pictures::make_data(bench);
    let recording = fs::read(format!("{ARCHIVE}/a.sdj")).unwrap();
    let mut fragments = Vec::from_iter(recording.chunks_exact(FRAGMENT_BYTES));
    fastrand::Rng::with_seed(1).shuffle(&mut fragments);
    write_image(FOOTAGE, fragments.into_iter().map(Vec::from));

    data::once("recover", || {
        sh("mkdir recover");
        let megabytes = || 0..(IMAGE_BYTES / MEGABYTE) as u64;
        write_image(NO_FOOTAGE, megabytes().map(|seed| noise(seed, MEGABYTE)));

        // Each sector starts like a frame of its own length, whose end is not where it says.
        let start = ms("2020-06-11T14:00");
        let false_header = |number: usize| {
            let record = LAYOUTS[0].record(&Frame::sized(start, 1000 + 97 * number));
            record[..512].to_vec()
        };
        let megabyte = Vec::from_iter((0..MEGABYTE / 512).flat_map(false_header));
        write_image(FALSE_HEADERS, megabytes().map(|_| megabyte.clone()));

        // Each has the end of a split record, a whole one and the start of the next, and then a sector of zeros.
        // All are of one length, so the times must leave each just one that may follow it.
        let mut jpeg = picture(8, 8);
        let without_jpeg = LAYOUTS[0].record(&Frame::default()).len();
        jpeg.resize(768 - without_jpeg, 0);
        let record = |number: i64| {
            LAYOUTS[0].record(&Frame {
                ms: start + 1100 * (number / 2) + 900 * (number % 2),
                jpeg: jpeg.clone(),
                ..Frame::default()
            })
        };
        let fragment = |place: i64| {
            let first = 2 * (place * 7919 % 1_000_000);
            let mut bytes = Vec::from_iter((first..first + 3).flat_map(record));
            bytes[2048..].fill(0);
            bytes.resize(2560, 0);
            bytes.split_off(512)
        };
        write_image(FRAGMENTS, (0..1_000_000).map(fragment));
    });
}

/// `status` is what it must end with.
fn recover(image: &str, status: u8) -> String {
    format!("sdjfs recover {image} out 2>&1 || test $? = {status}")
}

pub fn run(bench: &Bench) {
    let job = |image: &str, status: u8| Job::direct(image, &recover(image, status));
    // `recover` ends only when all is on the disk, so the copy is flushed too.
    let copy_and_check =
        format!("cp {FOOTAGE} out; sync -f out; sdjfs verify --pictures {ARCHIVE}");
    let footage = Versus {
        work: "1 GB of footage",
        ours: job(FOOTAGE, 3),
        against: "`cp`, `verify --pictures`",
        theirs: Job::direct(FOOTAGE, &copy_and_check),
        cache: Cold,
        target: Some(1.25),
    };
    print_all(bench, "Recovering from an image", vec![footage]);

    let cat = Job::direct(NO_FOOTAGE, &format!("cat {NO_FOOTAGE}"));
    let best = compare(bench, &[job(NO_FOOTAGE, 1), cat], Cold, fastest);
    table::row(
        "2 GB without footage, cold",
        best[0],
        "s",
        ("`cat`", best[1].value),
        1.25,
    );
    let false_headers = compare(bench, &[job(FALSE_HEADERS, 1)], Cold, fastest)[0];
    table::row(
        "2 GB of false headers, cold",
        false_headers,
        "s",
        ("without footage", best[0].value),
        3.0,
    );

    let command = format!("sdjfs recover {FRAGMENTS} out");
    let memory = once(bench, || vec![most_memory(&command, 3)])[0];
    table::limited("memory for a million fragments", memory, "MiB", 256.0);

    for (title, image, status) in [
        ("2 GB of false headers", FALSE_HEADERS, 1),
        ("1 GB of footage", FOOTAGE, 3),
    ] {
        let _drive = drive::spin_up(image);
        // A device that is attached anew has nothing in the page cache.
        let time = |command: &dyn Fn(&str) -> String| {
            sh("rm -rf out; sync");
            seconds(&command(&LoopDevice::attach(drive::FILE).path))
        };
        let ours = once(bench, || vec![time(&|device| recover(device, status))])[0];
        let cat = time(&|device| format!("cat {device}"));
        table::row(
            &format!("{title} on the modelled disk"),
            ours,
            "s",
            ("`cat`", cat),
            None,
        );
    }
}
