//! Turns the raw arguments into an archive and a view, once, for every command.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use globset::GlobSet;

use super::args::{SourceArgs, ViewArgs};
use super::{Failure, when};
use crate::archive::{self, Archive};
use crate::format::{Cells, Layouts, Triggers};
use crate::support::paths::{printable, resolve};
use crate::support::problem::{At, Problem};
use crate::video::Pace;
use crate::view::{Bound, Options, Selection, View, ZoneOffset};

impl SourceArgs {
    pub(super) fn open(
        &self,
        path: &Path,
        cache_bytes: usize,
        mountpoint: Option<PathBuf>,
    ) -> Result<Archive, Failure> {
        let include = GlobSet::new(&self.include)
            .map_err(|error| Failure::Usage(format!("--include: {error}")))?;
        let layouts = self.layout.unwrap_or(Layouts::ALL);
        Ok(Archive::open(
            path,
            archive::Settings {
                layouts,
                use_index: !self.no_index,
                cache_bytes,
                include,
                mountpoint,
            },
        )?)
    }
}

impl ViewArgs {
    /// The view for a command, which needs an archive with recordings.
    pub(super) fn open(&self, path: &Path) -> Result<Arc<View>, Failure> {
        let view = self.view(self.options()?, path, None)?;
        if !view.archive.has_recordings() {
            return Err(no_recordings(
                path,
                "name the folder that holds the recorder's .sdj files",
            )
            .into());
        }
        Ok(view)
    }

    /// Index pages and folder tables get half of the cache each.
    pub(super) fn view(
        &self,
        options: Options,
        path: &Path,
        mountpoint: Option<PathBuf>,
    ) -> Result<Arc<View>, Failure> {
        Ok(View::new(
            self.source.open(path, self.cache_size / 2, mountpoint)?,
            options,
            self.cache_size / 2,
        ))
    }

    pub(super) fn options(&self) -> Result<Options, Failure> {
        // Repeated filters combine with "or", so the widest bound counts.
        let instant = |bound: &Bound| bound.time(ZoneOffset(0));
        let from = self
            .bounds("--from", &self.from)?
            .into_iter()
            .min_by_key(instant);
        let to = self
            .bounds("--to", &self.to)?
            .into_iter()
            .max_by_key(instant);
        if let (Some(from @ Bound::Instant(_)), Some(to @ Bound::Instant(_)))
        | (Some(from @ Bound::Local(_)), Some(to @ Bound::Local(_))) = (from, to)
            && instant(&from) > instant(&to)
        {
            let (from, to) = (self.from.join(", "), self.to.join(", "));
            return Err(Failure::Usage(format!(
                "--from {from} is after --to {to}; swap them"
            )));
        }
        let region = self
            .region
            .iter()
            .copied()
            .reduce(Cells::union)
            .or(self.motion.then_some(Cells(u128::MAX)));
        let triggers = (!self.trigger.is_empty()).then(|| Triggers::of(&self.trigger));
        let selection = Selection {
            from,
            to,
            region,
            triggers,
            every: self.every,
            bit_order: self.motion_bits,
        };
        Ok(Options {
            zone: self.tz.clone(),
            selection,
            group: self.group,
        })
    }

    /// How the videos beside the folders play, if there are any.
    pub(super) fn videos(&self) -> Option<Pace> {
        self.video.then(|| self.fps.unwrap_or_default())
    }

    fn bounds(&self, option: &str, texts: &[String]) -> Result<Vec<Bound>, Failure> {
        let parse = |text: &String| {
            when::parse(text, &self.tz)
                .map_err(|why| Failure::Usage(format!("{option} {text:?}: {why}")))
        };
        texts.iter().map(parse).collect()
    }
}

pub fn no_recordings(archive: &Path, remedy: &str) -> Problem {
    Problem::new(archive, "no recordings found", remedy)
}

pub const NOTHING_MATCHES: &str =
    "no frame matches the selection; `sdjfs info` shows what the archive covers";

/// Refuses a `path` that lies in the archive, which is never written to.
pub fn keep_out_of(archive: &Path, path: &Path) -> Result<(), Problem> {
    match resolve(path, None)
        .at(path)?
        .starts_with(resolve(archive, None).at(archive)?)
    {
        true => Err(Problem::new(
            path,
            format!("lies inside the archive {}", printable(archive)),
            "choose a place outside it",
        )),
        false => Ok(()),
    }
}
