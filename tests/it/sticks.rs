//! Exports to the disks that people carry, and lists of sums that other programs have written.

use crate::support::*;
use crate::system::as_root;

/// All belong to root, and anyone may write to them. Only the last refuses the names that Windows cannot open.
const STICKS: [&str; 3] = [
    "mkfs.exfat stick.img; device=$(losetup --find --show stick.img)
    mount.exfat-fuse -o allow_other,umask=000 $device mnt; losetup --detach $device",
    "mkntfs -FQq stick.img; ntfs-3g stick.img mnt -o umask=000,allow_other",
    "mkntfs -FQq stick.img; ntfs-3g stick.img mnt -o windows_names,umask=000,allow_other",
];

fn on_each_stick(script: &str) -> [Output; 3] {
    STICKS.map(|mount| {
        as_root(&format!(
            "truncate -s 64M stick.img; {mount}\n{script}\ncd /; umount $OLDPWD/mnt"
        ))
    })
}

#[test]
fn a_stick_of_another_owner_gets_a_package_with_one_warning() {
    let script = r#"mkdir 'mnt/System Volume Information'; touch 'mnt/System Volume Information/x'
        as_bob sdjfs export archive mnt --evidence
        (cd mnt; sha256sum --quiet -c SHA256SUMS; test "$(wc -l <SHA256SUMS)" = 104)"#;
    for output in on_each_stick(script) {
        assert_eq!(output.says("cannot be given the times").warnings(), 1);
    }
}

#[test]
fn a_stick_keeps_the_times_that_its_owner_sets() {
    let script =
        r#"sdjfs export archive mnt; test "$(TZ=UTC date -r $frame +%FT%R)" = 2020-06-11T14:03"#;
    assert!(
        on_each_stick(script)
            .iter()
            .all(|output| output.warnings() == 0)
    );
}

#[test]
fn cameras_and_originals_get_names_that_fit_and_keep_them() {
    let script = format!(
        r#"cd archive; mkdir Gate gate 'gate: north'
        for camera in Gate gate; do cp a.* $camera; done
        mv a.sdj 'gate: north/14:00.sdj'; mv a.stx 'gate: north/14:00.stx'; cd ..
        sdjfs export archive mnt/out --camera gate --every 10s
        sdjfs export archive mnt/out --viewer; sdjfs export archive mnt/out --viewer 2>&1 | grep ' 0 files written'
        for run in 1 2; do sdjfs export archive mnt/case --evidence; done
        for folder in out case; do
            (cd mnt/$folder; sha256sum --quiet -c SHA256SUMS; test "$(find . -name '*.jpg' | wc -l)" = 300)
        done
        test "$(find mnt/out/gate -name '*.jpg' | wc -l)" = 100
        grep -qr '"folder":"gate_%20north%7E[0-9a-f]*/2020-06-11/14"' mnt/out/index_files
        test "$(sdjfs ls mnt/case/originals 2>&1 | wc -l)" = 300
        grep '"path": "gate: north/14:00.sdj"' mnt/case/report.json
        grep '"copy": "originals/gate_ north~{0}/14_00~{0}.sdj"' mnt/case/report.json"#,
        "[0-9a-f]*"
    );
    for output in on_each_stick(&script) {
        output.says("this disk cannot hold the name");
    }
}

#[test]
fn a_name_that_only_the_driver_accepts_is_replaced_too() {
    let script = r#"for camera in nul dot.; do mkdir archive/$camera; cp archive/a.* archive/$camera; done
        sdjfs export archive mnt/out --every 1m; ls -d mnt/out/nul~* mnt/out/dot_~*"#;
    for output in on_each_stick(script) {
        assert!(!output.err.contains("straight to the stick"));
    }
}

#[test]
fn a_disk_that_holds_any_name_warns_of_windows_once() {
    for cameras in [["gate: north", "nul"], ["Gate", "gate"]] {
        let site = Site::new();
        for camera in cameras {
            site.recording(&format!("{camera}/a"))
                .append(frames(START, 2, 1000));
        }
        let exported = site.sh("sdjfs export archive out --evidence").status(0);
        assert_eq!(exported.says("Windows cannot hold").warnings(), 1);
        let mut folders = names(&site.path("out/frames")).unwrap();
        folders.sort();
        assert_eq!(folders, cameras);
    }
}

#[test]
fn a_list_from_another_program_is_read_or_refused() {
    let (site, _) = small();
    for list in ["sha256sum ./*/*/*", "sha256sum --tag */*/*"] {
        site.sh(&format!(
            "sdjfs export archive out; (cd out; {list} >SHA256SUMS); cp out/SHA256SUMS before
            sdjfs export archive out; cmp before out/SHA256SUMS"
        ))
        .status(0);
    }
    site.sh(r"sed -i 's,/,\\,g' out/SHA256SUMS; sdjfs export archive out")
        .status(1)
        .says(r"line 1 has \ between its folders");
    let refused = site.sh(
        r"sdjfs export archive case --evidence; sed -i '1s/^/\xEF\xBB\xBF/' case/SHA256SUMS
        sdjfs export archive case --evidence",
    );
    let refused = refused
        .status(1)
        .says("the list that the package came with");
    assert!(!refused.err.contains("move it away"));
}
