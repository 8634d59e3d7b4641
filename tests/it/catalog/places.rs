//! The catalog in places where it cannot be kept, and as root.

use super::*;

/// Locks the databases among its arguments, prints their number, and waits for its input to end.
const LOCKER: &str = "
import sqlite3, sys
paths = [path for path in sys.argv[1:] if open(path, 'rb').read(6) == b'SQLite']
databases = [sqlite3.connect(path, isolation_level=None) for path in paths]
for database in databases:
    database.execute('PRAGMA locking_mode = EXCLUSIVE')
    database.execute('BEGIN EXCLUSIVE')
print(len(databases), flush=True)
sys.stdin.read()
";

#[test]
fn a_lock_that_another_process_holds_changes_nothing() {
    let (site, mut tree) = two_cameras();
    site.sh("sdjfs index archive").status(0);
    let unseen = shoot(3, 30, 300);
    site.recording("gate/h3").append(&unseen);
    tree.extend(tree_of("gate", &unseen));
    settle(&site);
    let expected = rows(&site, "archive --no-catalog");

    let mut locker = site
        .command("python3")
        .args(["-c", LOCKER])
        .args(files_below(&site.catalog()))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut locked = String::new();
    BufReader::new(locker.stdout.take().unwrap())
        .read_line(&mut locked)
        .unwrap();
    assert!(locked.trim().parse::<u32>().unwrap() > 0);

    // Side by side, because each may wait a while for the lock.
    thread::scope(|scope| {
        scope.spawn(|| assert_eq!(rows(&site, "archive"), expected));
        scope.spawn(|| assert!(site.sh("sdjfs index archive").status(0).warnings() > 0));
        site.expect("", &tree);
    });

    drop(locker.stdin.take());
    assert!(locker.wait().unwrap().success());
    assert_eq!(site.sh("sdjfs index archive").status(0).warnings(), 0);
}

/// Runs `script` in the sandbox, with a settled archive and these functions:
/// - `results_hold [PREFIX...]` compares `ls` and a mount with what they give without a catalog;
/// - `index_warns [PREFIX...]` expects `index` to warn and succeed;
/// - `has_catalog FOLDER...` is true if there is a catalog below one of them.
fn as_root_settled(script: &str) {
    let seconds = LAST_WRITTEN.as_secs();
    as_root(&format!(
        r#"touch -d @{seconds} archive/*
        mount -t tmpfs -o uid=daemon tmpfs scratch; cp -a archive scratch; cd scratch
        install -d -o daemon mnt
        sdjfs ls archive --format jsonl --no-catalog >expected.jsonl
        sdjfs export archive expected --no-catalog; chmod -R a+rX expected
        results_hold() {{
            "$@" sdjfs ls archive --format jsonl | cmp - expected.jsonl
            "$@" sdjfs archive mnt
            "$@" diff -r -x SHA256SUMS expected mnt
            umount mnt
        }}
        index_warns() {{ "$@" sdjfs index archive 2>said; grep warning: said; }}
        has_catalog() {{ test -n "$(find "$@" -path '*/sdjfs/*' -type f)"; }}
        {script}"#
    ));
}

