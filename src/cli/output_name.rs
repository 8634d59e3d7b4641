//! What the name of an output asks for, and the way to a format that sdjfs does not write.
//!
//! Only the extensions listed here are refused: `case.v2` and `out.2020-06-11` are ordinary names.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::support::problem::{Problem, Result};

/// What an export writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Export {
    Folder,
    Mov,
    Mp4,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum OutputKind {
    Video,
    Recording,
    Archive,
    Picture,
    Document,
    Table,
}

const EXTENSIONS: [(OutputKind, &str); 7] = [
    (
        OutputKind::Video,
        "3gp asf avi flv m2ts m4v mkv mov mp4 mpeg mpg mts ogv qt ts vob webm wmv",
    ),
    (OutputKind::Video, "h264 h265 hevc mjpeg mjpg"),
    (OutputKind::Recording, "sdj stx"),
    (
        OutputKind::Archive,
        "7z bz2 cab cpio dmg gz iso lz lz4 lzma rar tar tbz tbz2 tgz txz tzst xz zip zst",
    ),
    (
        OutputKind::Picture,
        "apng avif bmp emf gif heic heif jp2 jpeg jpg jxl png ppm svg svgz tif tiff webp wmf",
    ),
    (
        OutputKind::Document,
        "doc docx eps htm html odp odt pdf ppt pptx ps rtf",
    ),
    (OutputKind::Table, "csv json jsonl ods tsv txt xls xlsx"),
];

/// A file format that a name announces.
struct Format {
    kind: OutputKind,
    /// In lower case, without its dot.
    extension: &'static str,
}

impl Format {
    fn of(path: &Path) -> Option<Self> {
        let name = path.as_os_str().as_bytes();
        let dot = name.iter().rposition(|byte| *byte == b'.')?;
        let ending = &name[dot + 1..];
        for (kind, extensions) in EXTENSIONS {
            for extension in extensions.split_whitespace() {
                if ending.eq_ignore_ascii_case(extension.as_bytes()) {
                    return Some(Self { kind, extension });
                }
            }
        }
        None
    }
}

/// A folder that exists, and a name that ends in a slash, are folders whatever they are called.
pub fn of_export(dest: &Path) -> Result<Export> {
    if dest.is_dir() {
        return Ok(Export::Folder);
    }
    let Some(Format { kind, extension }) = Format::of(dest) else {
        return Ok(Export::Folder);
    };
    let way = match (kind, extension) {
        (_, "mov") => return Ok(Export::Mov),
        (_, "mp4") => return Ok(Export::Mp4),
        (_, "svg") => "`sdjfs graph` draws one".into(),
        (_, "zip") => "export to a folder, then pack that: `zip -r frames.zip FOLDER`".into(),
        (_, "mkv" | "webm") => format!(
            "export to clip.mp4, which plays anywhere, or convert that: \
             `ffmpeg -i clip.mp4 -fps_mode passthrough -enc_time_base 1:1000 clip.{extension}`"
        ),
        (OutputKind::Video, _) | (_, "gif" | "apng") => {
            "export to clip.mp4, which plays anywhere and which ffmpeg can convert".into()
        }
        (OutputKind::Recording, _) => {
            "copy the recordings themselves, which `sdjfs ls --format csv` names".into()
        }
        (OutputKind::Archive, _) => {
            "export to a folder, then pack that, as in `tar -caf frames.tar.gz FOLDER`".into()
        }
        (OutputKind::Picture, _) => {
            "export to a folder, which gets a JPEG for each frame; --from and --to pick some".into()
        }
        (OutputKind::Document, _) => {
            "export to a folder, and put its JPEGs into the document".into()
        }
        (OutputKind::Table, _) => {
            "`sdjfs ls --format csv` or `--format jsonl` lists the frames".into()
        }
    };
    let cause = format!("export writes a folder, an .mp4 or a .mov, not a .{extension}");
    let remedy = format!("{way} (for a folder of this name, end it with /)");
    Err(Problem::new(dest, cause, remedy))
}

/// Refuses a name that announces any format but SVG.
pub fn check_graph(out: &Path) -> Result<()> {
    let Some(Format { kind, extension }) = Format::of(out) else {
        return Ok(());
    };
    let way = match (kind, extension) {
        (_, "svg") => return Ok(()),
        (_, "png" | "pdf" | "ps" | "eps") => {
            format!(
                "write graph.svg, then convert that: \
                 `rsvg-convert -f {extension} -o graph.{extension} graph.svg`"
            )
        }
        (_, "svgz") | (OutputKind::Archive, _) => {
            "write graph.svg, then pack that, as in `gzip graph.svg`".into()
        }
        (OutputKind::Picture, _) => {
            "write graph.svg, then convert that, as in `rsvg-convert -o graph.png graph.svg`".into()
        }
        (OutputKind::Document, _) => {
            "write graph.svg, which browsers open and documents take as a picture".into()
        }
        (OutputKind::Video | OutputKind::Recording, _) => {
            "`sdjfs export ARCHIVE clip.mp4` writes the footage".into()
        }
        (OutputKind::Table, _) => {
            "`sdjfs ls --format csv` or `--format jsonl` lists motion and triggers".into()
        }
    };
    let cause = format!("graph writes an .svg, not a .{extension}");
    Err(Problem::new(out, cause, way))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_known_extension_at_the_very_end_counts() {
        for name in [
            "out",
            "mp4",
            "out.2020-06-11",
            "case.v2",
            "a.zip/out",
            "a.zip.d",
            "a.mp4/",
            "a.mov/",
        ] {
            assert_eq!(
                of_export(Path::new(name)).unwrap(),
                Export::Folder,
                "{name}"
            );
            assert!(check_graph(Path::new(name)).is_ok(), "{name}");
        }
        for name in [
            "a.avi",
            "a.WebM",
            "a.tar.gz",
            "a.7Z",
            "a.jpeg",
            "a.pdf",
            "a.csv",
            "a.mov.zip",
        ] {
            assert!(of_export(Path::new(name)).is_err(), "{name}");
            assert!(check_graph(Path::new(name)).is_err(), "{name}");
        }
    }

    #[test]
    fn each_command_takes_its_own_format_and_points_to_the_other() {
        assert_eq!(of_export(Path::new("a.MOV")).unwrap(), Export::Mov);
        assert!(check_graph(Path::new("a.SVG")).is_ok());
        assert!(
            of_export(Path::new("a.svg"))
                .unwrap_err()
                .to_string()
                .contains("sdjfs graph")
        );
        assert!(
            check_graph(Path::new("a.mov"))
                .unwrap_err()
                .to_string()
                .contains("sdjfs export")
        );
    }
}
