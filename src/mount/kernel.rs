//! What differs between versions of Linux.

/// The first release of each stable series that has the fix for CVE-2025-68821.
const FIXED: [[u32; 3]; 5] = [
    [5, 15, 198],
    [6, 1, 160],
    [6, 6, 120],
    [6, 12, 64],
    [6, 18, 3],
];
const FIXED_FOR_GOOD: [u32; 3] = [6, 19, 0];

/// Whether `open` can be declined without risking a deadlock.
///
/// Where it is declined, a kernel without the fix does not hold a file's inode while it reads ahead. Under
/// memory pressure the very thread that serves that read may then reclaim the inode, and wait for itself.
/// Vendors backport the fault too, so only a version that shows the fix counts.
pub fn may_decline_open() -> bool {
    let system = rustix::system::uname();
    has_fix(
        &system.release().to_string_lossy(),
        &system.version().to_string_lossy(),
    )
}

/// Debian's release is like `6.1.0-41`, and the true number is in the description of its `build`.
fn has_fix(release: &str, build: &str) -> bool {
    let text = match build.split_once("Debian ") {
        // The package's version may begin with an epoch, as in `1:6.12.75`.
        Some((_, version)) => version
            .split(' ')
            .next()
            .and_then(|word| word.rsplit(':').next())
            .unwrap_or(version),
        None => release,
    };
    let mut numbers = text.split(|character: char| !character.is_ascii_digit());
    let version: [u32; 3] =
        std::array::from_fn(|_| numbers.next().unwrap_or_default().parse().unwrap_or(0));
    version >= FIXED_FOR_GOOD
        || FIXED
            .iter()
            .any(|fixed| fixed[..2] == version[..2] && *fixed <= version)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_version_that_shows_the_fix_counts() {
        for release in [
            "6.18.3",
            "6.12.64-1-lts",
            "6.6.120+rpt",
            "6.19.0-rc2",
            "7.0",
        ] {
            assert!(has_fix(release, "#1 SMP"), "{release}");
        }
        for release in [
            "6.18.2",
            "6.17.13",
            "6.12.63",
            "6.8.0-90-generic",
            "5.14.0-611.el9",
            "?",
        ] {
            assert!(!has_fix(release, "#1 SMP"), "{release}");
        }
        assert!(has_fix(
            "6.1.0-43-amd64",
            "#1 SMP PREEMPT_DYNAMIC Debian 6.1.162-1 (2026-02-08)"
        ));
        assert!(!has_fix(
            "6.1.0-41-amd64",
            "#1 SMP PREEMPT_DYNAMIC Debian 6.1.158-1 (2025-11-09)"
        ));
    }

    #[test]
    fn a_packages_epoch_is_not_its_version() {
        let build =
            |version: &str| format!("#1 SMP PREEMPT Debian 1:{version}-1+rpt1 (2026-03-11)");
        assert!(has_fix("6.12.75+rpt-rpi-v8", &build("6.12.75")));
        assert!(!has_fix("6.12.47+rpt-rpi-v8", &build("6.12.47")));
    }
}
