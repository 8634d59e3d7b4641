//! Which camera the path of a folder or a recording names, under each form of `--camera-from`.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use regex_lite::Regex;

use super::dates::{Spelled, without_date};

const PLACEHOLDER: &str = "{camera}";

#[derive(Clone, Debug, Default)]
pub enum CameraFrom {
    /// The name consists of every folder in the path that is no date.
    #[default]
    Folder,
    /// The name is the first folder that is no date.
    Top,
    /// The name consists of the folders that are no date, and of the file's stem without its date.
    Name,
    Pattern(Arc<CameraPattern>),
}

#[derive(Debug)]
pub struct CameraPattern {
    typed: String,
    /// One expression for each name in the path. A file's name is matched without its extension.
    parts: Vec<Regex>,
    last_matches_folders: bool,
    last_matches_files: bool,
}

impl FromStr for CameraFrom {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let path = text.trim_start_matches("./").trim_end_matches('/');
        match &*text.to_ascii_lowercase() {
            "folder" => Ok(Self::Folder),
            "top" => Ok(Self::Top),
            "name" => Ok(Self::Name),
            _ if text.matches(PLACEHOLDER).count() != 1 || path.split('/').any(str::is_empty) => {
                Err(format!(
                    "write folder, top, name, or the start of a recording's path below the archive with one {PLACEHOLDER} in it, \
                 like '*/{PLACEHOLDER}'"
                ))
            }
            _ => {
                let names_file = super::has_extension(path.as_ref(), "sdj");
                let names = if names_file {
                    &path[..path.len() - ".sdj".len()]
                } else {
                    path
                };
                let expression = |name: &str| {
                    let escaped = regex_lite::escape(name).replace(r"\*", ".*");
                    Regex::new(&format!(
                        "(?s)^{}$",
                        escaped.replace(&regex_lite::escape(PLACEHOLDER), "(.+?)")
                    ))
                };
                let parts = names.split('/').map(expression).collect::<Result<_, _>>();
                Ok(Self::Pattern(Arc::new(CameraPattern {
                    typed: text.to_owned(),
                    parts: parts.map_err(|error| error.to_string())?,
                    last_matches_folders: !names_file,
                    // Otherwise `*/{camera}` would make a camera of each hour in `gate/14.sdj`.
                    last_matches_files: names_file || path.rsplit('/').next() != Some(PLACEHOLDER),
                })))
            }
        }
    }
}

impl fmt::Display for CameraFrom {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Folder => "folder",
            Self::Top => "top",
            Self::Name => "name",
            Self::Pattern(pattern) => &pattern.typed,
        })
    }
}

/// What the folders of a path say about the camera of the recordings below them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Naming {
    /// The name of every camera in or below the folder starts with this path.
    pub camera: Arc<Path>,
    stage: Stage,
    spelled: Spelled,
    is_in_day: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Stage {
    /// Further folders add to the camera's name.
    Open,
    /// The option has named the camera, and everything below belongs to it.
    Fixed,
    /// The first `depth` names have matched the pattern. `default` is the camera of the paths that go on otherwise.
    Matching {
        depth: usize,
        captured: Option<OsString>,
        default: PathBuf,
    },
}

impl Naming {
    pub fn of_archive() -> Self {
        Self {
            camera: Path::new("").into(),
            stage: Stage::Matching {
                depth: 0,
                captured: None,
                default: PathBuf::new(),
            },
            spelled: Spelled::Nothing,
            is_in_day: false,
        }
    }

    pub fn enter(&self, name: &OsStr, from: &CameraFrom) -> Self {
        let date = self.spelled.enter(name);
        let default: Arc<Path> = match date {
            Some(_) => self.default_camera(),
            None => self.default_camera().join(name).into(),
        };
        let (camera, stage) = match (self.matched(name, from), from) {
            _ if self.stage == Stage::Fixed => (Arc::clone(&self.camera), Stage::Fixed),
            (Some((depth, captured)), CameraFrom::Pattern(pattern))
                if depth < pattern.parts.len() =>
            {
                (
                    Arc::clone(&self.camera),
                    Stage::Matching {
                        depth,
                        captured,
                        default: default.to_path_buf(),
                    },
                )
            }
            (Some((_, Some(captured))), CameraFrom::Pattern(pattern))
                if pattern.last_matches_folders =>
            {
                (Path::new(&captured).into(), Stage::Fixed)
            }
            (_, CameraFrom::Top) if date.is_none() => (default, Stage::Fixed),
            _ => (default, Stage::Open),
        };
        Self {
            camera,
            stage,
            spelled: date.unwrap_or_default(),
            is_in_day: self.is_in_day || date == Some(Spelled::Day),
        }
    }

