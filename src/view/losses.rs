//! The losses that a command has met. Its exit status and its report are made from these.

use super::View;
use crate::recording::{Loss, LossKind};

/// Only so many losses are logged and kept. One is enough to decide a status.
const MAX_KEPT: usize = 1000;

#[derive(Default)]
pub struct Losses(Vec<Loss>);

impl Losses {
    /// Logs the loss, unless that was done when it was found.
    pub fn add(&mut self, loss: impl Into<Loss>) {
        if self.0.len() < MAX_KEPT {
            let loss = loss.into();
            loss.problem.warn();
            self.0.push(loss);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// One message for each, sorted.
    pub fn messages(&self) -> Vec<String> {
        let mut messages = Vec::from_iter(self.0.iter().map(|loss| loss.problem.to_string()));
        messages.sort();
        messages.dedup();
        messages
    }
}

impl<L: Into<Loss>> Extend<L> for Losses {
    fn extend<I: IntoIterator<Item = L>>(&mut self, losses: I) {
        for loss in losses {
            self.add(loss);
        }
    }
}

impl View {
    /// The losses that count for the selection, in all that has been read of the archive.
    pub fn losses(&self) -> Vec<Loss> {
        self.archive.losses(|loss, recording| {
            let is_selected = |times| self.options.selects_any_of(times, recording);
            match loss.kind {
                LossKind::Skipped => true,
                LossKind::Unjudged if !self.options.selection.needs_headers() => false,
                LossKind::Damaged | LossKind::Unjudged => {
                    loss.times.as_ref().is_none_or(is_selected)
                }
            }
        })
    }
}
