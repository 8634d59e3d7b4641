//! Which recordings `--include` admits.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use globset::{Glob, GlobSet};

/// Without a pattern it admits every recording.
#[derive(Default)]
pub struct Include {
    set: GlobSet,
    /// What each pattern has before its first wildcard.
    beginnings: Vec<String>,
}

impl Include {
    pub fn new(patterns: &[Glob]) -> Result<Self, globset::Error> {
        let beginning = |pattern: &Glob| {
            let mut parts = pattern.glob().split(['*', '?', '[', '{', '\\']);
            parts.next().unwrap_or_default().to_owned()
        };
        Ok(Self {
            set: GlobSet::new(patterns)?,
            beginnings: patterns.iter().map(beginning).collect(),
        })
    }

    /// `name` is the path of a `.sdj` below the archive.
    pub fn admits(&self, name: &Path) -> bool {
        self.set.is_empty() || self.set.is_match(name)
    }

    /// Whether it could admit a recording in or below `folder`, which cannot be looked into.
    pub fn may_admit_below(&self, folder: &Path) -> bool {
        let folder = folder.join("");
        let folder = folder.as_os_str().as_bytes();
        let agrees = |beginning: &String| beginning.bytes().zip(folder).all(|(a, b)| a == *b);
        self.set.is_empty() || self.beginnings.iter().any(agrees)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_counts_unless_every_pattern_rules_it_out() {
        let counts = |pattern: &str| {
            let include = Include::new(&[Glob::new(pattern).unwrap()]).unwrap();
            include.may_admit_below("site/door".as_ref())
        };
        for pattern in ["site/*", "site/door/14.sdj", "*gate*", "site/{door,gate}/*"] {
            assert!(counts(pattern), "{pattern}");
        }
        for pattern in ["gate/*", "site/door2/*", "site/do/*"] {
            assert!(!counts(pattern), "{pattern}");
        }
    }
}
