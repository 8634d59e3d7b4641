//! The camera's own clock, as a second witness to the recorder's.

use serde::Serialize;

use crate::format::{CAMERA_STAMP, SECOND, camera_stamp};
use crate::view::Frame;

/// By how many seconds the stamp in the first and in the last picture is ahead of its recorded time.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct CameraClock {
    #[serde(skip_serializing_if = "Option::is_none")]
    first: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    last: Option<f64>,
}

impl CameraClock {
    /// `None` if neither picture has a stamp.
    pub fn of(first: &Frame, last: &Frame) -> Option<Self> {
        let (first, last) = (lead(first), lead(last));
        first.or(last)?;
        Some(Self { first, last })
    }

    pub fn in_words(self) -> String {
        let mut parts = Vec::new();
        for (lead, which) in [(self.first, "first"), (self.last, "last")] {
            let Some(lead) = lead else { continue };
            let how = if lead < 0.0 { "behind" } else { "ahead of" };
            parts.push(format!(
                "{:.3} s {how} the recorder's in the {which} picture",
                lead.abs()
            ));
        }
        parts.join(", ")
    }
}

fn lead(frame: &Frame) -> Option<f64> {
    let end = super::look_into(frame, |reader, picture| {
        let len = u64::from(picture.jpeg_len());
        reader.read(picture, len.saturating_sub(CAMERA_STAMP)..len)
    })?;
    Some((camera_stamp(&end)? - frame.entry.time) as f64 / SECOND as f64)
}
