//! What `recover` cannot take is counted, and reaches every export.

use super::*;

#[test]
fn a_package_says_that_its_footage_was_recovered_and_where_it_lay() {
    let later = shoot(LAYOUTS[0], frames("2020-06-12T09:00", 5, 1000));
    let site = site_with(&[plain(5).bytes, later.bytes].concat());
    site.sh("sdjfs recover disk.img found").status(0);
    site.sh("cp -r found renamed; mkdir renamed/farm; mv renamed/found-2 renamed/farm/gate")
        .status(0);
    for (archive, path) in [
        ("found", "found-2/2020-06-12"),
        ("found/found-2", "2020-06-12"),
        ("renamed", "farm/gate/2020-06-12"),
    ] {
        let export = format!("sdjfs export {archive} case --evidence --from 2020-06-12");
        let script = format!(
            "rm -rf case; {export}; {export}; cd case; sha256sum --quiet -c SHA256SUMS; cat report.json"
        );
        assert_eq!(site.sh(&script).status(0).json()["recovered"], true);
        site.sh("grep -q 'was recovered from a disk' case/report.html; grep -q recovered.csv case/SHA256SUMS").status(0);
        let rows = fs::read_to_string(site.path("case/recovered.csv")).unwrap();
        assert!(
            rows.lines().count() == 2 && rows.lines().nth(1).unwrap().starts_with(path),
            "{rows}"
        );
    }
}

/// Two cameras of a minute each, at the same times. The second lacks its frame of 14:03:57, and the disk has the
/// header of one more frame, from 14:10.
fn recovered_with_losses() -> Site {
    let camera = |size: usize| {
        shoot(
            LAYOUTS[0],
            (0..60).map(|at| Frame::sized(ms(START) + 1000 * at, size + at as usize)),
        )
    };
    let (whole, mut cut) = (camera(3000), camera(9001));
    let middle = (cut.frames[30].1.start + 4000) / 512 * 512;
    cut.bytes.splice(middle..middle + 512, [0; 8192]);
    let splinter = &LAYOUTS[0].record(&Frame::sized(ms("2020-06-11T14:10"), 9000))[..CLUSTER];
    let site = site_with(&[&whole.bytes, &cut.bytes, &[0; CLUSTER][..], splinter].concat());
    site.sh("sdjfs recover disk.img found")
        .status(3)
        .says("Lost: 2 frames split")
        .says("FAT and exFAT");
    site
}

fn losses_of(site: &Site, options: &str) -> Vec<(String, Option<u64>, String)> {
    site.sh(&format!(
        "rm -rf case; sdjfs export {options} case --evidence"
    ))
    .status(3);
    let report = site.sh("cat case/report.json");
    let loss = |loss: &serde_json::Value| {
        assert_eq!(loss["kind"], "not-recovered");
        let text = |key: &str| loss[key].as_str().unwrap().to_owned();
        (
            text("camera"),
            loss["frames"].as_u64(),
            text("from")[11..19].to_owned(),
        )
    };
    report.status(0).json()["losses"]
        .as_array()
        .unwrap()
        .iter()
        .map(loss)
        .collect()
}

#[test]
fn losses_follow_their_files_into_every_export() {
    let site = recovered_with_losses();
    site.sh("cd found; mv found-1 swapped; mv found-2 found-1; mv swapped gate; sdjfs verify .")
        .status(0);
    let placed = ("found-1".to_owned(), Some(1), "14:03:57".to_owned());
    assert_eq!(losses_of(&site, "found --to 2020-06-11T14:05"), [placed]);
    let of_any = |camera: &str, frames| (camera.to_owned(), frames, "14:10:00".to_owned());
    assert_eq!(
        losses_of(&site, "found --from 2020-06-11T14:04"),
        [of_any("found-1", Some(1)), of_any("gate", None)]
    );
    assert_eq!(losses_of(&site, "found/gate"), [of_any("", Some(1))]);
    for dest in ["out --viewer", "clip.mov", "clip.mp4"] {
        site.sh(&format!("sdjfs export found {dest} --camera found-1"))
            .status(3)
            .says("(not-recovered)");
    }
    site.sh(&format!(
        "grep -r {} out/index_files/*/missing.js",
        ms(START) + 30_000
    ))
    .status(0);
    site.sh(
        "sdjfs export found whole --camera gate --to 2020-06-11T14:05 && sdjfs ls found >/dev/null",
    )
    .status(0);
}

