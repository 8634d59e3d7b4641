//! `-o`: the options that `mount` passes on, and our long options in their spelling.

use clap::CommandFactory;

use super::args::Cli;
use crate::mount::{Access, Options};

/// These are meant for `mount` or systemd, ask for what is so anyway, or ask for what a read-only
/// tree of pictures cannot be: it stays `ro,nodev,nosuid`.
const IGNORED: [&str; 41] = [
    "",
    "defaults",
    "ro",
    "rw",
    "dev",
    "nodev",
    "suid",
    "nosuid",
    "exec",
    "auto",
    "noauto",
    "nofail",
    "_netdev",
    "user",
    "users",
    "nouser",
    "owner",
    "noowner",
    "group",
    "nogroup",
    "atime",
    "noatime",
    "diratime",
    "nodiratime",
    "relatime",
    "norelatime",
    "strictatime",
    "nostrictatime",
    "lazytime",
    "nolazytime",
    "sync",
    "async",
    "dirsync",
    "mand",
    "nomand",
    "iversion",
    "noiversion",
    "nosymfollow",
    "nonempty",
    "use_ino",
    "kernel_cache",
];

/// Returns the options for the mount, and the arguments that the others stand for.
pub fn parse(lists: &[String]) -> Result<(Options, Vec<String>), String> {
    let (mut options, mut arguments) = (Options::default(), Vec::new());
    let command = Cli::command();
    let is_long = |name: &str| {
        command
            .get_arguments()
            .any(|argument| argument.get_long() == Some(name))
    };
    for option in lists.iter().flat_map(|list| split(list)) {
        let (name, value) = option
            .split_once('=')
            .map_or((&*option, None), |(name, value)| (name, Some(value)));
        let id = |value: &str| {
            value
                .parse()
                .map_err(|_| format!("-o {option}: give a numeric id, as `id` prints it"))
        };
        let mask = |value: &str| {
            u16::from_str_radix(value, 8)
                .ok()
                .filter(|mask| *mask <= 0o777)
                .ok_or_else(|| format!("-o {option}: give an octal mask like 027"))
        };
        let owner = &mut options.ownership;
        match (name, value) {
            (_, None) if IGNORED.contains(&name) => {}
            ("user" | "comment" | "subtype", Some(_)) => {}
            _ if name.starts_with("x-") || name.starts_with("X-") => {}
            ("allow_other", None) => options.access = Access::Everyone,
            ("allow_root", None) => options.access = Access::OwnerAndRoot,
            ("auto_unmount", None) => options.auto_unmount = true,
            ("default_permissions", None) => options.default_permissions = true,
            ("noexec", None) => options.no_exec = true,
            // A security label may hold commas, so the kernel takes it in quotes.
            ("context" | "fscontext" | "defcontext" | "rootcontext", Some(label)) => {
                options.for_kernel.insert(format!("{name}=\"{label}\""));
            }
            ("max_read", Some(_)) => _ = options.for_kernel.insert(option.clone()),
            ("fsname", Some(value)) => options.name = Some(value.to_owned()),
            ("uid", Some(value)) => (owner.file_uid, owner.folder_uid) = (id(value)?, id(value)?),
            ("gid", Some(value)) => owner.gid = id(value)?,
            ("umask", Some(value)) => {
                (owner.file_mask, owner.folder_mask) = (mask(value)?, mask(value)?)
            }
            ("fmask", Some(value)) => owner.file_mask = mask(value)?,
            ("dmask", Some(value)) => owner.folder_mask = mask(value)?,
            ("remount", None) => {
                return Err(
                    "-o remount: a mount's options cannot be changed; unmount it and mount again"
                        .into(),
                );
            }
            ("debug", None) => arguments.extend(["-f".into(), "-vv".into()]),
            _ if is_long(&name.replace('_', "-")) => {
                arguments.push(format!(
                    "--{}{}",
                    name.replace('_', "-"),
                    &option[name.len()..]
                ));
            }
            _ => {
                return Err(format!(
                    "-o {option}: unknown mount option; `sdjfs --help` lists the long options that -o takes"
                ));
            }
        }
    }
    Ok((options, arguments))
}

/// Cuts at commas, except behind a backslash and between double quotes.
fn split(list: &str) -> Vec<String> {
    let (mut all, mut option, mut quoted) = (Vec::new(), String::new(), false);
    let mut characters = list.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '\\' => option.push(characters.next_if_eq(&',').unwrap_or('\\')),
            '"' => quoted = !quoted,
            ',' if !quoted => all.push(std::mem::take(&mut option)),
            _ => option.push(character),
        }
    }
    all.push(option);
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sorts_options_by_whom_they_are_for() {
        let list = r#"rw,dev,user=ann,group,group=day,x-systemd.automount,uid=7,umask=027,no_index,region=A1\,B2,from="June 1, 2020""#;
        let (options, arguments) = parse(&[list.into()]).unwrap();
        assert_eq!(
            (options.ownership.file_uid, options.ownership.folder_mask),
            (7, 0o027)
        );
        assert_eq!(
            arguments,
            [
                "--group=day",
                "--no-index",
                "--region=A1,B2",
                "--from=June 1, 2020"
            ]
        );
    }

    #[test]
    fn names_the_option_that_is_wrong() {
        for wrong in ["motoin", "uid=ann", "umask=999", "allow_other=1"] {
            assert!(parse(&[format!("ro,{wrong}")]).unwrap_err().contains(wrong));
        }
    }
}
