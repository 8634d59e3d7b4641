//! `-o`: the options that `mount` passes on, and our long options in their spelling.

use clap::{Command, CommandFactory};

use super::args::Cli;
use crate::mount::{Access, MountSettings};

/// These are meant for `mount` or systemd, ask for what is so anyway, or ask for what a read-only
/// tree of pictures cannot be: it stays `ro,nodev,nosuid`.
const IGNORED: &str = "defaults ro rw dev nodev suid nosuid exec auto noauto nofail _netdev user \
    users nouser owner noowner group nogroup atime noatime diratime nodiratime \
    relatime norelatime strictatime nostrictatime lazytime nolazytime sync async \
    dirsync mand nomand iversion noiversion nosymfollow nonempty use_ino \
    kernel_cache";

/// What the lists behind `-o` ask for.
#[derive(Debug, Default)]
pub struct Parsed {
    pub options: MountSettings,
    /// The arguments that the other options stand for.
    pub arguments: Vec<String>,
}

pub fn parse(lists: &[String]) -> Result<Parsed, String> {
    let command = Cli::command();
    let mut parsed = Parsed::default();
    for list in lists {
        for option in split(list) {
            if let Err(why) = parsed.add(&option, &command) {
                return Err(format!("-o {option}: {why}"));
            }
        }
    }
    Ok(parsed)
}

impl Parsed {
    fn add(&mut self, option: &str, command: &Command) -> Result<(), &'static str> {
        let (name, value) = match option.split_once('=') {
            Some((name, value)) => (name, Some(value)),
            None => (option, None),
        };
        let options = &mut self.options;
        let owner = &mut options.ownership;
        match (name, value) {
            (_, None) if name.is_empty() || IGNORED.split(' ').any(|word| word == name) => {}
            ("user" | "comment" | "subtype", Some(_)) => {}
            _ if name.starts_with("x-") || name.starts_with("X-") => {}
            ("allow_other", None) => options.access = Access::Everyone,
            ("allow_root", None) => options.access = Access::OwnerAndRoot,
            ("auto_unmount", None) => options.auto_unmount = true,
            ("default_permissions", None) => options.default_permissions = true,
            ("noexec", None) => options.no_exec = true,
            ("xattr" | "noxattr", None) => options.lists_xattrs = name == "xattr",
            // A security label may hold commas, so the kernel takes it in quotes.
            ("context" | "fscontext" | "defcontext" | "rootcontext", Some(label)) => {
                options.for_kernel.insert(format!("{name}=\"{label}\""));
            }
            ("max_read", Some(_)) => {
                options.for_kernel.insert(option.to_owned());
            }
            ("fsname", Some(value)) => options.name = Some(value.to_owned()),
            ("uid", Some(value)) => {
                owner.file_uid = id(value)?;
                owner.folder_uid = owner.file_uid;
            }
            ("gid", Some(value)) => owner.gid = id(value)?,
            ("umask", Some(value)) => {
                owner.file_mask = mask(value)?;
                owner.folder_mask = owner.file_mask;
            }
            ("fmask", Some(value)) => owner.file_mask = mask(value)?,
            ("dmask", Some(value)) => owner.folder_mask = mask(value)?,
            ("remount", None) => {
                return Err("a mount's options cannot be changed; unmount it and mount again");
            }
            ("debug", None) => self.arguments.extend(["-f".into(), "-vv".into()]),
            _ => self.arguments.push(long_option(name, value, command)?),
        }
        Ok(())
    }
}

fn id(value: &str) -> Result<u32, &'static str> {
    value
        .parse()
        .map_err(|_| "give a numeric id, as `id` prints it")
}

fn mask(value: &str) -> Result<u16, &'static str> {
    match u16::from_str_radix(value, 8) {
        Ok(mask) if mask <= 0o777 => Ok(mask),
        _ => Err("give an octal mask like 027"),
    }
}

/// `no_index` as `--no-index`, and `tz=local` as `--tz=local`.
fn long_option(name: &str, value: Option<&str>, command: &Command) -> Result<String, &'static str> {
    let long = name.replace('_', "-");
    let mut known = command.get_arguments();
    if !known.any(|argument| argument.get_long() == Some(&long)) {
        return Err("unknown mount option; `sdjfs --help` lists the long options that -o takes");
    }
    match value {
        Some(value) => Ok(format!("--{long}={value}")),
        None => Ok(format!("--{long}")),
    }
}

/// Cuts at commas, except behind a backslash and between double quotes.
pub fn split(list: &str) -> Vec<String> {
    let mut all = Vec::new();
    let mut option = String::new();
    let mut quoted = false;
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
        let list = concat!(
            "rw,dev,user=ann,group,group=day,x-systemd.automount,uid=7,umask=027,",
            r#"no_index,region=A1\,B2,from="June 1, 2020""#
        );
        let Parsed { options, arguments } = parse(&[list.into()]).unwrap();
        assert_eq!(options.ownership.file_uid, 7);
        assert_eq!(options.ownership.folder_mask, 0o027);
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
