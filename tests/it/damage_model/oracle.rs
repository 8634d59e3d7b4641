//! Compares the mount, `ls`, `export` and `verify` with the truth and with each other.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::ops::Range;

use jiff::Timestamp;

use super::excuses::{Excuse, Used};
use super::generator::Pair;
use super::losses;
use super::observe::{Commands, Mounted, Name, Seen};
use super::truth::{Ruling, Truth};
use crate::support::{HOUR, Tree};

pub struct Fault {
    /// Which view broke which rule.
    pub kind: String,
    pub detail: String,
}

#[derive(Default)]
pub struct Judgement {
    pub faults: Vec<Fault>,
    pub used: Used,
}

struct Oracle<'a> {
    truth: &'a Truth<'a>,
    rulings: &'a [Ruling<'a>],
    /// The place in `rulings` of each picture on the disk.
    pictures: HashMap<&'a [u8], usize>,
    /// For each time that a name may have, the excuse that each frame of that time needs. Those that
    /// need none come first.
    names: HashMap<i64, Vec<Option<Excuse>>>,
    /// See `Seen::places`.
    places: &'a BTreeMap<String, i64>,
    judgement: Judgement,
}

pub fn judge(pair: &Pair, selection: &Range<i64>, seen: &Seen) -> Judgement {
    let truth = Truth::of(pair);
    let rulings = truth.rulings();
    let mut oracle = Oracle::new(&truth, &rulings, &seen.places);
    oracle.check_statuses(&seen.whole);
    oracle.check_statuses(&seen.selected);
    oracle.check_tree("export", &seen.whole.exported);
    let shown = Vec::from_iter(
        seen.mounts
            .iter()
            .map(|mount| oracle.check_mount(seen, mount)),
    );
    if shown[0] != shown[1] {
        oracle.fault("mount", "depends on the catalog", String::new());
    }
    if let Some(path) = &seen.not_in_its_moment {
        oracle.fault("export", "a moment lacks its frame", path.clone());
    }
    oracle.check_ls(seen);
    oracle.check_verify(seen);
    oracle.check_selection("ls", selection, seen.whole.listed(), seen.selected.listed());
    oracle.check_selection(
        "export",
        selection,
        seen.whole.written(),
        seen.selected.written(),
    );
    for (path, bytes) in &seen.selected.exported {
        if seen
            .whole
            .exported
            .get(path)
            .is_some_and(|whole| whole != bytes)
        {
            oracle.fault("export", "a selection has other bytes", path.clone());
        }
    }
    losses::check(&truth, &rulings, selection, seen, &mut oracle.judgement);
    oracle.judgement
}

fn describe(ruling: &Ruling) -> String {
    let shot = ruling.record.shot;
    let whose = if shot.stale { "stale frame" } else { "frame" };
    let time = Timestamp::from_millisecond(shot.ms).unwrap();
    format!("the {whose} of {time:.3} at {:?}", shot.record)
}

