//! Makes a [`Recording`]: from the catalog if that knows the files as they are, else from their ends.

use std::sync::Arc;

use once_cell::sync::OnceCell;

use super::identity::{ContentId, Identity, Version};
use super::stored::{Known, Outline, Stored};
use super::{OpenError, Pair, PairStats, Recording, Store};
use crate::catalog::Lookup;
use crate::disk::Source;
use crate::format::HOUR;
use crate::scan::walk::Records;
use crate::support::problem::{At, Problem};

/// A recording whose first and last frames lie further apart than this is placed by its pages.
const LONGEST_BY_ENDS: i64 = 2 * HOUR;

/// `stats` were taken just before, `lookup` comes from [`look_up`](super::look_up), and `previous` is the recording
/// that the files may continue.
pub fn open(
    store: &Arc<Store>,
    pair: &Arc<Pair>,
    mut stats: PairStats,
    lookup: &Lookup,
    previous: Option<&Recording>,
) -> Result<Recording, OpenError> {
    let known = |stats: PairStats| {
        Stored::of(store, pair, stats).map_or(Known::Nothing, |stored| stored.outline(lookup))
    };
    if previous.is_none()
        && let Known::Sound(outline) = known(stats)
    {
        let identity = Identity::new(store, pair, lookup, outline.fingerprints)?;
        return Ok(assemble(store, pair, stats, identity, &outline));
    }

    let path = store.path(&pair.data);
    let file = pair.open_data(store)?;
    stats.data = file.stat;
    let source = file.source();
    let found = pair.find_ends(store, &source).at(&path)?;
    let Some(ends) = found.ends else {
        return Err(pair.no_frames(store, &source, file.stat));
    };
    let mut outline = Outline::of(ends, &source).at(&path)?;
    let identity = match previous {
        Some(old) if old.identity.lives_on_in(&source).at(&path)? => {
            old.continued_identity(pair, file.stat, outline.fingerprints)?
        }
        _ => Identity::new(store, pair, lookup, outline.fingerprints)?,
    };
    let data = Records {
        source: &source,
        layouts: ends.layouts,
    };
    let are_ends_whole = ends.are_whole(data).at(&path)?;
    let are_ends_sure = are_ends_whole && ends.are_in_step(data).at(&path)?;

    let mut recording = assemble(store, pair, stats, identity, &outline);
    recording.has_unread_ends = found.has_index_failed || !source.unreadable().is_empty();
    let continued = previous.filter(|old| take_over(&mut recording, old));
    let is_new_to_catalog = matches!(known(stats), Known::Nothing);
    if is_new_to_catalog && let Some(stored) = recording.stored() {
        stored.begin(recording.identity.serial_at(ends.first.offset));
    }
    let has_index = store.use_index && pair.index.is_some();
    if !are_ends_sure && (has_index || recording.has_unread_ends) {
        take_times_from_pages(&recording, &mut outline)?;
        recording.first_time = outline.first_time;
        recording.last_time = outline.last_time;
        recording.is_placed_by_ends = is_placed_by_ends(&outline);
    }
    if let Some(old) = continued {
        // Once its clock has misbehaved it stays placed by its pages, or shown frames would move.
        recording.is_placed_by_ends &=
            old.is_placed_by_ends && old.last_time <= recording.last_time;
    }
    let list = recording.list.get();
    let is_sound = are_ends_whole && list.is_none_or(|list| recording.is_sound(list));
    let was_kept = matches!(known(stats), Known::Sound(_));
    if (is_new_to_catalog || is_sound && !was_kept)
        && let Some(stored) = recording.stored()
    {
        stored.keep_outline(is_sound.then_some(outline));
    }
    Ok(recording)
}

fn assemble(
    store: &Arc<Store>,
    pair: &Arc<Pair>,
    stats: PairStats,
    identity: Identity,
    outline: &Outline,
) -> Recording {
    let serials = Vec::from_iter(identity.serials());
    Recording {
        store: Arc::clone(store),
        pair: Arc::clone(pair),
        stats,
        ends: outline.ends,
        identity,
        version: Version::of((serials, stats.state())),
        first_time: outline.first_time,
        last_time: outline.last_time,
        is_placed_by_ends: is_placed_by_ends(outline),
        is_being_written: stats.data.is_recent(),
        is_settled: stats.is_settled(pair),
        has_unread_ends: false,
        list: OnceCell::new(),
        earlier_list: None,
    }
}

fn is_placed_by_ends(outline: &Outline) -> bool {
    (0..=LONGEST_BY_ENDS).contains(&(outline.last_time - outline.first_time))
}

/// Keeps what is known of `old` and returns true, if `recording` is that one with at most frames added.
fn take_over(recording: &mut Recording, old: &Recording) -> bool {
    let is_unchanged = recording.stats.state() == old.stats.state();
    let has_grown = recording.stats.total_len() > old.stats.total_len();
    let is_same_layout = old.ends.layouts == recording.ends.layouts;
    if old.has_read_errors() || !is_same_layout || !(is_unchanged || has_grown) {
        recording.identity.content = ContentId::new();
        recording.version = Version::of((recording.version, old.version));
    }
    if recording.identity.content != old.identity.content {
        return false;
    }
    recording.earlier_list = old.list.get().or(old.earlier_list.as_ref()).cloned();
    if is_unchanged {
        recording.version = old.version;
    } else {
        // A share's clock may be too far off for the mtime to tell.
        recording.is_being_written = true;
        recording.is_settled = false;
    }
    true
}

/// Stale sectors or a damaged time may have spoilt an end record, so the judge has the last word.
fn take_times_from_pages(recording: &Recording, outline: &mut Outline) -> Result<(), Problem> {
    let pages = recording.pages()?;
    if let (Some(first), Some(last)) = (pages.first(), pages.last()) {
        outline.first_time = recording.frames_of(first)?.entries[0].time;
        outline.last_time = recording.frames_of(last)?.entries[last.count as usize - 1].time;
    }
    Ok(())
}
