//! The ways in which footage is lost, and what each means for a listing, an exit status and a generated file.
//! Faults, losses and the findings of `verify` all share them.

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
    /// A recording is there only packed, or as a cloud's placeholder.
    Packed,
    /// The disk or share did not deliver a file, a folder or some bytes.
    Unreadable,
    /// A link leads nowhere, or to where this user may not go.
    NotFollowed,
    /// A file is too large, or a folder lies too deep.
    Oversized,
    /// Frames lie past the limit on their number, or have a time that cannot be named.
    PastLimit,
    /// An hour has more frames, or a folder or a mount more files, than fit into memory.
    TooMany,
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

/// What a loss means for those who list footage. Each level includes the consequences of the levels before it. An export
/// exits with 3 for a loss of any level.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Severity {
    /// Asking again would give no more, so listings and generated files are whole without these frames.
    Final,
    /// Frames that may be intact are left out with a warning. `ls` and the like exit with 1.
    Skipped,
    /// What a folder holds is not known. Its listing ends with `EIO`, and no file made of it passes for whole.
    Unknown,
    /// The footage may come back. A mount tries again, keeps the names that it knows, and lists `unreadable-footage`
    /// where it may lack one.
    Unreadable,
}

impl LossKind {
    fn severity(self) -> Severity {
        match self {
            Self::Damaged
            | Self::Torn
            | Self::BadPicture
            | Self::NoLayout
            | Self::NoData
            | Self::Packed
            | Self::Unjudged
            | Self::NotRecovered
            | Self::NotWritten => Severity::Final,
            Self::Oversized | Self::PastLimit | Self::NoHeader => Severity::Skipped,
            Self::TooMany => Severity::Unknown,
            Self::Unreadable | Self::NotFollowed => Severity::Unreadable,
        }
    }

    /// Whether a command that lists or counts frames exits with 1.
    pub fn fails_command(self) -> bool {
        self.severity() >= Severity::Skipped
    }

    /// Whether a mounted listing, and a file that is generated from a folder's frames, are incomplete.
    pub fn fails_folder(self) -> bool {
        self.severity() >= Severity::Unknown
    }

    pub fn may_come_back(self) -> bool {
        self.severity() == Severity::Unreadable
    }

    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Damaged | Self::NoHeader => "damaged",
            Self::Torn => "torn",
            Self::BadPicture => "bad-picture",
            Self::NoLayout => "no-layout",
            Self::NoData => "no-data",
            Self::Packed => "packed",
            Self::Unreadable => "unreadable",
            Self::NotFollowed => "not-followed",
            Self::Oversized | Self::PastLimit | Self::TooMany => "past-limit",
            Self::Unjudged => "unjudged",
            Self::NotRecovered => "not-recovered",
            Self::NotWritten => "not-written",
        }
    }
}
