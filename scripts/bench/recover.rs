//! `recover`, beside reading and copying the same image.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::os::unix::fs::FileExt;

use rig::ntfs::{OldFile, TOP, Table};
use rig::recorder::{Frame, HOUR, LAYOUTS, ms, noise, picture};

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

/// The same stills from four cameras, in pieces that are smaller than a frame, with their file records.
const PIECES: &str = "pieces/footage.img";
const FILE_RECORDS: &str = "pieces/records.img";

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

    data::once("pieces", || {
        sh("mkdir pieces");
        let stills = pictures::pictures(bench.stills.as_deref());
        let frames = (30 * MEGABYTE) / (stills.iter().map(Vec::len).sum::<usize>() / stills.len());
        write_ntfs(PIECES, 32, 32 << 10, |start| {
            recording_of(start, stills.iter().cycle().take(frames))
        });
        let mut jpeg = picture(8, 8);
        jpeg.resize(700, 0);
        write_ntfs(FILE_RECORDS, 100_000, 2048, |start| {
            recording_of(start, [&jpeg; 27])
        });
    });
}

fn recording_of<'a>(start: i64, pictures: impl IntoIterator<Item = &'a Vec<u8>>) -> Vec<u8> {
    let record = |(number, jpeg): (i64, &Vec<u8>)| {
        LAYOUTS[0].record(&Frame {
            ms: start + 200 * number,
            jpeg: jpeg.clone(),
            ..Frame::default()
        })
    };
    (0..).zip(pictures).flat_map(record).collect()
}

/// Writes a disk with so many `files` of four cameras, all in shuffled clusters. `contents` is given a file's hour,
/// and makes them all equally long.
fn write_ntfs(path: &str, files: usize, cluster: usize, contents: impl Fn(i64) -> Vec<u8>) {
    let start = ms("2020-06-11T00:00");
    let clusters = contents(start).len().div_ceil(cluster);
    let table_clusters = (1024 * (files * clusters.div_ceil(40) + 4)).div_ceil(cluster);
    let mut places = Vec::from_iter(table_clusters..table_clusters + files * clusters);
    fastrand::Rng::with_seed(1).shuffle(&mut places);
    let (image, mut table) = (File::create(path).unwrap(), Table::default());
    image
        .set_len(((table_clusters + places.len()) * cluster) as u64)
        .unwrap();
    let folders = ["a", "b", "c", "d"].map(|name| table.add_folder(TOP, name));
    for (number, places) in places.chunks(clusters).enumerate() {
        let hour = start + (number / 4) as i64 * HOUR + (number % 4) as i64;
        let bytes = contents(hour);
        for (piece, place) in bytes.chunks(cluster).zip(places) {
            image.write_all_at(piece, (place * cluster) as u64).unwrap();
        }
        table.add_file(&OldFile {
            folder: folders[number % 4],
            name: &format!("{}.sdj", number / 4),
            is_in_use: true,
            written: hour..hour + HOUR,
            len: bytes.len(),
            cluster,
            runs: &Vec::from_iter(places.iter().map(|place| *place..place + 1)),
        });
    }
    image.write_all_at(&table.bytes, 0).unwrap();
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
    table::limited("memory for a million fragments", memory, "MiB", 200.0);

    // The baseline may not join pieces, so it would do other work.
    let joined = most_memory(&format!("sdjfs recover {FILE_RECORDS} out"), 0);
    table::limited(
        "the same in 100,000 file records",
        joined.into(),
        "MiB",
        200.0,
    );

    for (title, image, status, target) in [
        ("2 GB of false headers", FALSE_HEADERS, 1, Some(1.25)),
        ("1 GB of footage", FOOTAGE, 3, None),
        ("1 GB of footage in pieces", PIECES, 0, Some(2.5)),
    ] {
        let _drive = drive::spin_up(image);
        // A device that is attached anew has nothing in the page cache.
        let time = |command: &dyn Fn(&str) -> String| {
            sh("rm -rf out; sync");
            let device = LoopDevice::attach(drive::FILE);
            // A real disk is far larger than the page cache, which must therefore not serve the second pass.
            let forget = format!(
                "while sleep 1; do blockdev --flushbufs {}; done",
                device.path
            );
            seconds(&format!(
                "{forget} >/dev/null 2>&1 & trap 'kill $!' EXIT; {}",
                command(&device.path)
            ))
        };
        let recovering = || time(&|device| recover(device, status));
        // The baseline may not join pieces here either.
        let ours = match image {
            PIECES => recovering().into(),
            _ => once(bench, || vec![recovering()])[0],
        };
        let cat = time(&|device| format!("cat {device}"));
        table::row(
            &format!("{title} on the modelled disk"),
            ours,
            "s",
            ("`cat`", cat),
            target,
        );
    }
}
