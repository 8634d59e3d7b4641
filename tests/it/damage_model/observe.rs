//! Runs the program on an archive, and notes what it shows.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io;
use std::ops::{Range, RangeInclusive};
use std::path::Path;

use jiff::Timestamp;

use crate::support::{Output, SDJFS, Site, Tree, read_tree};

/// What `ls` and `export` show.
pub struct Commands {
    pub ls: Output,
    pub export: Output,
    pub exported: Tree,
}

pub struct Seen {
    pub whole: Commands,
    pub selected: Commands,
    /// The selection, exported with `--evidence`.
    pub package: Package,
    pub verify: Output,
    /// Each name from `ls` that a fresh mount does not have, with the error.
    pub not_on_fresh_mount: Vec<(String, io::Error)>,
    /// Two more fresh mounts: one with an empty catalog, and one after `sdjfs index`.
    pub mounts: Vec<Mounted>,
    /// For each frame that lies in another hour's folder, the time of the frame before it in the file.
    /// At the start of the file, it is that of the first frame which lies in its own folder.
    pub places: BTreeMap<String, i64>,
    /// A frame that `export` writes and `ls` lacks, if an export of just its moment lacks it too.
    pub not_in_its_moment: Option<String>,
}

pub struct Package {
    pub status: i32,
    /// The times of each loss in its report, where it has any.
    pub losses: Vec<Option<RangeInclusive<i64>>>,
}

/// What one mount shows.
pub struct Mounted {
    pub walked: io::Result<Tree>,
    /// Exported frames that the walk did not meet, and that the mount then served by name.
    pub served_by_name: Tree,
}

/// A frame's path, taken apart.
pub struct Name {
    pub ms: i64,
    /// Its number among the frames of the same time.
    pub number: usize,
    pub in_its_folder: bool,
}

impl Name {
    /// Reads a path like `2020-06-11/14/2020-06-11T14-03-27.125Z_002.jpg`.
    pub fn parse(path: &str) -> Option<Self> {
        let (folder, file) = path.rsplit_once('/')?;
        let (time, suffix) = file.strip_suffix(".jpg")?.split_once('Z')?;
        let (day, clock) = time.split_once('T')?;
        let time: Timestamp = format!("{day}T{}Z", clock.replace('-', ":")).parse().ok()?;
        let number = match suffix {
            "" => 1,
            _ => suffix.strip_prefix('_')?.parse().ok()?,
        };
        Some(Self {
            ms: time.as_millisecond(),
            number,
            in_its_folder: folder.split_once('/')? == (day, clock.get(..2)?),
        })
    }
}

pub fn options_for(selection: &Range<i64>) -> Vec<String> {
    let text = |ms: i64| Timestamp::from_millisecond(ms).unwrap();
    vec![
        format!("--from={}", text(selection.start)),
        format!("--to={}", text(selection.end)),
    ]
}

pub fn run(site: &Site, name: &str, archive: &Path, arguments: &[String]) -> Output {
    let mut command = site.command(SDJFS);
    let done = command
        .arg(name)
        .arg(archive)
        .args(arguments)
        .output()
        .unwrap();
    Output {
        status: done.status.code().unwrap_or(-1),
        out: String::from_utf8_lossy(&done.stdout).into_owned(),
        err: String::from_utf8_lossy(&done.stderr).into_owned(),
    }
}

pub fn ls_and_export(site: &Site, archive: &Path, options: &[String]) -> Commands {
    let ls = run(site, "ls", archive, options);
    let arguments = [&["exported".to_owned()], options].concat();
    let export = run(site, "export", archive, &arguments);
    let dest = site.path("exported");
    let mut exported = Tree::new();
    if dest.exists() {
        exported = read_tree(&dest).unwrap();
        exported.remove("SHA256SUMS");
        fs::remove_dir_all(&dest).unwrap();
    }
    Commands {
        ls,
        export,
        exported,
    }
}