#[test]
fn a_full_disk_changes_nothing() {
    as_root_settled(
        r#"fill() { fails dd if=/dev/zero of=$XDG_CACHE_HOME/filling bs=4k; }
        mount -t tmpfs -o size=2m tmpfs $XDG_CACHE_HOME
        fill; index_warns; results_hold

        mount -t tmpfs -o size=2m tmpfs $XDG_CACHE_HOME
        sdjfs index archive; has_catalog $XDG_CACHE_HOME
        touch -d 2021-01-01 archive/*
        fill; results_hold; sdjfs index archive"#,
    );
}

#[test]
fn a_read_only_home_changes_nothing() {
    as_root_settled(
        r#"at_home() { as_ann env -u XDG_CACHE_HOME HOME=$PWD/home "$@"; }
        mkdir home; mount -t tmpfs -o ro,uid=daemon,mode=755 tmpfs home
        index_warns at_home; results_hold at_home

        mount -t tmpfs -o uid=daemon,mode=755 tmpfs home
        at_home sdjfs index archive; has_catalog home/.cache
        mount --bind -o ro home home
        results_hold at_home
        touch -d 2021-01-01 archive/*
        index_warns at_home; results_hold at_home"#,
    );
}

#[test]
fn root_without_a_home_keeps_it_in_var_cache() {
    as_root_settled(
        r#"unset HOME XDG_CACHE_HOME
        sdjfs index archive
        has_catalog /var/cache; fails has_catalog /root/.cache
        test "$(stat -c '%U %a' /var/cache/sdjfs)" = 'root 700'
        results_hold"#,
    );
}

/// The helper of `mount` may set a missing HOME to /root, so either place is right.
#[test]
fn an_fstab_mount_keeps_one() {
    as_root_settled(
        r#"unset HOME XDG_CACHE_HOME
        echo "$PWD/archive $PWD/mnt fuse.sdjfs ro 0 0" >/etc/fstab
        mount -a; diff -r -x SHA256SUMS expected mnt; umount mnt
        for _ in $(seq 100); do has_catalog /var/cache /root/.cache && break; sleep 0.05; done
        has_catalog /var/cache /root/.cache
        mount -a; diff -r -x SHA256SUMS expected mnt; umount mnt

        echo "$PWD/archive $PWD/mnt fuse.sdjfs ro,catalog=$PWD/named/sdjfs 0 0" >/etc/fstab
        mkdir named
        mount -a; diff -r -x SHA256SUMS expected mnt; umount mnt
        for _ in $(seq 100); do has_catalog $PWD/named && break; sleep 0.05; done
        has_catalog $PWD/named"#,
    );
}

#[test]
fn root_leaves_nothing_in_the_home_of_another() {
    as_root_settled(
        r#"unset XDG_CACHE_HOME; export HOME=$PWD/home
        install -d -o daemon home
        sdjfs index archive; results_hold
        test -z "$(ls -A home)"

        install -d -o daemon home/.cache
        sdjfs index archive; results_hold
        XDG_CACHE_HOME=$HOME/.cache sdjfs index archive
        test -z "$(ls -A home/.cache)""#,
    );
}

#[test]
fn a_folder_inside_the_archive_or_the_mountpoint_is_not_used() {
    let (site, tree) = two_cameras();
    site.sh("ln -s archive to-archive; ln -s mnt to-mnt")
        .status(0);
    let paths_in_archive = paths_below(&site.archive).len();
    for inside in ["archive", "to-archive/gate", "mnt", "to-mnt"] {
        site.expect(&format!("--catalog {inside}/kept"), &tree);

        site.sh(&format!("XDG_CACHE_HOME=$PWD/{inside} sdjfs archive mnt"))
            .status(0);
        assert_tree(&read_tree(&site.mnt).unwrap(), &tree);
        unmount(&site.mnt);
        assert!(paths_below(&site.mnt).is_empty(), "{inside}");
    }
    site.sh("for command in index ls; do sdjfs $command archive --catalog archive/kept; done")
        .status(0);
    assert_eq!(paths_below(&site.archive).len(), paths_in_archive);
}

/// On a full disk that copies on write, as Btrfs does, writing to a mapping raises SIGBUS.
#[test]
fn no_file_of_it_is_mapped() {
    let (site, tree) = two_cameras();
    site.sh("sdjfs index archive").status(0);
    let driver = site.mount("");
    assert_tree(&read_tree(&site.mnt).unwrap(), &tree);
    let process = format!("/proc/{}", driver.0.id());
    site.sh(&format!("ls -l {process}/fd")).says("catalog");
    let maps = fs::read_to_string(format!("{process}/maps")).unwrap();
    assert!(!maps.contains("catalog"), "{maps}");
}

/// systemd gives a unit no HOME of its own accord, and cron gives root one.
#[test]
fn the_documented_unit_shares_it_with_roots_nightly_index() {
    let unit = crate::docs::block("docs/system.md", "systemd");
    let is_setting = |line: &str| Some(line.strip_prefix("Environment=")?.to_owned());
    let environment = Vec::from_iter(unit.lines().filter_map(is_setting)).join(" ");
    as_root_settled(&format!(
        r#"unset HOME XDG_CACHE_HOME
        HOME=/root sdjfs index archive
        results_hold env {environment}
        has_catalog /root/.cache; fails has_catalog /var/cache"#
    ));
}
