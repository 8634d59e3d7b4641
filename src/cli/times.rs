//! Reads `--tz`, `--from`, `--to` and `--during`.
//!
//! Names are in UTC unless a zone is chosen, while people type the time of their own clock. So where no zone is chosen, a
//! typed time must mean the same moment in UTC and in this machine's zone.

use std::str::FromStr;

use jiff::Timestamp;

use super::args::TimeArgs;
use super::{Failure, when};
use crate::view::{Bound, Zone};

/// The zone of `--tz` or `SDJFS_TZ`. An empty text chooses none.
#[derive(Clone, Debug)]
pub struct ChosenZone(pub Option<Zone>);

impl FromStr for ChosenZone {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let zone = (!text.is_empty()).then(|| text.parse());
        zone.transpose().map(Self)
    }
}

impl TimeArgs {
    pub fn zone(&self) -> Zone {
        self.tz.0.clone().unwrap_or(Zone::Utc)
    }

    /// This machine's zone, if the user may have it in mind while names are in UTC.
    fn other_zone(&self) -> Option<Zone> {
        let local = self.tz.0.is_none().then(|| "local".parse().ok())??;
        (!matches!(local, Zone::Utc)).then_some(local)
    }

    /// Fails if `what`, which depends on the zone, could be meant in two.
    pub fn require_zone(&self, what: &str) -> Result<(), Failure> {
        let Some(local) = self.other_zone() else {
            return Ok(());
        };
        Err(Failure::Usage(format!(
            "{what} could be meant in this machine's zone ({local}) or in UTC; add --tz local or --tz utc, \
             or choose once for all commands with `export SDJFS_TZ=local`"
        )))
    }

    /// What `parse` makes of the `text` of this `option`, unless that depends on a zone which nobody has chosen.
    pub fn read<T: PartialEq>(
        &self,
        option: &str,
        text: &str,
        parse: impl Fn(&Zone) -> Result<T, String>,
    ) -> Result<T, Failure> {
        let what = format!("{option} {text:?}");
        let value = parse(&self.zone()).map_err(|why| Failure::Usage(format!("{what}: {why}")))?;
        if self
            .other_zone()
            .is_some_and(|local| parse(&local).as_ref() != Ok(&value))
        {
            self.require_zone(&what)?;
        }
        Ok(value)
    }

    fn bound(&self, option: &str, text: &str, now: Timestamp) -> Result<Bound, Failure> {
        let tree_zone = when::is_tree_path(text).then(|| self.zone());
        self.read(option, text, |zone| {
            when::parse(text, tree_zone.as_ref().unwrap_or(zone), now)
        })
    }

    /// What `--from` and `--to` say.
    pub fn span(&self, now: Timestamp) -> Result<(Option<Bound>, Option<Bound>), Failure> {
        let only = |option: &str, texts: &[String]| match texts {
            [] => Ok(None),
            [text] => self.bound(option, text, now).map(Some),
            _ => Err(Failure::Usage(format!(
                "{option} is given more than once; for several stretches of time, repeat --during FROM..TO"
            ))),
        };
        match (only("--from", &self.from)?, only("--to", &self.to)?) {
            (Some(from), Some(to)) if is_after(from, to) => Err(Failure::Usage(format!(
                "--from {:?} is after --to {:?}; swap them",
                self.from[0], self.to[0]
            ))),
            span => Ok(span),
        }
    }

    /// What one `--during` says.
    pub fn stretch(&self, text: &str, now: Timestamp) -> Result<(Bound, Bound), Failure> {
        let wrong = |why: &str| Failure::Usage(format!("--during {text:?}: {why}"));
        let Some((from, to)) = text.split_once("..") else {
            return Err(wrong(
                "write two times with .. between them, like '2020-06-11 14:01..2020-06-11 14:03'",
            ));
        };
        match (
            self.bound("--during", from, now)?,
            self.bound("--during", to, now)?,
        ) {
            (from, to) if is_after(from, to) => {
                Err(wrong("this ends before it starts; swap the two times"))
            }
            ends => Ok(ends),
        }
    }
}

/// False for an instant and a reading of a wall clock, whose order depends on the recording.
fn is_after(from: Bound, to: Bound) -> bool {
    match (from, to) {
        (Bound::Instant(from), Bound::Instant(to)) => from > to,
        (Bound::Local(from), Bound::Local(to)) => from > to,
        _ => false,
    }
}