    /// The camera of the recording with this `stem`, and whether it is the default one, which may prove to be several.
    pub fn of_file(&self, stem: &OsStr, from: &CameraFrom) -> (Arc<Path>, bool) {
        match (self.matched(stem, from), from) {
            (Some((depth, Some(captured))), CameraFrom::Pattern(pattern))
                if depth == pattern.parts.len() && pattern.last_matches_files =>
            {
                (Path::new(&captured).into(), false)
            }
            (_, CameraFrom::Name) => {
                let added =
                    OsString::from_vec(without_date(stem.as_encoded_bytes(), self.is_in_day));
                (
                    self.camera
                        .iter()
                        .chain([&*added].into_iter().filter(|name| !name.is_empty()))
                        .collect::<PathBuf>()
                        .into(),
                    false,
                )
            }
            _ => (self.default_camera(), self.stage != Stage::Fixed),
        }
    }

    pub fn is_date(&self) -> bool {
        self.spelled != Spelled::Nothing
    }

    fn default_camera(&self) -> Arc<Path> {
        match &self.stage {
            Stage::Matching { default, .. } => default.as_path().into(),
            _ => Arc::clone(&self.camera),
        }
    }

    /// If `name` continues the match of a pattern: how many names have then matched, and the camera among them.
    fn matched(&self, name: &OsStr, from: &CameraFrom) -> Option<(usize, Option<OsString>)> {
        let (
            Stage::Matching {
                depth, captured, ..
            },
            CameraFrom::Pattern(pattern),
        ) = (&self.stage, from)
        else {
            return None;
        };
        let text = name.to_string_lossy();
        let captured = match pattern.parts[*depth]
            .captures(&text)?
            .get(1)
            .map(|found| found.as_str())
        {
            Some("." | "..") => return None,
            Some(whole) if whole == text => Some(name.to_owned()),
            Some(part) => Some(part.into()),
            None => captured.clone(),
        };
        Some((depth + 1, captured))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_names_the_camera_of_the_paths_that_it_matches() {
        for (from, path, camera) in [
            ("*/*/{camera}", "2020-06-11/13/gate/more/00", "gate"),
            ("*/*/{camera}", "site/yard/14", "site/yard"),
            ("./rooms/{camera}/", "rooms/2001/14", "2001"),
            ("rooms/{camera}", "hall/2001/door/14", "hall/door"),
            ("*-{camera}.SDJ", "2020-06-11-01", "01"),
            ("*-{camera}.sdj", "front-door/14", "front-door"),
            ("{camera}_*", "Gate_20200611_14", "Gate"),
            ("{camera}/video", "gate/video/old/14", "gate"),
            ("{camera}/video", "gate/stills/14", "gate/stills"),
            ("a{camera}", "a../14", "a.."),
            ("top", "2020/site/yard/14", "site"),
            ("name", "site/2020-06-11/door_14", "site/door"),
        ] {
            let (from, path): (CameraFrom, _) = (from.parse().unwrap(), Path::new(path));
            let folders = path.parent().unwrap().iter();
            let naming = folders.fold(Naming::of_archive(), |naming, name| {
                naming.enter(name, &from)
            });
            assert_eq!(
                &*naming.of_file(path.file_name().unwrap(), &from).0,
                Path::new(camera),
                "{from} {path:?}"
            );
        }
        for wrong in ["folders", "*/*", "/{camera}", "{camera}/{camera}"] {
            assert!(wrong.parse::<CameraFrom>().is_err(), "{wrong}");
        }
    }
}
