//! Random cameras record onto a random disk that has been full, with or without file records, and parts of it are
//! then overwritten.

use rig::ntfs::{OldFile, TOP, Table};

use super::*;

/// The file table lies at the start of the volume, and has room for so many bytes.
const TABLE: usize = 256 << 10;

struct Written {
    camera: usize,
    hour: i64,
    shot: Shot,
    /// The numbers of its clusters.
    clusters: Vec<usize>,
    is_in_use: bool,
}

struct Disk {
    image: Vec<u8>,
    volume: usize,
    cluster: usize,
    /// The next to be used comes last.
    free: Vec<usize>,
    files: Vec<Written>,
}

impl Disk {
    fn new(random: &mut fastrand::Rng) -> Self {
        let (volume, cluster) = (512 * random.usize(..300), 512 << random.usize(..6));
        let all = Vec::from_iter(TABLE / cluster..(TABLE + (4 << 20)) / cluster);
        let mut holes = Vec::from_iter(all.chunks(random.usize(1..=(64 << 10) / cluster)));
        random.shuffle(&mut holes);
        let free = holes.into_iter().flatten().rev().copied().collect();
        Self {
            image: vec![0; volume + TABLE + (4 << 20)],
            volume,
            cluster,
            free,
            files: Vec::new(),
        }
    }

    fn place(&self, file: &Written, offset: usize) -> usize {
        self.volume + file.clusters[offset / self.cluster] * self.cluster + offset % self.cluster
    }

    /// The files grow in turns of so many clusters.
    fn record(&mut self, mut files: Vec<Written>, turn: usize) {
        for start in (0..).step_by(turn).take(1000) {
            for file in &mut files {
                let len = file.shot.frames.last().unwrap().1.end;
                for bytes in file.shot.bytes[..len]
                    .chunks(self.cluster)
                    .skip(start)
                    .take(turn)
                {
                    let number = self.free.pop().unwrap();
                    self.image[self.volume + number * self.cluster..][..bytes.len()]
                        .copy_from_slice(bytes);
                    file.clusters.push(number);
                }
            }
        }
        self.files.extend(files);
    }

    fn delete(&mut self, hour: i64) {
        for file in self.files.iter_mut().filter(|file| file.hour == hour) {
            file.is_in_use = false;
            self.free.extend(file.clusters.iter().rev());
        }
    }

    /// Some deleted files have lost their records to later ones.
    fn add_file_records(&mut self, random: &mut fastrand::Rng, cameras: usize) {
        let mut table = Table::default();
        let folders = Vec::from_iter(
            (0..cameras).map(|camera| table.add_folder(TOP, &format!("cam{camera}"))),
        );
        // The recorder's clock and that of its files agree only on some disks.
        let late = if random.bool() { 0 } else { 1000 * HOUR };
        for file in self
            .files
            .iter()
            .filter(|file| file.is_in_use || random.bool())
        {
            let runs = Vec::from_iter(
                file.clusters
                    .chunk_by(|a, b| a + 1 == *b)
                    .map(|run| run[0]..run[0] + run.len()),
            );
            let [first, last] =
                [file.shot.frames.first(), file.shot.frames.last()].map(Option::unwrap);
            table.add_file(&OldFile {
                folder: folders[file.camera],
                name: &format!("{:02}.sdj", file.hour),
                is_in_use: file.is_in_use,
                written: first.0.ms + late..last.0.ms + late,
                len: last.1.end,
                cluster: self.cluster,
                runs: &runs,
            });
        }
        self.image[self.volume + 1024..][..table.bytes.len()].copy_from_slice(&table.bytes);
    }

    fn has(&self, file: &Written, bytes: Range<usize>) -> bool {
        bytes
            .into_iter()
            .all(|offset| self.image[self.place(file, offset)] == file.shot.bytes[offset])
    }

    fn has_in_one_piece(&self, file: &Written, bytes: Range<usize>) -> bool {
        self.image[self.place(file, bytes.start)..].starts_with(&file.shot.bytes[bytes])
    }
}

