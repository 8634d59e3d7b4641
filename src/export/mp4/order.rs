//! What the user has asked of a clip.

use std::path::{Path, PathBuf};

use crate::format::Cells;
use crate::video::Pace;

#[derive(Default)]
pub struct Mp4Order {
    pub pace: Pace,
    /// The most bytes that the file may have.
    pub max_size: Option<u64>,
    pub masks: Vec<ForCamera<Cells>>,
    pub turns: Vec<ForCamera<Turn>>,
}

/// A value for the camera of this name, or else for all.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ForCamera<T> {
    pub camera: Option<PathBuf>,
    pub value: T,
}

/// How far a picture is turned, clockwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Turn {
    Quarter,
    Half,
    ThreeQuarters,
}

/// What is done to one camera's pictures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Edits {
    pub mask: Cells,
    pub turn: Option<Turn>,
}

impl<T> ForCamera<T> {
    fn applies_to(&self, camera: &Path) -> bool {
        self.camera.as_deref().is_none_or(|name| name == camera)
    }
}

impl Mp4Order {
    /// The cameras that are named in it.
    pub fn cameras(&self) -> Vec<PathBuf> {
        let masked = self.masks.iter().map(|mask| mask.camera.clone());
        let turned = self.turns.iter().map(|turn| turn.camera.clone());
        masked.chain(turned).flatten().collect()
    }

    /// Masks add up. A turn that names the camera beats one for all, and otherwise the last one counts.
    pub(super) fn edits(&self, camera: &Path) -> Edits {
        let masks = self.masks.iter().filter(|mask| mask.applies_to(camera));
        let turns = self.turns.iter().filter(|turn| turn.applies_to(camera));
        Edits {
            mask: masks.fold(Cells::default(), |all, mask| all.union(mask.value)),
            turn: turns
                .max_by_key(|turn| turn.camera.is_some())
                .map(|turn| turn.value),
        }
    }
}

impl Edits {
    pub fn is_masked(self) -> bool {
        !self.mask.is_empty()
    }

    /// Whether width and height change places.
    pub fn is_sideways(self) -> bool {
        matches!(self.turn, Some(Turn::Quarter | Turn::ThreeQuarters))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn given<T>(camera: Option<&str>, value: T) -> ForCamera<T> {
        let camera = camera.map(PathBuf::from);
        ForCamera { camera, value }
    }

    #[test]
    fn masks_add_up_and_a_cameras_own_turn_counts() {
        let order = Mp4Order {
            masks: vec![given(None, Cells(1)), given(Some("gate"), Cells(4))],
            turns: vec![given(Some("gate"), Turn::Quarter), given(None, Turn::Half)],
            ..Mp4Order::default()
        };
        let edits = |camera: &str| {
            let Edits { mask, turn } = order.edits(camera.as_ref());
            (mask, turn)
        };
        assert_eq!(edits("gate"), (Cells(5), Some(Turn::Quarter)));
        assert_eq!(edits("yard"), (Cells(1), Some(Turn::Half)));
    }
}
