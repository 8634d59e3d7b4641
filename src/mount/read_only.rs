//! Refuses every request to change something. The kernel does so by itself on our own mounts, but one
//! that the caller made need not be read-only.

/// The methods of `Filesystem` that change something, each of which answers `EROFS`.
macro_rules! refuse_changes {
    () => {
        refuse_changes! {
            mknod(&OsStr, u32, u32, u32, fuser::Owner) -> ReplyEntry;
            mkdir(&OsStr, u32, u32, fuser::Owner) -> ReplyEntry;
            create(&OsStr, u32, u32, i32, bool, fuser::Owner) -> ReplyCreate;
            symlink(&OsStr, &std::path::Path, fuser::Owner) -> ReplyEntry;
            link(INodeNo, &OsStr) -> ReplyEntry;
            unlink(&OsStr) -> ReplyEmpty;
            rmdir(&OsStr) -> ReplyEmpty;
            rename(&OsStr, INodeNo, &OsStr, fuser::RenameFlags, Option<fuser::Owner>) -> ReplyEmpty;
            setxattr(&OsStr, &[u8], i32, u32) -> ReplyEmpty;
            removexattr(&OsStr) -> ReplyEmpty;
            setattr(
                Option<u32>, Option<u32>, Option<u32>, Option<u64>,
                Option<fuser::TimeOrNow>, Option<fuser::TimeOrNow>, Option<SystemTime>,
                Option<FileHandle>, Option<SystemTime>, Option<SystemTime>, Option<SystemTime>,
                Option<fuser::BsdFileFlags>, bool
            ) -> ReplyAttr;
        }
    };
    ($($method:ident($($argument:ty),*) -> $reply:ident;)+) => {$(
        fn $method(&self, _: &Request, _: INodeNo, $(_: $argument,)* reply: fuser::$reply) {
            reply.error(Errno::EROFS);
        }
    )+};
}

pub(super) use refuse_changes;
