//! The ways in which footage is lost. Faults, losses and the findings of `verify` all share them.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum LossKind {
    /// A stretch of a file holds no intact record.
    Damaged,
    /// The same at the end of a file, or the file is cut short.
    Torn,
    /// The record is intact, but its picture is damaged inside. The frame is still shown.
    BadPicture,
    /// A file is empty, zeroed, or in no known layout.
    NoLayout,
    /// There is an index, but its `.sdj` is gone.
    NoData,
    /// The disk or share did not deliver a file, a folder or some bytes.
    Unreadable,
    /// A link leads nowhere, or to where this user may not go.
    NotFollowed,
    /// A file is too large, or a folder lies too deep.
    Oversized,
    /// Frames lie past the limit on their number, or have a time that cannot be named.
    PastLimit,
    /// The frames' headers have no place for what a filter asks.
    Unjudged,
    /// The index lists frames whose headers are gone, so no filter can judge them. They are part of some
    /// damage too.
    NoHeader,
    /// `recover` has seen the frames on a disk, and could not take them.
    NotRecovered,
    /// An export could not write a file, because another has its name.
    NotWritten,
}

impl LossKind {
    /// Whether frames may exist that a list lacks. Those that are known to be destroyed are not meant.
    pub fn leaves_lists_incomplete(self) -> bool {
        matches!(self, Self::Unreadable | Self::PastLimit)
    }

    /// Whether the system has not given the bytes, which may well be intact.
    pub fn may_come_back(self) -> bool {
        matches!(self, Self::Unreadable | Self::NotFollowed)
    }

    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Damaged | Self::NoHeader => "damaged",
            Self::Torn => "torn",
            Self::BadPicture => "bad-picture",
            Self::NoLayout => "no-layout",
            Self::NoData => "no-data",
            Self::Unreadable => "unreadable",
            Self::NotFollowed => "not-followed",
            Self::Oversized | Self::PastLimit => "past-limit",
            Self::Unjudged => "unjudged",
            Self::NotRecovered => "not-recovered",
            Self::NotWritten => "not-written",
        }
    }
}