pub fn package(site: &Site, archive: &Path, options: &[String]) -> Package {
    let arguments = [&["package".to_owned(), "--evidence".to_owned()], options].concat();
    let status = run(site, "export", archive, &arguments).status;
    let mut losses = Vec::new();
    if let Ok(text) = fs::read_to_string(site.path("package/report.json")) {
        let report: serde_json::Value = serde_json::from_str(&text).unwrap();
        for loss in report["losses"].as_array().unwrap() {
            let ms = |key: &str| {
                Some(
                    loss[key]
                        .as_str()?
                        .parse::<Timestamp>()
                        .unwrap()
                        .as_millisecond(),
                )
            };
            losses.push(ms("from").zip(ms("to")).map(|(from, to)| from..=to));
        }
    }
    _ = fs::remove_dir_all(site.path("package"));
    Package { status, losses }
}

/// See [`Seen::places`].
pub fn places(site: &Site, archive: &Path) -> BTreeMap<String, i64> {
    let mut in_file_order = BTreeMap::new();
    for line in run(site, "ls", archive, &["--format=jsonl".into()])
        .out
        .lines()
    {
        let row: serde_json::Value = serde_json::from_str(line).unwrap();
        let path = row["path"].as_str().unwrap().to_owned();
        in_file_order.insert(row["offset"].as_u64().unwrap(), path);
    }
    let mut places = BTreeMap::new();
    let names = in_file_order.values().filter_map(|path| Name::parse(path));
    let mut regular = names.filter(|name| name.in_its_folder);
    let mut place = regular.next().map_or(0, |first| first.ms);
    for path in in_file_order.into_values() {
        match Name::parse(&path) {
            Some(name) if name.in_its_folder => place = name.ms,
            _ => _ = places.insert(path, place),
        }
    }
    places
}

/// See [`Seen::not_in_its_moment`].
pub fn export_unlisted_moment(
    site: &Site,
    archive: &Path,
    whole: &Commands,
    places: &BTreeMap<String, i64>,
) -> Option<String> {
    let (listed, written) = (whole.listed(), whole.written());
    let path = *written.difference(&listed).next()?;
    let ms = places.get(path).copied().unwrap_or(Name::parse(path)?.ms);
    let moment = ls_and_export(site, archive, &options_for(&(ms..ms + 1)));
    (!moment.exported.contains_key(path)).then(|| path.to_owned())
}

/// Looks up each name that `ls` printed. Each lookup teaches the mount something, so the names that
/// `export` did not write, which are the doubtful ones, go first.
pub fn stat_each(camera: &Path, commands: &Commands, seed: u64) -> Vec<(String, io::Error)> {
    let mut names: Vec<&str> = commands.ls.out.lines().collect();
    fastrand::Rng::with_seed(seed).shuffle(&mut names);
    names.sort_by_key(|name| commands.exported.contains_key(*name));
    let mut failed = Vec::new();
    for name in names {
        if let Err(error) = camera.join(name).metadata() {
            failed.push((name.to_owned(), error));
        }
    }
    failed
}

/// Walks one camera of a mount. A camera with no frames may have no folder.
pub fn walk(camera: &Path, exported: &Tree) -> Mounted {
    let walked = match camera.try_exists() {
        Ok(false) => Ok(Tree::new()),
        _ => read_tree(camera),
    };
    let mut served_by_name = Tree::new();
    for path in exported.keys() {
        if matches!(&walked, Ok(tree) if !tree.contains_key(path))
            && let Ok(bytes) = fs::read(camera.join(path))
        {
            served_by_name.insert(path.clone(), Some(bytes));
        }
    }
    Mounted {
        walked,
        served_by_name,
    }
}

impl Commands {
    pub fn listed(&self) -> BTreeSet<&str> {
        self.ls.out.lines().collect()
    }

    pub fn written(&self) -> BTreeSet<&str> {
        self.exported.keys().map(String::as_str).collect()
    }
}
