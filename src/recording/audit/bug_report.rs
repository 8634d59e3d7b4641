//! Describes a file that fits no layout, without any of its pictures.

use std::io;

use crate::disk::Source;
use crate::format::FileOffset;
use crate::recording::pair::spell;
use crate::scan::framing::{end_of, record_at};
use crate::scan::unlisted::Census;

/// What it takes to add a layout: sizes, the bytes before the first pictures, the first entries.
/// It stops short of where a JPEG starts, and shows no more than the longest header if none does.
pub fn bug_report(data: &dyn Source, index: Option<&dyn Source>) -> io::Result<String> {
    let census = Census::of(data)?;
    let mut report = match census.describe() {
        Some(contents) if census.is_video() => return Ok(contents),
        Some(contents) => format!("no intact frame in the layouts tried; {contents}"),
        None => "no intact frame in the layouts tried".to_owned(),
    };
    report += ". For a bug report:";
    report += &format!("\n  size: {}", data.end());
    let mut offset = FileOffset::START;
    for _ in 0..3 {
        let bytes = start_of(data, offset, 256)?;
        let shown = match memchr::memmem::find(&bytes, b"\xFF\xD8\xFF") {
            Some(at) => format!("{}, JPEG start after {at} bytes", spell(&bytes[..at])),
            None => format!("{}, no JPEG start", spell(&bytes[..bytes.len().min(48)])),
        };
        report += &format!("\n  at {offset}: {shown}");
        let Some(record) = record_at(data, offset)? else {
            report += ", no matching trailer";
            break;
        };
        offset = end_of(&record);
        if offset == data.end() {
            break;
        }
    }
    let Some(index) = index else {
        return Ok(report + "\n  no index");
    };
    let entries = spell(&start_of(index, FileOffset::START, 72)?);
    Ok(format!(
        "{report}\n  index size: {}\n  index: {entries}",
        index.end()
    ))
}

fn start_of(source: &dyn Source, offset: FileOffset, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; most.min(source.end() - offset) as usize];
    source.read(offset, &mut bytes)?;
    Ok(bytes)
}
