//! Describes a file that fits no layout, without any of its pictures.

use std::io;

use crate::format::Framing;
use crate::recording::hex;
use crate::recording::source::Source;

/// What it takes to add a layout: sizes, the bytes before the first pictures, the first entries.
/// It stops short of where a JPEG starts, and shows no more than the longest header if none does.
pub fn bug_report(data: &dyn Source, index: Option<&dyn Source>) -> io::Result<String> {
    let start_of = |source: &dyn Source, offset: u64, most: u64| {
        let mut bytes = vec![0; most.min(source.len() - offset) as usize];
        source.read(offset, &mut bytes).map(|()| bytes)
    };
    let mut report = format!(
        "no intact frame in the layouts tried. For a bug report:\n  size: {}",
        data.len()
    );
    let mut offset = 0;
    for _ in 0..3 {
        let bytes = start_of(data, offset, 256)?;
        let jpeg = memchr::memmem::find(&bytes, b"\xFF\xD8\xFF");
        report += &format!(
            "\n  at {offset}: {}",
            hex(&bytes[..jpeg.unwrap_or(48).min(bytes.len())])
        );
        report += &jpeg.map_or(", no JPEG start".into(), |at| {
            format!(", JPEG start after {at} bytes")
        });
        let len = u64::from(Framing::parse(&data.head(offset)?).len);
        if len < Framing::MIN_LEN.into()
            || offset + len > data.len()
            || data.trailer_before(offset + len)? != len
        {
            report += ", no matching trailer";
            break;
        }
        offset += len;
        if offset == data.len() {
            break;
        }
    }
    Ok(match index {
        Some(index) => {
            format!(
                "{report}\n  index size: {}\n  index: {}",
                index.len(),
                hex(&start_of(index, 0, 72)?)
            )
        }
        None => format!("{report}\n  no index"),
    })
}
