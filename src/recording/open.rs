//! Makes a [`Recording`]: from the catalog if that knows the files as they are, else from their ends.

use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;

use super::files::Files;
use super::identity::{ContentId, Fingerprints, Identity, Version};
use super::pair::NO_FRAMES;
use super::recent::RecentBlocks;
use super::stamp::RECENT;
use super::stored::{Opening, Outline, PairState, Stored, look_up};
use super::walk::Data;
use super::{List, Pair, Recording, Stamp, State, Store};
use crate::catalog::{Filed, Kind};
use crate::format::{HOUR, Time};
use crate::support::problem::{At, Problem, Result};

/// `filed` comes from [`look_up`], and `previous` is the recording that it may continue.
pub fn open(
    store: &Arc<Store>,
    pair: &Arc<Pair>,
    filed: &Filed,
    previous: Option<&Recording>,
) -> Result<Recording> {
    let path = store.path(&pair.data);
    let mut known = None;
    if store.catalog.is_kept() {
        let stamp = Stamp::of_path(&path).at(&path)?;
        let state = PairState::of(store, pair, stamp);
        let outline = stored_outline(store, pair, filed, state)?;
        if let (Some(outline), None) = (outline, previous) {
            let identity = Identity::new(store, pair, filed, stamp, outline.fingerprints)?;
            return Ok(assemble(store, pair, stamp, state, identity, &outline));
        }
        known = Some(Known {
            stamp,
            state,
            is_stored: outline.is_some(),
        });
    }
    read(store, pair, filed, previous, known)
}

/// The time of the last frame, without making a recording.
pub fn last_time(store: &Store, pair: &Pair) -> Result<Time> {
    let path = store.path(&pair.data);
    let state = PairState::of(store, pair, Stamp::of_path(&path).at(&path)?);
    let filed = look_up(store, [pair]).remove(0);
    if let Some(outline) = stored_outline(store, pair, &filed, state)? {
        return Ok(outline.last_time);
    }
    let opened = pair.open_data(store)?;
    let source = opened.source();
    match pair.find_ends(store, &source)?.ends {
        Some(ends) => Ok(ends.last.header.time),
        None => Err(pair.no_frames(store, &source, opened.stamp)),
    }
}

/// What was seen of the files before they were opened.
#[derive(Clone, Copy)]
struct Known {
    stamp: Stamp,
    state: PairState,
    is_stored: bool,
}

/// An error if the files are known to hold no frame.
fn stored_outline(
    store: &Store,
    pair: &Pair,
    filed: &Filed,
    state: PairState,
) -> Result<Option<Outline>> {
    match Stored::of(store, pair, state).and_then(|stored| stored.opening(filed)) {
        None => Ok(None),
        Some(Opening::Frames(outline)) => Ok(Some(*outline)),
        Some(Opening::NoFrames { cause, remedy }) => {
            Err(Problem::new(&store.path(&pair.data), cause, remedy).about(NO_FRAMES))
        }
    }
}

