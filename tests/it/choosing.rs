//! `--camera` and `--exclude`, and what in an archive is no footage.

use std::os::unix::fs::symlink;

use crate::support::*;

fn site_with(stems: &[&str]) -> Site {
    let site = Site::new();
    for (minute, stem) in stems.iter().enumerate() {
        site.recording(stem)
            .append(frames(&format!("2020-06-11T14:0{minute}"), 2, 1000));
    }
    site
}

fn cameras(site: &Site, options: &str) -> String {
    let list = format!("sdjfs ls archive {options} | sed 's,2020-06-11/.*,,' | uniq | xargs");
    let listed = site.sh(&list).status(0);
    assert_eq!(listed.err, "");
    listed.out.trim().to_owned()
}

#[test]
fn a_camera_is_chosen_by_its_whole_name() {
    let site = site_with(&["a", "2020/yard/a", "backyard/a", "yard/shed/06-11-2020/a"]);
    assert_eq!(cameras(&site, "--camera yard"), "yard/");
    assert_eq!(
        cameras(&site, "--camera ./yard/shed/ --camera backyard"),
        "backyard/ yard/shed/"
    );
    assert_eq!(cameras(&site, "--camera ."), "");
    assert_eq!(
        site.sh("sdjfs ls archive --camera .").out.lines().count(),
        2
    );
    assert_eq!(cameras(&site, "--camera-from top --camera yard"), "yard/");
    assert_eq!(
        cameras(&site, "--camera-from name --camera yard/a"),
        "yard/a/"
    );
    assert_eq!(
        cameras(
            &site,
            "--include '*yard*' --exclude 'back*' --exclude '*/shed/*'"
        ),
        "yard/"
    );
    site.sh("sdjfs verify archive --camera yard; sdjfs index archive --exclude '*yard*'")
        .status(0)
        .says("1 recording, 2 intact frames")
        .says("1 still being written");
    let _driver = site.mount("-o camera=yard/shed");
    assert_eq!(names(&site.mnt).unwrap(), ["yard"]);
    assert_eq!(names(&site.mnt.join("yard")).unwrap(), ["shed"]);
}

#[test]
fn a_wrong_name_fails_every_command_and_the_hints_name_the_option() {
    let site = site_with(&["a", "site/yard/a"]);
    for command in [
        "ls archive",
        "verify archive",
        "index archive",
        "export archive out",
        "archive mnt",
    ] {
        site.sh(&format!("sdjfs {command} --camera site/yard --camera site"))
            .status(1)
            .says("no camera is named site; its cameras are: ., site/yard");
    }
    site.sh("sdjfs export archive out --include yard")
        .status(1)
        .says("its cameras are: ., site/yard");
    site.sh("sdjfs export archive clip.mov")
        .status(1)
        .says("--camera .");
}

#[test]
fn what_is_left_out_is_no_loss_and_the_catalog_keeps_it() {
    let site = site_with(&["gate/a", "yard/a", "yard/lost"]);
    symlink("nowhere", site.archive.join("shed")).unwrap();
    site.sh("rm archive/yard/lost.sdj; touch -d 2021-01-01 archive/*/*")
        .status(0);
    assert_eq!(
        site.sh("sdjfs export archive one --camera gate")
            .status(0)
            .warnings(),
        0
    );
    site.sh("sdjfs export archive two --exclude 'shed*' --exclude '*lost.sdj'")
        .status(0);
    site.sh("sdjfs export archive three --camera yard")
        .status(3);
    site.sh("sdjfs export archive four --camera shed").status(3);

    let inode = || {
        let _driver = site.mount("");
        site.sh("stat -c %i mnt/yard/*/*/*").status(0).out
    };
    let before = inode();
    site.sh("sdjfs index archive --camera gate").status(0);
    assert_eq!(inode(), before);
}

#[test]
fn a_copy_is_called_one_and_another_overlap_is_still_told() {
    let site = site_with(&["14"]);
    site.sh("cd archive; cp 14.sdj '14 (1).sdj'; cp 14.stx '14 (1).stx'")
        .status(0);
    let listed = site.sh("sdjfs ls archive").status(0);
    assert_eq!((listed.out.lines().count(), listed.warnings()), (2, 0));
    let report = site.sh("sdjfs verify archive --json").status(0).json();
    assert_eq!(report["notes"][0]["kind"], "copy");
    assert_eq!(report["notes"][0]["file"], "14 (1).sdj");
    site.recording("other")
        .append(frames("2020-06-11T14:00", 2, 1000));
    site.sh("sdjfs ls archive").says("overlaps");
}

#[test]
fn what_systems_leave_is_passed_over() {
    let output = crate::system::as_root(
        r#"cd archive; bin='$Recycle.Bin/S-1-5-18'
        mkdir -p "$bin" .AppleDouble; mkdir -m 700 lost+found 'System Volume Information'
        for stub in ._a.sdj ._a.stx .AppleDouble/a.sdj "$bin/\$IA1.sdj"; do echo stub >"$stub"; done
        cp a.sdj "$bin/\$RA1.sdj"; cp a.stx "$bin/\$RA1.stx"; cp a.* lost+found; cd ..
        test "$(as_bob sdjfs ls archive | wc -l)" = 100
        as_bob sdjfs verify archive
        test "$(sdjfs ls archive | wc -l)" = 200"#,
    );
    assert_eq!(output.warnings(), 0);
}