impl<'a> Oracle<'a> {
    fn new(
        truth: &'a Truth<'a>,
        rulings: &'a [Ruling<'a>],
        places: &'a BTreeMap<String, i64>,
    ) -> Self {
        let mut names: HashMap<i64, Vec<Option<Excuse>>> = HashMap::new();
        for shot in &truth.pair.shots {
            if !shot.stale {
                names.entry(shot.ms).or_default().push(None);
            }
        }
        let mut pictures = HashMap::new();
        for (place, ruling) in rulings.iter().enumerate() {
            pictures.insert(ruling.record.picture, place);
            for &(ms, excuse) in &ruling.times {
                if excuse.is_some() {
                    names.entry(ms).or_default().push(excuse);
                }
            }
        }
        for ms in truth.unchecked_entry_times() {
            names
                .entry(ms)
                .or_default()
                .push(Some(Excuse::EntryTimeAlone));
        }
        Self {
            truth,
            rulings,
            pictures,
            names,
            places,
            judgement: Judgement::default(),
        }
    }

    fn fault(&mut self, view: &str, rule: &str, detail: String) {
        let kind = format!("{view}: {rule}");
        self.judgement.faults.push(Fault { kind, detail });
    }

    fn excuse(&mut self, excuse: Option<Excuse>, ms: i64) {
        if let Some(excuse) = excuse {
            self.judgement.used.insert((excuse, ms));
        }
    }

    /// A command may fail only where it has nothing to show.
    fn check_statuses(&mut self, commands: &Commands) {
        let (ls, export) = (&commands.ls, &commands.export);
        if ls.status != 0 && !(ls.status == 1 && ls.out.is_empty()) {
            self.fault("ls", "failed", format!("status {}: {}", ls.status, ls.err));
        }
        let fine = match export.status {
            0 => true,
            1 => commands.exported.is_empty(),
            3 => {
                !self.truth.looks_sound()
                    || self.truth.pair.data.is_empty()
                    || self.truth.has_changed_picture()
            }
            _ => false,
        };
        if !fine {
            self.fault(
                "export",
                "failed",
                format!("status {}: {}", export.status, export.err),
            );
        }
    }

    /// Takes a path apart, and checks its folder.
    fn parse(&mut self, view: &str, path: &str) -> Option<Name> {
        let Some(name) = Name::parse(path) else {
            self.fault(view, "not a frame's name", path.to_owned());
            return None;
        };
        if name.in_its_folder {
            return Some(name);
        }
        let is_with_its_neighbour = self.places.get(path).is_some_and(|place| {
            let place = Timestamp::from_millisecond(*place).unwrap();
            path.starts_with(&place.strftime("%Y-%m-%d/%H/").to_string())
        });
        if !self.truth.is_outside_its_hours(name.ms, self.rulings) {
            self.fault(view, "wrong folder", path.to_owned());
        } else if !is_with_its_neighbour {
            self.misplaced(view, "not in its neighbour's folder", path, name.ms);
        }
        Some(name)
    }

    /// Only `ls` may place a frame by another neighbour than the one before it.
    fn misplaced(&mut self, view: &str, rule: &str, path: &str, ms: i64) {
        if view == "ls" {
            self.excuse(Some(Excuse::FolderOfNeighbours), ms);
        } else {
            self.fault(view, rule, path.to_owned());
        }
    }

    /// Some frame, whole or broken, must have the name's time and number.
    fn check_name(&mut self, view: &str, path: &str, name: &Name) {
        let frames = self.names.get(&name.ms).map_or(&[][..], Vec::as_slice);
        match frames.get(name.number.wrapping_sub(1)) {
            Some(&excuse) => self.excuse(excuse, name.ms),
            None => self.fault(view, "a name that no frame has", path.to_owned()),
        }
    }

    /// Every frame is there once, with the right time and bytes, and nothing else is.
    fn check_tree(&mut self, view: &str, tree: &Tree) {
        let mut served = HashSet::new();
        for (path, bytes) in tree {
            let Some(name) = self.parse(view, path) else {
                continue;
            };
            let Some(bytes) = bytes else {
                self.check_name(view, path, &name);
                continue;
            };
            let Some(&place) = self.pictures.get(bytes.as_slice()) else {
                self.fault(view, "bytes that no whole record has", path.clone());
                continue;
            };
            if !served.insert(place) {
                self.fault(
                    view,
                    "a frame is shown twice",
                    describe(&self.rulings[place]),
                );
            }
            self.check_frame(view, path, &name, &self.rulings[place]);
        }
        for (place, ruling) in self.rulings.iter().enumerate() {
            if !served.contains(&place) {
                self.check_missing(view, ruling, ruling.may_be_missing);
            }
        }
    }

    fn check_frame(&mut self, view: &str, path: &str, name: &Name, ruling: &Ruling) {
        let shot = ruling.record.shot;
        let Some(&(_, excuse)) = ruling.times.iter().find(|(ms, _)| *ms == name.ms) else {
            let rule = if shot.stale {
                "a foreign frame is shown"
            } else {
                "wrong time"
            };
            return self.fault(view, rule, format!("{path} is {}", describe(ruling)));
        };
        self.excuse(excuse, name.ms);
        self.check_name(view, path, name);
        if ruling.record.picture != shot.jpeg {
            self.excuse(Some(Excuse::ChangedPicture), shot.ms);
        }
    }

    fn check_missing(&mut self, view: &str, ruling: &Ruling, excuse: Option<Excuse>) {
        let shot = ruling.record.shot;
        if shot.stale {
            return;
        }
        if excuse.is_none() {
            self.fault(view, "a frame is lost", describe(ruling));
        }
        self.excuse(excuse, shot.ms);
    }

    /// Returns all that the mount has shown.
    fn check_mount(&mut self, seen: &Seen, mount: &Mounted) -> Tree {
        let mut mounted = match &mount.walked {
            Ok(tree) => tree.clone(),
            Err(error) => {
                self.fault("mount", "the walk failed", error.to_string());
                return Tree::new();
            }
        };
        for (path, bytes) in &mount.served_by_name {
            if let Some(&place) = self.pictures.get(bytes.as_deref().unwrap_or_default()) {
                self.check_unlisted("mount's listing", &self.rulings[place]);
            }
            mounted.insert(path.clone(), bytes.clone());
        }
        self.check_tree("mount", &mounted);

        let exported = &seen.whole.exported;
        let paths: BTreeSet<&String> = mounted.keys().chain(exported.keys()).collect();
        for path in paths {
            if mounted.get(path).filter(|bytes| bytes.is_some()) != exported.get(path) {
                self.fault("mount", "differs from export", path.clone());
            }
        }
        mounted
    }

    fn check_unlisted(&mut self, view: &str, ruling: &Ruling) {
        let mut excuse = ruling.may_be_missing;
        if excuse.is_none() && !ruling.found_without_headers {
            excuse = Some(Excuse::NoRoomToSpare);
        }
        self.check_missing(view, ruling, excuse);
    }

    fn check_ls(&mut self, seen: &Seen) {
        let mut paths = HashSet::new();
        let mut times = HashSet::new();
        for path in seen.whole.ls.out.lines() {
            if !paths.insert(path) {
                self.fault("ls", "a name is printed twice", path.to_owned());
            }
            if let Some(name) = self.parse("ls", path) {
                self.check_name("ls", path, &name);
                times.insert(name.ms);
            }
        }
        for ruling in self.rulings {
            if !ruling.times.iter().any(|(ms, _)| times.contains(ms)) {
                self.check_unlisted("ls", ruling);
            }
        }
        for (path, error) in &seen.not_on_fresh_mount {
            self.fault(
                "ls",
                "a name that a fresh mount lacks",
                format!("{path}: {error}"),
            );
        }
    }

    fn check_verify(&mut self, seen: &Seen) {
        let verify = &seen.verify;
        let Ok(report) = serde_json::from_str::<serde_json::Value>(&verify.out) else {
            return self.fault("verify", "no report", verify.err.clone());
        };
        let written = seen.whole.exported.len();
        if report["frames"] != written {
            let detail = format!("{} against {written}", report["frames"]);
            self.fault("verify", "counts other frames than export writes", detail);
        }
        // Two empty files are a recording that was just begun, or one that lost everything.
        let pair = self.truth.pair;
        if pair.data.is_empty() && pair.index.is_empty() && matches!(verify.status, 0 | 3) {
            return;
        }
        let expected = if self.truth.looks_sound() { 0 } else { 3 };
        let finds_picture = verify.status == 3 && self.truth.has_changed_picture();
        if verify.status != expected && !finds_picture {
            let detail = format!(
                "{} instead of {expected}: {}",
                verify.status, report["faults"]
            );
            self.fault("verify", "wrong exit status", detail);
        }
    }

    /// A selection shows those names of the whole whose times it covers. It shows a frame in another
    /// hour's folder if it covers that frame's place, or its time within two hours of its place.
    fn check_selection(
        &mut self,
        view: &str,
        selection: &Range<i64>,
        whole: BTreeSet<&str>,
        part: BTreeSet<&str>,
    ) {
        for &path in whole.union(&part) {
            let Some(name) = Name::parse(path) else {
                continue;
            };
            let is_covered = match self.places.get(path) {
                Some(place) if selection.contains(place) => true,
                Some(place) if (name.ms - place).abs() > 2 * HOUR => false,
                _ => selection.contains(&name.ms),
            };
            let rule = match (whole.contains(path) && is_covered, part.contains(path)) {
                (false, true) => "a selection has a frame too many",
                (true, false) => "a selection lacks a frame",
                _ => continue,
            };
            if name.in_its_folder {
                self.fault(view, rule, path.to_owned());
            } else {
                self.misplaced(view, rule, path, name.ms);
            }
        }
    }
}