#[test]
fn a_list_that_a_spreadsheet_has_saved_is_read_the_same_or_refused() {
    let site = recovered_with_losses();
    let expected = losses_of(&site, "found");
    site.sh("cp -r found kept").status(0);
    for edit in [
        r"sed 's/,/;/g; s/$/\r/; 1s/^/\xEF\xBB\xBF/'",
        r#"sed -E 's/[^,]*/"&"/g; s/,/\t/g; $a\\t\t\t'"#,
        r"sed 's/,/;/g; 1i sep=;'",
        r"sed '1s/path/Path/; 1s/first/FIRST /'",
        r"sed 's/,/;/g; 1i Case 7, disk 2\n'",
    ] {
        site.sh(&format!(
            "for list in lost recovered; do {edit} kept/$list.csv >found/$list.csv; done"
        ))
        .status(0);
        assert_eq!(losses_of(&site, "found"), expected, "{edit}");
        site.sh("cmp case/recovered.csv kept/recovered.csv")
            .status(0);
    }
    site.sh(
        "sed 1d kept/recovered.csv >found/recovered.csv; sdjfs export found headless --evidence",
    )
    .status(1)
    .says("recovered.csv: cannot be read");
    for (edit, cause) in [
        ("iconv -t UTF-16", "save it as CSV in UTF-8"),
        (
            "sed 's/2020-06-11T14:03/11.06.2020 14:03/'",
            "in line 2, \"11.06.2020",
        ),
    ] {
        let export =
            "sdjfs export found $(mktemp -d -p .) --from 2020-06-11T14:04 --to 2020-06-11T14:04:10";
        site.sh(&format!("{edit} kept/lost.csv >found/lost.csv; {export}"))
            .status(3)
            .says("lost.csv: cannot be read")
            .says(cause);
    }
}

#[test]
fn a_recovery_of_version_0_2_opens_as_before_and_its_losses_are_not_known() {
    let site = recovered_with_losses();
    site.sh("rm found/lost.csv; sed -i 's/,[^,]*$//' found/recovered.csv")
        .status(0);
    let export = "sdjfs export found case --evidence";
    let report = site.sh(&format!(
        "{export} && {export} && cmp found/recovered.csv case/recovered.csv && cat case/report.json"
    ));
    assert_eq!(report.status(0).json()["losses_unknown"], true);
    site.sh("grep 'losses of the recovery are not known' case/report.html && ! grep 'Nothing was found' case/report.html").status(0);
}

#[test]
fn pictures_that_fail_the_check_are_kept_on_request() {
    let padded = |second: i64| {
        let mut jpeg = picture(64, 48);
        jpeg.splice(jpeg.len() - 2..jpeg.len() - 2, [0x55; 700]);
        Frame {
            jpeg,
            ..Frame::at(ms(START) + 1000 * second)
        }
    };
    let shot = shoot(LAYOUTS[0], (0..9).map(padded));
    let site = site_with(&shot.bytes.repeat(2));
    site.sh("sdjfs recover disk.img found")
        .status(1)
        .says("--keep-damaged");
    site.sh("sdjfs recover disk.img found --keep-damaged")
        .status(3)
        .says("Kept: 9 frames");
    assert_eq!(
        (
            site.sh("sdjfs ls found").status(0).out.lines().count(),
            lost_frames(&site)
        ),
        (9, 0)
    );
}

#[test]
fn no_flipped_bit_of_a_header_ends_the_recovery_or_costs_another_frame() {
    let mut random = fastrand::Rng::with_seed(1);
    for layout in [LAYOUTS[0], LAYOUTS[3], LAYOUTS[7]] {
        let shot = shoot(layout, frames(START, 9, 1010));
        let site = Site::new();
        for byte in 0..24 {
            let (mut image, victim) = (shot.bytes.clone(), [0, 4, 8][byte % 3]);
            image[shot.frames[victim].1.start + byte] ^= 1 << random.u8(..8);
            fs::write(site.path("disk.img"), image).unwrap();
            let listed = site.sh("rm -rf found; sdjfs recover disk.img found >&2 || test $? = 3 && sdjfs verify found >&2 && sdjfs ls found");
            let listed = listed.status(0).out;
            for (_, (frame, _)) in shot
                .frames
                .iter()
                .enumerate()
                .filter(|(at, _)| *at != victim)
            {
                assert!(
                    listed.contains(&path_of(frame)),
                    "byte {byte} in {}: {listed}",
                    layout.name
                );
            }
        }
    }
}