fn random_disk_is_accounted_for(seed: u64) {
    let random = &mut fastrand::Rng::with_seed(seed);
    let mut disk = Disk::new(random);
    let (cameras, layout, kept_hours) = (
        random.usize(1..5),
        LAYOUTS[random.usize(..LAYOUTS.len())],
        random.i64(1..5),
    );
    let widths = Vec::from_iter((0..cameras).map(|_| [64, 64, 80][random.usize(..3)]));
    let phases = Vec::from_iter((0..cameras).map(|_| {
        if random.bool() {
            0
        } else {
            random.i64(0..1000)
        }
    }));
    let turn = random.usize(1..=(32 << 10) / disk.cluster);
    for hour in 0..4 {
        disk.delete(hour - kept_hours);
        let file = |camera: usize| {
            let start = ms("2020-06-11T00:00") + hour * HOUR + phases[camera];
            let frame = |second: i64| Frame {
                jpeg: grainy(random, widths[camera], 64),
                ..Frame::at(start + 1000 * second)
            };
            Written {
                camera,
                hour,
                shot: shoot(layout, (0..40).map(frame)),
                clusters: Vec::new(),
                is_in_use: true,
            }
        };
        let files = (0..cameras).map(file).collect();
        disk.record(files, turn);
    }
    let has_records = random.u8(..3) > 0;
    if has_records {
        disk.add_file_records(random, cameras);
    }
    let overwritten = random.usize(..3) * 10;
    for _ in 0..overwritten {
        let (start, len) = (
            disk.volume + TABLE + 512 * random.usize(..8000),
            512 * random.usize(1..60),
        );
        let filling = if random.bool() {
            vec![0; len]
        } else {
            noise(random.u64(..), len)
        };
        disk.image[start..start + len].copy_from_slice(&filling);
    }

    // What must come out, and how many headers survive: whole, and as far as their types.
    let (mut owed, mut whole_headers, mut types) = (Vec::new(), 0, 0);
    let mut truth = HashMap::new();
    // Only the start of a file tells where the volume starts.
    let has_start = |file: &Written| file.is_in_use && disk.has(file, 0..64);
    let has_records = has_records && disk.files.iter().any(has_start);
    for file in &disk.files {
        for (frame, bytes) in &file.shot.frames {
            let header = bytes.start..bytes.end - 4 - frame.jpeg.len() + 3;
            whole_headers += usize::from(disk.has_in_one_piece(file, header));
            types += usize::from(disk.has(file, bytes.start..bytes.start + 1));
            let is_joinable = has_records && file.is_in_use && disk.has(file, bytes.clone());
            owed.extend(
                (is_joinable || disk.has_in_one_piece(file, bytes.clone())).then_some(&frame.jpeg),
            );
            truth.insert(&frame.jpeg, (file, frame));
        }
    }
    let site = site_with(&disk.image);
    if owed.is_empty() {
        site.sh("sdjfs recover disk.img found")
            .status(1)
            .says("FAT and exFAT");
        return;
    }
    site.sh("sdjfs recover disk.img found || test $? = 3")
        .status(0);

    let tree = recovered(&site);
    let (mut camera_of_folder, mut folder_of_camera) = (HashMap::new(), HashMap::new());
    for (path, jpeg) in &tree {
        let (folder, rest) = path.split_once('/').unwrap();
        let (file, frame) = truth
            .get(jpeg.as_ref().unwrap())
            .unwrap_or_else(|| panic!("{path} is a wrong frame"));
        assert_eq!(rest, path_of(frame));
        assert_eq!(
            *camera_of_folder.entry(folder).or_insert(file.camera),
            file.camera,
            "{folder} has two cameras"
        );
        if has_records && file.is_in_use && overwritten == 0 {
            assert_eq!(
                *folder_of_camera.entry(file.camera).or_insert(folder),
                folder,
                "a camera has two folders"
            );
        }
    }
    let found = BTreeSet::from_iter(tree.values().flatten());
    assert_eq!(found.len(), tree.len(), "a frame is there twice");
    assert_eq!(
        owed.iter().filter(|jpeg| !found.contains(**jpeg)).count(),
        0,
        "frames are missing"
    );
    let counted = found.len() + lost_frames(&site);
    assert!(
        (whole_headers..=types).contains(&counted),
        "{counted} are accounted for, of {whole_headers} to {types}"
    );
    for row in csv::Reader::from_path(site.path("found/recovered.csv"))
        .unwrap()
        .records()
        .map(Result::unwrap)
    {
        let camera = camera_of_folder[row[0].split('/').next().unwrap()];
        assert!(
            row[6].is_empty() || row[6].starts_with(&format!("cam{camera}/")),
            "a wrong old path: {row:?}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn random_disks_that_have_been_full(seed: u64) {
        random_disk_is_accounted_for(seed);
    }
}