fn read(
    store: &Arc<Store>,
    pair: &Arc<Pair>,
    filed: &Filed,
    previous: Option<&Recording>,
    known: Option<Known>,
) -> Result<Recording> {
    let started = Instant::now();
    let path = store.path(&pair.data);
    let opened = pair.open_data(store)?;
    let stamp = opened.stamp;
    let known = known.filter(|known| known.stamp.is_same_state(&stamp));
    let state = known.map_or_else(|| PairState::of(store, pair, stamp), |known| known.state);
    let mut stored = Stored::of(store, pair, state);
    stored.take_if(|_| matches!(known, Some(known) if known.is_stored));

    let source = RecentBlocks::new(opened.source());
    let found = pair.find_ends(store, &source)?;
    let Some(ends) = found.ends else {
        let problem = pair.no_frames(store, &source.inner, stamp);
        if let Some(stored) = stored
            && source.inner.unreadable().is_empty()
            && let Some(number) = store.catalog.number(Kind::Recording, &path)
        {
            stored.begin(number);
            stored.keep_opening(&Opening::NoFrames {
                cause: problem.cause.clone(),
                remedy: problem.remedy.clone(),
            });
        }
        return Err(problem);
    };
    let mut outline = Outline {
        ends,
        fingerprints: Fingerprints::of(&ends, &source).at(&path)?,
        first_time: ends.first.header.time,
        last_time: ends.last.header.time,
    };
    let identity = match previous {
        Some(old) if old.identity.lives_on_in(&source).at(&path)? => {
            old.identity
                .continued(store, pair, stamp, outline.fingerprints)?
        }
        _ => Identity::new(store, pair, filed, stamp, outline.fingerprints)?,
    };
    if let Some(stored) = &stored {
        stored.begin(identity.serial_at(ends.first.offset).0);
    }
    let mut recording = assemble(store, pair, stamp, state, identity, &outline);
    recording.state.get_mut().has_failed = !found.was_index_whole;
    let continued = previous.filter(|old| take_over(&mut recording, old));
    let are_plain = ends
        .are_plain(Data {
            source: &source,
            layouts: ends.layouts,
        })
        .at(&path)?;
    Files(&recording).note_unreadable(&source.inner.unreadable(), started);
    if !are_plain {
        take_ends_from_list(&recording, &mut outline)?;
        recording.first_time = outline.first_time;
        recording.last_time = outline.last_time;
        recording.is_steady = is_steady(&outline);
    }
    if let Some(old) = continued {
        // Once its clock has misbehaved it stays unsteady, or frames that are shown would move.
        recording.is_steady &= old.is_steady && old.last_time <= recording.last_time;
    }
    if let Some(stored) = stored
        && !recording.state.get_mut().has_failed
    {
        stored.keep_opening(&Opening::Frames(Box::new(outline)));
    }
    Ok(recording)
}

fn assemble(
    store: &Arc<Store>,
    pair: &Arc<Pair>,
    stamp: Stamp,
    state: PairState,
    identity: Identity,
    outline: &Outline,
) -> Recording {
    let now = Instant::now();
    let serials: Vec<_> = identity.serials().collect();
    Recording {
        store: Arc::clone(store),
        pair: Arc::clone(pair),
        stamp,
        pair_state: state,
        ends: outline.ends,
        identity,
        first_time: outline.first_time,
        last_time: outline.last_time,
        is_steady: is_steady(outline),
        is_being_written: stamp.is_recent(),
        state: Mutex::new(State {
            list: List::Unread,
            version: Version::of((serials, state.digest)),
            is_outdated: false,
            checked: now,
            // If the recorder does not come back, an unfinished end is damage after all, and the
            // catalog can have the rest.
            reopen: (!state.is_settled).then(|| now + RECENT),
            has_failed: false,
        }),
        listing: Mutex::default(),
    }
}

fn is_steady(outline: &Outline) -> bool {
    (0..=2 * HOUR).contains(&(outline.last_time - outline.first_time))
}

/// Keeps what is known of `old`, if `recording` is that one with no more than frames appended.
fn take_over(recording: &mut Recording, old: &Recording) -> bool {
    let known = old.state.lock();
    let state = recording.state.get_mut();
    if known.has_failed || old.ends.layouts != recording.ends.layouts {
        recording.identity.content = ContentId::new();
        state.version = Version::of((state.version, known.version));
    }
    if recording.identity.content != old.identity.content {
        return false;
    }
    if let List::Earlier(list) | List::Current(list) = &known.list {
        state.list = List::Earlier(Arc::clone(list));
    }
    if recording.pair_state.digest == old.pair_state.digest {
        state.version = known.version;
    }
    if !recording.stamp.is_same_state(&old.stamp) {
        // A share's clock may be too far off for the mtime to tell.
        recording.is_being_written = true;
        recording.pair_state.is_settled = false;
        state.reopen = Some(Instant::now() + RECENT);
    }
    true
}

fn take_ends_from_list(recording: &Recording, outline: &mut Outline) -> Result<()> {
    if !Files(recording).with_lister(None, |lister, _| Ok(lister.index.is_some()))? {
        return Ok(());
    }
    let list = recording.frames()?;
    if let (Some(first), Some(last)) = (list.pages.first(), list.pages.last()) {
        outline.first_time = recording.page(first)?.entries[0].time;
        outline.last_time = recording.page(last)?.entries[last.count as usize - 1].time;
    }
    Ok(())
}
