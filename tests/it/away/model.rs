//! Random parts of a growing archive fail and return under a mount. `SEED` and `CASES` try others, and more.

use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use fuser::Errno;

use crate::support::source::{Call, Flaky, Outage};
use crate::support::*;

const STEPS: usize = 10;
const CAMERAS: [&str; 3] = ["gate", "site/door", "site/yard"];
const PACE: i64 = 5 * 60_000;
/// What a mount knows of its archive is younger than this.
const FRESH: Duration = Duration::from_millis(1000);

struct Model<'a> {
    site: &'a Site,
    dice: Rng,
    /// Whether the archive's folders have the date before the camera.
    is_by_date: bool,
    /// Each camera's next frame is taken at this time.
    clocks: [i64; CAMERAS.len()],
    stems: Vec<String>,
    tree: Tree,
}

impl Model<'_> {
    fn record(&mut self, camera: usize, count: usize) {
        for _ in 0..count {
            let frame = Frame::sized(self.clocks[camera], self.dice.usize(..6000));
            self.clocks[camera] += PACE;
            let (name, path) = (CAMERAS[camera], path_of(&frame));
            let (day, hour) = (&path[..10], &path[11..13]);
            let stem = match self.is_by_date {
                true => format!("{day}/{name}/{hour}"),
                false => format!("{name}/{day}/{hour}"),
            };
            self.site.recording(&stem).append([&frame]);
            self.stems.push(stem);
            self.tree.extend(tree_of(name, [&frame]));
        }
    }

    fn outage(&mut self) -> Outage {
        // The newest recordings are the likeliest, since they fail while they grow.
        let back = self.dice.usize(..self.stems.len()) / [1, 20][self.dice.usize(..2)];
        let stem = Path::new(&self.stems[self.stems.len() - 1 - back]);
        let mut places = Vec::from_iter(stem.ancestors().map(Path::to_owned));
        places.extend(["sdj", "sdj", "stx"].map(|ending| stem.with_extension(ending)));
        let start = self.dice.u64(..30_000);
        let calls = [
            Call::Stat,
            Call::List,
            Call::Open,
            Call::Read(0..u64::MAX),
            Call::Read(start..start + 9000),
        ];
        Outage {
            prefix: places[self.dice.usize(..places.len())]
                .display()
                .to_string(),
            call: calls.get(self.dice.usize(..=calls.len())).cloned(),
            errno: self.dice.choice([Errno::EIO, Errno::EACCES, Errno::ESTALE]),
        }
    }

    /// Every folder must list all its true names and no other, or else have the marker and end with an error.
    fn check(&self, story: &str) {
        let mut truth: BTreeMap<&Path, BTreeSet<String>> = BTreeMap::new();
        for path in self
            .tree
            .keys()
            .flat_map(|path| Path::new(path).ancestors())
        {
            if let Some((parent, name)) = path.parent().zip(path.file_name()) {
                truth
                    .entry(parent)
                    .or_default()
                    .insert(name.display().to_string());
            }
        }
        let mut pending = vec![PathBuf::new()];
        while let Some(folder) = pending.pop() {
            let (mut listed, has_failed) = match listing(&self.site.mnt.join(&folder)) {
                Ok((listed, has_failed)) => (BTreeSet::from_iter(listed), has_failed),
                Err(error)
                    if error.raw_os_error() == Some(libc::EIO) && folder != Path::new("") =>
                {
                    continue;
                }
                Err(error) => panic!("{folder:?}: {error}\n{story}"),
            };
            assert_eq!(listed.remove(MARKER), has_failed, "{folder:?}\n{story}");
            listed.retain(|name| !name.starts_with("index") && !name.ends_with(".mov"));
            let whole = &truth[folder.as_path()];
            assert!(
                listed == *whole || has_failed && listed.is_subset(whole),
                "{folder:?} lists {listed:?}, not {whole:?}\n{story}\n{}",
                self.site.log()
            );
            let below = listed.into_iter().map(|name| folder.join(name));
            pending.extend(below.filter(|path| truth.contains_key(path.as_path())));
        }
    }
}

/// The copies that are kept with `rsync --delete`: of everything, and of frames and videos alone.
const MIRRORS: [(&str, &str); 2] = [
    ("copy", ""),
    (
        "filtered",
        "--exclude 'unreadable*' --exclude 'index*' --include '*/' --include '*.jpg' --include '*.mov' --exclude '*'",
    ),
];

