//! Which recordings `--include` and `--exclude` admit.
//!
//! A pattern is tried on a path below the archive, and on the same path without its date folders. A pattern that matches a
//! folder matches everything in it.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use globset::{Glob, GlobSet};

use super::dates::without_date_folders;

/// No real recording has this path, so only a pattern that takes any recording in a folder matches it there.
const ANY_RECORDING: &str = "\0\0/\0\0.sdj";

/// Without a pattern it admits every recording.
#[derive(Default)]
pub struct Include {
    included: Vec<Pattern>,
    excluded: Vec<Pattern>,
}

pub struct Pattern {
    pub option: &'static str,
    pub typed: String,
    /// The pattern itself, and the pattern followed by `/*`.
    globs: GlobSet,
    /// What the second of those has before its first wildcard.
    prefix: String,
}

/// A path below the archive, with its date folders and without them.
pub struct Spellings([PathBuf; 2]);

impl Spellings {
    pub fn of(name: &Path) -> Self {
        Self([name.to_owned(), without_date_folders(name)])
    }

    /// The `.sdj` that this index belongs to, whose extension may have either case.
    pub fn of_data(index: &Path) -> [Self; 2] {
        ["sdj", "SDJ"].map(|extension| Self::of(&index.with_extension(extension)))
    }
}

impl Pattern {
    fn new(option: &'static str, typed: &Glob) -> Result<Self, globset::Error> {
        let text = match typed.glob().trim_start_matches("./").trim_end_matches('/') {
            "" | "." if typed.glob().starts_with('.') => "*",
            text => text,
        };
        let below = format!("{text}/*");
        Ok(Self {
            option,
            typed: typed.glob().to_owned(),
            globs: GlobSet::new([Glob::new(text)?, Glob::new(&below)?])?,
            prefix: below
                .split(['*', '?', '[', '{', '\\'])
                .next()
                .unwrap_or_default()
                .to_owned(),
        })
    }

    pub fn matches(&self, file: &Spellings) -> bool {
        file.0.iter().any(|path| self.globs.is_match(path))
    }

    pub fn matches_all_in(&self, folder: &Spellings) -> bool {
        folder
            .0
            .iter()
            .any(|path| self.globs.is_match(path.join(ANY_RECORDING)))
    }

    /// Whether something below `folder` could match: by its path with date folders, and by its path without them.
    pub fn may_match_in(&self, folder: &Spellings) -> [bool; 2] {
        folder.0.each_ref().map(|path| {
            let path = path.join("");
            self.prefix
                .bytes()
                .zip(path.as_os_str().as_bytes())
                .all(|(a, b)| a == *b)
        })
    }

    /// Whether it spells out the name of `folder`, and so is meant for something in it.
    pub fn points_into(&self, folder: &Spellings) -> bool {
        let is_named = |path: &PathBuf| {
            path.file_name().is_some() && Path::new(&self.prefix).starts_with(path)
        };
        folder.0.iter().any(is_named)
    }
}

impl Include {
    pub fn new(included: &[Glob], excluded: &[Glob]) -> Result<Self, globset::Error> {
        let patterns = |option, globs: &[Glob]| {
            globs
                .iter()
                .map(|glob| Pattern::new(option, glob))
                .collect::<Result<_, _>>()
        };
        Ok(Self {
            included: patterns("--include", included)?,
            excluded: patterns("--exclude", excluded)?,
        })
    }

    pub fn patterns(&self) -> impl Iterator<Item = &Pattern> {
        self.included.iter().chain(&self.excluded)
    }

    pub fn has_patterns(&self) -> bool {
        self.patterns().next().is_some()
    }

    /// `name` is the path of a `.sdj` below the archive.
    pub fn admits(&self, name: &Path) -> bool {
        if !self.has_patterns() {
            return true;
        }
        let file = Spellings::of(name);
        self.admits_by(
            |pattern| pattern.matches(&file),
            |pattern| pattern.matches(&file),
        )
    }

    /// Whether it would admit the missing `.sdj` of this `index`.
    pub fn admits_data_of(&self, index: &Path) -> bool {
        let files = Spellings::of_data(index);
        let matches = |pattern: &Pattern| files.iter().any(|file| pattern.matches(file));
        self.admits_by(matches, matches)
    }

    /// Whether it could admit the `.sdj` of this `name`, or something in the folder of this name.
    pub fn may_admit(&self, name: &Path) -> bool {
        match super::has_extension(name, "sdj") {
            true => self.admits(name),
            false => self.may_admit_below(name),
        }
    }

    /// Whether it could admit a recording in or below `folder`, which cannot be looked into.
    fn may_admit_below(&self, folder: &Path) -> bool {
        let folder = Spellings::of(folder);
        self.admits_by(
            |pattern| pattern.may_match_in(&folder).contains(&true),
            |pattern| pattern.matches_all_in(&folder),
        )
    }

    fn admits_by(
        &self,
        includes: impl Fn(&Pattern) -> bool,
        excludes: impl Fn(&Pattern) -> bool,
    ) -> bool {
        (self.included.is_empty() || self.included.iter().any(includes))
            && !self.excluded.iter().any(excludes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn counts(included: &[&str], excluded: &[&str]) -> bool {
        let globs = |all: &[&str]| Vec::from_iter(all.iter().map(|one| Glob::new(one).unwrap()));
        let include = Include::new(&globs(included), &globs(excluded)).unwrap();
        include.may_admit_below("site/door".as_ref())
    }

    #[test]
    fn a_folder_counts_unless_every_pattern_rules_it_out() {
        for pattern in ["site/*", "site/door/14.sdj", "*gate*", "site/{door,gate}/*"] {
            assert!(counts(&[pattern], &[]), "{pattern}");
        }
        for pattern in ["gate/*", "site/door2/*", "site/do/*"] {
            assert!(!counts(&[pattern], &[]), "{pattern}");
        }
    }

    #[test]
    fn a_folder_counts_unless_all_in_it_is_excluded() {
        for pattern in ["site/*", "*door*", "*/door/*.sdj"] {
            assert!(!counts(&[], &[pattern]), "{pattern}");
        }
        for pattern in ["site/door/14.sdj", "*14*", "site/door2/*"] {
            assert!(counts(&[], &[pattern]), "{pattern}");
        }
    }
}
