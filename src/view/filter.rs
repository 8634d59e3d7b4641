//! Applies `--motion`, `--region`, `--trigger` and `--events` to a table. These need the frames' headers.

use super::table::{Table, TableEntry};
use super::{Selection, View, event};
use crate::archive::{Camera, Span, camera_argument};
use crate::format::{Hour, Time};
use crate::recording::{Loss, LossKind, Result};
use crate::support::paths::printable;
use crate::support::problem::Problem;
use crate::support::ranges::{hull, joined, meet};
use crate::support::shell;

/// The headers of so many frames are read at once.
const BATCH: usize = 4096;

/// What the headers of some frames of one span say.
#[derive(Default)]
struct Verdicts {
    /// The times of the frames that the filters admit.
    hits: Vec<Time>,
    /// The loss of those whose headers cannot tell.
    unjudged: Option<Loss>,
}

impl View {
    /// Leaves selected only those frames of `table` that the filters admit, or that belong to an event.
    pub(super) fn filter(&self, table: &mut Table, camera: &Camera, hour: Hour) -> Result<()> {
        let selection = &self.options.selection;
        let included = table.spans.iter().filter(|span| span.included);
        let wanted = included.flat_map(|span| self.options.selected_in(span));
        let searched = joined(wanted.map(|times| selection.with_context(&times)).collect());
        let mut hits = Vec::new();
        // The table's own spans follow each other in its context.
        let mut numbers = 0..;
        for span in table.context.clone() {
            let number = (span.hour == hour).then(|| numbers.next()).flatten();
            let parts = searched.iter().map(|times| meet(times, &span.hour.times()));
            let parts = Vec::from_iter(parts.filter(|times| span.included && !times.is_empty()));
            parts.iter().try_for_each(|times| span.verify(times))?;
            let is_searched = |(placed, item): &(Time, &mut TableEntry)| match selection.events {
                Some(_) => parts.iter().any(|times| times.contains(placed)),
                None => item.is_selected,
            };
            if let Some(number) = number {
                let mut own = Vec::from_iter(table.placed_mut());
                own.retain(|one| one.1.span == number && is_searched(one));
                let verdicts = search(own, &span, selection)?;
                hits.extend(verdicts.hits);
                table.unjudged.extend(verdicts.unjudged);
            } else if let Some(reach) = hull(parts.clone()) {
                let mut near = Table::default();
                near.add(&span, 0, &reach, None)?;
                let frames = near.placed_mut().filter(is_searched).collect();
                hits.extend(search(frames, &span, selection)?.hits);
            }
        }
        if let Some(margin) = selection.events {
            let events = event::with_margins(hits, margin);
            // Frames come in order of time but for outliers, so the next event is seldom searched for.
            let (mut next, mut reached) = (0, Time::VALID.start);
            for (placed, item) in table.placed_mut() {
                if placed < reached || events.get(next).is_some_and(|event| event.end <= placed) {
                    next = events.partition_point(|event| event.end <= placed);
                }
                reached = placed;
                item.is_selected &= events.get(next).is_some_and(|event| event.start <= placed);
            }
        }
        if let Some(loss) = table.unjudged.first() {
            self.warn_of_unjudged(camera, loss);
        }
        Ok(())
    }

    /// A camera gets one warning, however many of its recordings have such headers.
    fn warn_of_unjudged(&self, camera: &Camera, Loss { problem, .. }: &Loss) {
        let file = printable(self.archive.store.name_of(&problem.file));
        let cause = format!(
            "this camera could not be searched, as in {file}: {}",
            problem.cause
        );
        let option = shell::option("--camera", camera_argument(&camera.name));
        let remedy = format!(
            "its frames are intact. To get them anyway, select them by time with {option}, \
             and without --motion, --region, --trigger and --events"
        );
        Problem::new(&self.archive.path_of(camera), cause, remedy)
            .about(LossKind::Unjudged)
            .warn();
    }
}

/// Reads the headers of `frames`, each of which comes with the time at which it is placed. Unless whole events are
/// wanted, those that the filters do not admit are no longer selected.
fn search(
    mut frames: Vec<(Time, &mut TableEntry)>,
    span: &Span,
    selection: &Selection,
) -> Result<Verdicts> {
    frames.sort_by_key(|(_, item)| item.offset);
    let mut verdicts = Verdicts::default();
    for batch in frames.chunks_mut(BATCH) {
        let entries = Vec::from_iter(batch.iter().map(|(_, item)| item.entry(span.clock)));
        for ((placed, item), info) in batch.iter_mut().zip(span.recording.infos(&entries)?) {
            let verdict = info.map_or(Ok(false), |info| selection.admits(&info));
            match verdict {
                Ok(true) => verdicts.hits.push(*placed),
                Err(lacking) if item.is_selected => {
                    verdicts.add_unjudged(span, *placed, item, lacking)
                }
                _ => {}
            }
            item.is_selected &= verdict == Ok(true) || selection.events.is_some();
        }
    }
    Ok(verdicts)
}

impl Verdicts {
    /// `lacking` is what the header of `item` has no place for.
    fn add_unjudged(&mut self, span: &Span, placed: Time, item: &TableEntry, lacking: &str) {
        let loss = self.unjudged.get_or_insert_with(|| {
            let cause = format!("its headers have no known place for {lacking}");
            let remedy = "the filter leaves such frames out; select them by time instead";
            let problem = Problem::new(&span.recording.path(), cause, remedy);
            Loss {
                offset: item.offset,
                ..Loss::new(LossKind::Unjudged, problem)
            }
        });
        loss.frames = Some(loss.frames.unwrap_or(0) + 1);
        let times = loss.times.get_or_insert(placed..placed);
        *times = times.start.min(placed)..times.end.max(placed + 1);
    }
}
