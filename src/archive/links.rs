//! Decides which links to follow, so that a folder which can be reached in several ways is read once.
//!
//! A path without a link wins. Among links, the one to the higher folder wins, then the one nearer to the top, and then
//! the first by name.

use std::convert::Infallible;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::LIVE_AGE;
use super::dir::{Bounds, Dir, MAX_DEPTH};
use super::fresh::Fresh;
use super::naming::Naming;
use super::reach::Mountpoints;
use crate::support::paths::resolve;
use crate::support::system_files::is_bin;

struct Link {
    /// Its path below the archive.
    name: PathBuf,
    target: PathBuf,
}

/// For each depth, the links that lead out of the archive and lie no deeper. They are searched only when one is met.
pub struct OutwardLinks([Fresh<Vec<Link>, ()>; MAX_DEPTH + 1]);

impl Default for OutwardLinks {
    fn default() -> Self {
        Self(std::array::from_fn(|_| Fresh::default()))
    }
}

/// Whether entering `folder` leads to `target`.
pub fn leads_to(folder: &Path, target: &Path) -> bool {
    target
        .strip_prefix(folder)
        .is_ok_and(|rest| !rest.iter().any(is_bin))
}

impl Dir {
    /// Whether this folder, which a link leads to, is read by another path.
    pub(super) fn has_better_path(&self, bounds: &Bounds) -> bool {
        if self
            .and_above()
            .skip(1)
            .any(|above| leads_to(&above.real, &self.real))
        {
            return true;
        }
        let depth = self.name.iter().count();
        let age = bounds.fence.as_ref().map_or(Duration::MAX, |_| LIVE_AGE);
        let search = |_: &mut (), _| Ok::<_, Infallible>(Arc::new(outward_links(bounds, depth)));
        let Ok(links) = bounds.links.0[depth].get(age, search);
        links.iter().any(|other| {
            let is_first = || (other.name.iter().count(), &other.name) < (depth, &self.name);
            leads_to(&other.target, &self.real) && (other.target != self.real || is_first())
        })
    }
}

/// Date folders are not searched, since years have thousands, and neither are other filesystems, which may hang.
fn outward_links(bounds: &Bounds, most_depth: usize) -> Vec<Link> {
    let (mut links, mounted) = (Vec::new(), Mountpoints::now());
    let mut pending = vec![PathBuf::new()];
    while let Some(folder) = pending.pop() {
        for entry in fs::read_dir(bounds.root.join(&folder))
            .into_iter()
            .flatten()
            .flatten()
        {
            let (own_name, Ok(kind)) = (entry.file_name(), entry.file_type()) else {
                continue;
            };
            let name = folder.join(&own_name);
            if kind.is_file()
                || is_bin(&own_name)
                || super::has_extension(&name, "sdj")
                || super::has_extension(&name, "stx")
            {
                continue;
            }
            if kind.is_symlink() {
                let target = resolve(&entry.path(), bounds.fence.as_deref()).ok();
                let is_outward = |target: &PathBuf| {
                    !leads_to(&bounds.root, target) && !bounds.root.starts_with(target)
                };
                links.extend(
                    target
                        .filter(is_outward)
                        .map(|target| Link { name, target }),
                );
            } else if name.iter().count() < most_depth
                && !mounted.contains(&entry.path())
                && !Naming::of_archive()
                    .enter(&own_name, &bounds.camera_from)
                    .is_date()
            {
                pending.push(name);
            }
        }
    }
    links
}