impl Model<'_> {
    /// Returns whether both copies were brought up to date without an error. No file may leave a copy, and a frame or a
    /// video may only be replaced by the whole one.
    fn mirror(&self, story: &str) -> bool {
        let mut has_succeeded = true;
        for (name, filter) in MIRRORS {
            let before = read_tree(&self.site.path(name)).unwrap_or_default();
            // A provisional script of the viewer may be one of a camera that proves not to exist.
            let is_lasting =
                |path: &&String| self.site.path(name).join(path).metadata().unwrap().mtime() > 0;
            let lasting = Vec::from_iter(before.keys().filter(is_lasting));
            has_succeeded &= self
                .site
                .sh(&format!("rsync -a --delete {filter} mnt/ {name}"))
                .status
                == 0;
            let after = read_tree(&self.site.path(name)).unwrap_or_default();
            for path in lasting {
                assert!(
                    after.contains_key(path),
                    "{path} was deleted from {name}\n{story}"
                );
            }
            for (path, bytes) in after
                .iter()
                .filter(|(path, bytes)| before.get(*path) != Some(bytes))
            {
                let is_whole = match path.strip_suffix(".mov") {
                    Some(hour) => {
                        let frames = self
                            .tree
                            .iter()
                            .filter(|(frame, _)| frame.starts_with(hour));
                        let pictures =
                            Vec::from_iter(frames.flat_map(|(_, jpeg)| jpeg.clone().unwrap()));
                        memchr::memmem::find(bytes.as_ref().unwrap(), &pictures).is_some()
                    }
                    None => path.starts_with("index") || self.tree.get(path) == Some(bytes),
                };
                assert!(is_whole, "{path} in {name} is not whole\n{story}");
            }
        }
        has_succeeded
    }
}

fn run(seed: u64) {
    let (site, mut dice) = (Site::new(), Rng::with_seed(seed));
    let mut model = Model {
        site: &site,
        is_by_date: dice.bool(),
        dice: dice.fork(),
        clocks: [ms("2020-06-11T19:00"); CAMERAS.len()],
        stems: Vec::new(),
        tree: Tree::new(),
    };
    (0..CAMERAS.len()).for_each(|camera| model.record(camera, dice.usize(20..70)));
    site.sh("find archive -exec touch -d 2021-01-01 {} +")
        .status(0);
    let disk = Flaky::new(&site.archive, &site.path("disk"));
    if dice.bool() {
        site.sh("sdjfs index disk").status(0);
    }
    let driver = site.mount_from("disk", "--video --viewer");
    let mut story = format!("seed {seed}");
    for step in 0..STEPS {
        let outages = Vec::from_iter((0..dice.usize(..4)).map(|_| model.outage()));
        story += &format!("\nstep {step}: {outages:?}");
        disk.fail(outages);
        (0..CAMERAS.len()).for_each(|camera| model.record(camera, dice.usize(..6)));
        thread::sleep(FRESH);
        // Either may be the first to meet the failure.
        if dice.bool() {
            model.check(&story);
        }
        model.mirror(&story);
        model.check(&story);
    }
    disk.fail([]);
    assert!(eventually(30, || model.mirror(&story)), "{story}");
    // The viewer's scripts can be read during a failure, so the first run without an error may have had stale ones.
    assert!(model.mirror(&story), "{story}");
    drop(driver);
    let _driver = site.mount_from("disk", "--video --viewer --no-catalog");
    let mut tree = read_tree(&site.mnt).unwrap();
    let differences = site.sh("diff -r mnt copy");
    assert_eq!(differences.status, 0, "{}\n{story}", differences.out);
    tree.retain(|path, _| !path.starts_with("index"));
    assert_tree(&read_tree(&site.path("filtered")).unwrap(), &tree);
    tree.retain(|path, _| path.ends_with(".jpg"));
    assert_tree(&tree, &model.tree);
}

#[test]
fn every_folder_is_whole_or_fails_and_no_mirror_loses_a_file() {
    let number = |name: &str| Some(std::env::var(name).ok()?.parse::<u64>().unwrap());
    let first = number("SEED").unwrap_or(1) << 16;
    let seeds = Vec::from_iter(first..first + number("CASES").unwrap_or(4));
    // They mostly wait, so several run at once.
    for together in seeds.chunks(12) {
        thread::scope(|scope| {
            together
                .iter()
                .for_each(|seed| _ = scope.spawn(|| run(*seed)))
        });
    }
}
