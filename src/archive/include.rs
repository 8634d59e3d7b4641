//! Which recordings `--include` and `--exclude` admit.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use globset::{Glob, GlobSet};

/// No real recording has this path, so only a pattern that takes any recording in a folder matches it there.
const ANY_RECORDING: &str = "\0\0/\0\0.sdj";

/// Without a pattern it admits every recording.
#[derive(Default)]
pub struct Include {
    included: GlobSet,
    /// What each of those patterns has before its first wildcard.
    beginnings: Vec<String>,
    excluded: GlobSet,
}

impl Include {
    pub fn new(included: &[Glob], excluded: &[Glob]) -> Result<Self, globset::Error> {
        let beginning = |pattern: &Glob| {
            let mut parts = pattern.glob().split(['*', '?', '[', '{', '\\']);
            parts.next().unwrap_or_default().to_owned()
        };
        Ok(Self {
            included: GlobSet::new(included)?,
            beginnings: included.iter().map(beginning).collect(),
            excluded: GlobSet::new(excluded)?,
        })
    }

    pub fn has_patterns(&self) -> bool {
        !self.included.is_empty() || !self.excluded.is_empty()
    }

    /// `name` is the path of a `.sdj` below the archive.
    pub fn admits(&self, name: &Path) -> bool {
        (self.included.is_empty() || self.included.is_match(name)) && !self.excluded.is_match(name)
    }

    /// Whether it would admit the missing `.sdj` of this `index`, whose extension may have had either case.
    pub fn admits_data_of(&self, index: &Path) -> bool {
        let names = ["sdj", "SDJ"].map(|extension| index.with_extension(extension));
        let is_in = |set: &GlobSet| names.iter().any(|name| set.is_match(name));
        (self.included.is_empty() || is_in(&self.included)) && !is_in(&self.excluded)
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
        let folder = folder.join("");
        let bytes = folder.as_os_str().as_bytes();
        let agrees = |beginning: &String| beginning.bytes().zip(bytes).all(|(a, b)| a == *b);
        (self.included.is_empty() || self.beginnings.iter().any(agrees))
            && !self.excluded.is_match(folder.join(ANY_RECORDING))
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
