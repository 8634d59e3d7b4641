//! What `recover` refuses, and what it leaves when it cannot go on.

use super::*;

#[test]
fn too_little_room_is_said_before_anything_is_copied() {
    as_root(
        r#"mount -t tmpfs -o size=1M tmpfs mnt
        fails sdjfs recover archive/a.sdj mnt; test -z "$(ls -A mnt)"
        sdjfs recover archive/a.sdj mnt --to 2020-06-11T14:04"#,
    )
    .says("and the footage needs 2.0");
}

#[test]
fn images_in_other_formats_are_refused_with_the_way_to_open_them() {
    for (start, tool) in [
        (&b"EVF\x09\r\n\xFF\0"[..], "ewfmount"),
        (b"vhdxfile", "qemu-nbd"),
        (b"\x1F\x8B\x08", "gzip"),
        (b"# Disk DescriptorFile\n", "qemu-nbd"),
        (b"partclone-image\0", "partclone.restore"),
        (b"LUKS\xBA\xBE", "cryptsetup"),
    ] {
        let site = site_with(&[start, &plain(3).bytes].concat());
        site.sh("sdjfs recover disk.img found").status(1).says(tool);
        assert!(!site.path("found").exists());
    }
}

#[test]
fn an_encrypted_partition_is_named() {
    let site = site_with(&[&[0; 1 << 20], &b"LUKS\xBA\xBE"[..], &noise(1, 1 << 20)].concat());
    site.sh("sdjfs recover disk.img found")
        .status(1)
        .says("holds an encrypted LUKS volume; unlock");
}

#[test]
fn a_part_of_an_image_is_refused_with_the_name_of_another() {
    let site = site_with(&plain(20).bytes);
    site.sh("split -n 2 --numeric-suffixes=1 -a 3 disk.img disk.; split -n 2 disk.img")
        .status(0);
    for (part, other) in [
        ("disk.001", "disk.002"),
        ("disk.002", "disk.001"),
        ("xaa", "xab"),
    ] {
        site.sh(&format!("sdjfs recover {part} found"))
            .status(1)
            .says(other)
            .says("cat PART");
    }
}

#[test]
fn ctrl_c_during_the_search_leaves_nothing() {
    let site = site_with(&plain(400).bytes);
    fs::hard_link(site.path("disk.img"), site.archive.join("disk.img")).unwrap();
    let pid = site.path("pid");
    let _disk = source::mirror(&site.archive, &site.path("slow"), false, move |_, bytes| {
        if bytes.contains(&(2 << 20)) {
            terminate(&pid);
        }
        Ok(())
    });
    site.sh("(echo $BASHPID >pid; exec sdjfs recover slow/disk.img found)")
        .status(1)
        .says("nothing was recovered yet");
    assert!(!site.path("found").exists());
}

#[test]
fn a_destination_on_the_source_is_refused_through_overlays_loops_and_btrfs() {
    as_root(
        r#"truncate -s 150M one.img two.img; one=$(losetup --find --show one.img); two=$(losetup --find --show two.img)
        trap "losetup -d $one $two" EXIT
        refused() { fails sdjfs recover "$@" 2>message; grep 'would overwrite deleted footage' message; }
        mkfs.ext4 -q $one; mount $one mnt; mkdir mnt/upper mnt/work over inner
        mount -t overlay -o lowerdir=$PWD/archive,upperdir=$PWD/mnt/upper,workdir=$PWD/mnt/work overlay over
        refused $one over/found; refused one.img over/found
        truncate -s 20M mnt/inner.img; mkfs.ext4 -q mnt/inner.img; mount -o loop mnt/inner.img inner
        refused $one inner/found
        sdjfs recover archive/a.sdj inner/found
        umount inner over mnt
        until mkfs.btrfs -qf -m single -d single $one $two; do sleep 0.1; done; mount -o device=$two $one mnt
        refused $one mnt/found; refused $two mnt/found; umount mnt"#,
    );
}

#[test]
fn the_largest_frames_are_recovered_in_little_memory() {
    for megabytes in [36, 63] {
        let frame = |second: i64| Frame::sized(ms(START) + 1000 * second, megabytes << 20);
        let site = site_with(&shoot(LAYOUTS[0], (0..3).map(frame)).bytes);
        site.sh("ulimit -v $((200 * 1024)); sdjfs recover disk.img found")
            .status(0)
            .says("Recovered 3 frames");
    }
}
