//! An Exif segment that says when a picture was taken and by which camera (CIPA DC-008).
//!
//! ```text
//! FF E1 | length | "Exif\0\0" | "MM" 42 8 | IFD0, its values | Exif IFD, its values
//! ```
//! Beside those facts it has the tags that the standard demands of a JPEG.

use super::PictureSize;

pub(super) const EXIF_MARK: &[u8; 6] = b"Exif\0\0";

/// A longer name is cut, so that the segment stays well within a page.
const MAX_CAMERA: usize = 1000;

const TIFF_HEADER: &[u8; 8] = b"MM\0\x2A\0\0\0\x08";

pub struct Exif<'a> {
    /// `2020:06:11 14:03:27`, on the wall clock.
    pub taken: &'a str,
    /// Three digits.
    pub millis: &'a str,
    /// `-07:00`.
    pub zone_offset: &'a str,
    pub camera: &'a str,
    pub size: PictureSize,
}

#[derive(Clone, Copy)]
enum Value<'a> {
    Text(&'a str),
    Short(u16),
    Long(u32),
    Whole(u32),
    Opaque(&'a [u8; 4]),
}

impl Exif<'_> {
    /// Its length depends on the camera alone.
    pub fn segment(&self) -> Vec<u8> {
        let cut = (0..=MAX_CAMERA).rfind(|at| self.camera.is_char_boundary(*at));
        let camera = &self.camera[..cut.unwrap_or_default()];
        let main = |exif_at: usize| {
            let tags = [
                // ImageDescription; XResolution, YResolution and their unit; YCbCrPositioning; the Exif IFD.
                (0x010E, Value::Text(camera)),
                (0x011A, Value::Whole(72)),
                (0x011B, Value::Whole(72)),
                (0x0128, Value::Short(2)),
                (0x0213, Value::Short(1)),
                (0x8769, Value::Long(exif_at as u32)),
            ];
            directory(TIFF_HEADER.len(), &tags[usize::from(camera.is_empty())..])
        };
        let exif_at = TIFF_HEADER.len() + main(0).len();
        let tags = [
            // ExifVersion; DateTimeOriginal; OffsetTimeOriginal; ComponentsConfiguration; SubSecTimeOriginal.
            (0x9000, Value::Opaque(b"0232")),
            (0x9003, Value::Text(self.taken)),
            (0x9011, Value::Text(self.zone_offset)),
            (0x9101, Value::Opaque(&[1, 2, 3, 0])),
            (0x9291, Value::Text(self.millis)),
            // FlashpixVersion; ColorSpace, uncalibrated; PixelXDimension and PixelYDimension.
            (0xA000, Value::Opaque(b"0100")),
            (0xA001, Value::Short(0xFFFF)),
            (0xA002, Value::Short(self.size.width)),
            (0xA003, Value::Short(self.size.height)),
        ];
        let body = [
            &EXIF_MARK[..],
            TIFF_HEADER,
            &main(exif_at),
            &directory(exif_at, &tags),
        ]
        .concat();
        let len = (body.len() as u16 + 2).to_be_bytes();
        [&[0xFF, 0xE1], &len, &body[..]].concat()
    }
}

/// An IFD that will stand `at` so many bytes into the TIFF data, followed by its longer values.
fn directory(at: usize, tags: &[(u16, Value<'_>)]) -> Vec<u8> {
    let values_at = at + 2 + 12 * tags.len() + 4;
    let mut table = (tags.len() as u16).to_be_bytes().to_vec();
    let mut values = Vec::new();
    for (tag, value) in tags {
        let (kind, count, mut bytes): (u16, usize, Vec<u8>) = match *value {
            Value::Text(text) => (2, text.len() + 1, [text.as_bytes(), &[0]].concat()),
            Value::Short(number) => (3, 1, number.to_be_bytes().into()),
            Value::Long(number) => (4, 1, number.to_be_bytes().into()),
            Value::Whole(number) => (5, 1, [number, 1].map(u32::to_be_bytes).concat()),
            Value::Opaque(bytes) => (7, 4, bytes.into()),
        };
        bytes.resize(bytes.len().next_multiple_of(2).max(4), 0);
        table.extend(tag.to_be_bytes());
        table.extend(kind.to_be_bytes());
        table.extend((count as u32).to_be_bytes());
        if bytes.len() == 4 {
            table.extend(bytes);
        } else {
            table.extend(((values_at + values.len()) as u32).to_be_bytes());
            values.extend(bytes);
        }
    }
    // No further IFD.
    table.extend([0; 4]);
    table.extend(values);
    table
}

#[cfg(test)]
mod tests {
    use exif::{In, Tag};

    use super::*;

    #[test]
    fn another_reader_finds_each_fact_whatever_the_name() {
        for camera in ["", "a", "abc", "gate", "Hof/Tür", &"é".repeat(40_000)] {
            let ours = Exif {
                taken: "2020:06:11 07:03:27",
                millis: "005",
                zone_offset: "-07:00",
                camera,
                size: PictureSize {
                    width: 640,
                    height: 480,
                },
            };
            let jpeg = [&[0xFF, 0xD8], &ours.segment()[..], &[0xFF, 0xD9]].concat();
            let read = exif::Reader::new()
                .read_from_container(&mut std::io::Cursor::new(jpeg))
                .unwrap();
            let text = |tag: Tag| match &read.get_field(tag, In::PRIMARY)?.value {
                exif::Value::Ascii(texts) => String::from_utf8(texts.concat()).ok(),
                other => Some(other.get_uint(0)?.to_string()),
            };
            assert_eq!(text(Tag::DateTimeOriginal).unwrap(), ours.taken);
            assert_eq!(text(Tag::SubSecTimeOriginal).unwrap(), ours.millis);
            assert_eq!(text(Tag::OffsetTimeOriginal).unwrap(), ours.zone_offset);
            assert_eq!(text(Tag::PixelYDimension).unwrap(), "480");
            let name = text(Tag::ImageDescription).unwrap_or_default();
            assert_eq!(name, camera[..camera.len().min(MAX_CAMERA)]);
        }
    }
}
