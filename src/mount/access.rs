//! Who may use the mount.
//!
//! The kernel has to decide that. It serves cached names, attributes and bytes by itself, so a check in
//! the driver would see no request to refuse.

use fuser::SessionACL;

use super::Ownership;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Access {
    /// The mounting user alone.
    #[default]
    Owner,
    OwnerAndRoot,
    /// Every user whom the files' modes admit.
    Everyone,
}

impl Access {
    /// The same access, for a mount whose flags we choose: when root mounts, "and root" is no one besides.
    pub(super) fn narrowed(self) -> Self {
        if self == Self::OwnerAndRoot && rustix::process::getuid().is_root() {
            Self::Owner
        } else {
            self
        }
    }

    /// Whether the kernel lets all users through, and must therefore check the modes.
    pub(super) fn needs_modes_checked(self) -> bool {
        self != Self::Owner
    }

    /// The kernel knows no "owner and root", but a folder of mode 0700 means just that.
    pub(super) fn restrict(self, mut ownership: Ownership) -> Ownership {
        if self == Self::OwnerAndRoot {
            ownership.folder_uid = rustix::process::getuid().as_raw();
            ownership.folder_mask |= 0o077;
        }
        ownership
    }
}

impl From<Access> for SessionACL {
    fn from(access: Access) -> Self {
        match access {
            Access::Owner => Self::Owner,
            Access::OwnerAndRoot => Self::RootAndOwner,
            Access::Everyone => Self::All,
        }
    }
}
