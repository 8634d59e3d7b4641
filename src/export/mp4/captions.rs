//! The two lines below one camera's pictures, as a file of ASS subtitles. ffmpeg draws those with libass,
//! which finds a font for any script and lays out right-to-left text.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use super::grid::Grid;
use super::order::Edits;
use super::schedule::{Cue, Remark};
use crate::support::paths::printable;
use crate::video::time_caption;

/// ASS counts in hundredths of a second, and frames may be a thousandth apart. So the clip is slowed down
/// this many times while its captions are drawn.
pub const SLOWED: i64 = 10;

/// So many characters fit into a line. A longer name gets smaller letters, down to half the size.
const LINE_LENGTH: u32 = 48;

/// It stands near the end of the name's line. So many characters stay free behind it, or it would read as a remark
/// on the name of the next camera.
const MASKED: &str = "partly masked";
const BEHIND_MARK: u32 = 8;

/// The header is written last, when the pictures' size is known. This many bytes are kept free for it.
const HEADER_ROOM: usize = 1024;

#[derive(Clone, Copy)]
enum LineStyle {
    Time,
    Name,
    Mark,
}

pub struct CaptionFile {
    pub path: PathBuf,
    out: BufWriter<File>,
    /// The text that is showing, and the millisecond of the stream from which it does.
    current: (String, i64),
    /// The time of the last cue.
    reached: i64,
}

impl CaptionFile {
    pub fn create(path: PathBuf) -> io::Result<Self> {
        let mut out = BufWriter::new(File::create_new(&path)?);
        out.write_all(&[b'\n'; HEADER_ROOM])?;
        Ok(Self {
            path,
            out,
            current: (String::new(), 0),
            reached: 0,
        })
    }

    pub fn add(&mut self, cue: &Cue) -> io::Result<()> {
        let text = caption(cue);
        self.reached = cue.at;
        if text == self.current.0 {
            return Ok(());
        }
        let (ended, from) = std::mem::replace(&mut self.current, (text, cue.at));
        self.write_line(LineStyle::Time, &ended, from, cue.at)
    }

    /// Adds the camera's name and the header.
    pub fn finish(mut self, camera: &Path, edits: Edits, grid: Grid) -> io::Result<()> {
        let (last, from) = std::mem::take(&mut self.current);
        let end = self.reached + 1;
        self.write_line(LineStyle::Time, &last, from, end)?;
        // The name is laid out by itself, so that its direction of writing moves no other text.
        let name = printable(camera);
        self.write_line(LineStyle::Name, &escaped(&name), 0, end)?;
        let mark = if edits.is_masked() { MASKED } else { "" };
        self.write_line(LineStyle::Mark, mark, 0, end)?;
        self.out.rewind()?;
        let room = match mark.len() as u32 {
            0 => LINE_LENGTH,
            taken => LINE_LENGTH - taken - BEHIND_MARK,
        };
        self.out.write_all(header(grid, &name, room).as_bytes())?;
        self.out.flush()
    }

    fn write_line(&mut self, style: LineStyle, text: &str, from: i64, to: i64) -> io::Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        // libass moves a line that touches another, unless that is in another layer.
        let (layer, name) = (style as usize, ["Time", "Name", "Mark"][style as usize]);
        writeln!(
            self.out,
            "Dialogue: {layer},{},{},{name},{text}",
            clock(from),
            clock(to)
        )
    }
}

fn caption(cue: &Cue) -> String {
    let remark = cue.remark.map(|remark| match remark {
        Remark::Damaged => "damaged picture",
        Remark::Old => "no newer picture",
        Remark::Lost => "footage is lost",
    });
    match (cue.moment.map(time_caption), remark) {
        (Some(time), Some(remark)) => format!("{time} ({remark})"),
        (Some(time), None) => time,
        (None, remark) => remark.unwrap_or("no picture yet").to_owned(),
    }
}

/// The `name` has `room` for so many characters.
fn header(grid: Grid, name: &str, room: u32) -> String {
    let (width, height, line) = (grid.room.width, grid.cell_height(), grid.line());
    // Chinese, Japanese and Korean characters are twice as wide as others.
    let name_length: u32 = name
        .chars()
        .map(|one| if one < '\u{2E80}' { 1 } else { 2 })
        .sum();
    let name_size = (line * room / name_length.max(room)).max(line / 2);
    let (margin, above_time) = (line / 4, line / 4 + line);
    let behind_mark = width * BEHIND_MARK / LINE_LENGTH;
    // Alignment 1 is the bottom left, and 3 the bottom right. An encoding of -1 lets the text's own direction decide.
    format!(
        "[Script Info]\nScriptType: v4.00+\nPlayResX: {width}\nPlayResY: {height}\nWrapStyle: 2\n\
         [V4+ Styles]\n\
         Format: Name, Fontname, Fontsize, PrimaryColour, ScaleX, ScaleY, Alignment, MarginL, MarginR, MarginV, Encoding\n\
         Style: Name,sans-serif,{name_size},&HFFFFFF,100,100,1,{margin},0,{above_time},-1\n\
         Style: Mark,sans-serif,{line},&HFFFFFF,100,100,3,0,{behind_mark},{above_time},1\n\
         Style: Time,sans-serif,{line},&HFFFFFF,100,100,1,{margin},0,{margin},1\n\
         [Events]\nFormat: Layer, Start, End, Style, Text\n"
    )
}

/// The millisecond of the stream as a time of the slowed one.
fn clock(millis: i64) -> String {
    let hundredths = millis * SLOWED / 10;
    let seconds = hundredths / 100;
    format!(
        "{}:{:02}:{:02}.{:02}",
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60,
        hundredths % 100
    )
}

/// Keeps `{` from starting a style, and `\` from starting a line break. An invisible character follows that.
fn escaped(text: &str) -> String {
    text.replace('\\', "\\\u{2060}")
        .replace('{', "\\{")
        .replace('}', "\\}")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::export::mp4::shapes::Size;

    #[test]
    fn a_name_cannot_start_a_style_or_a_line() {
        assert_eq!(escaped(r"{\an8}a\N"), "\\{\\\u{2060}an8\\}a\\\u{2060}N");
    }

    #[test]
    fn each_millisecond_has_a_time_of_its_own() {
        assert_eq!([clock(1), clock(366_101)], ["0:00:00.01", "1:01:01.01"]);
    }

    #[test]
    fn the_header_fits_its_room() {
        let (width, height) = (65_535, 65_535);
        assert!(header(Grid::new(1, Size { width, height }), "", LINE_LENGTH).len() < HEADER_ROOM);
    }
}
