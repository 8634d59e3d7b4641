//! What takes root's rights: fstab, other accounts, a full disk, Samba. Others need sudo for these.

use crate::support::*;

const FRAME: &str = "mnt/2020-06-11/14/2020-06-11T14-03-27.125Z.jpg";

/// Runs `script` in the sandbox, beside an archive of 100 frames of 20 KB.
pub fn as_root(script: &str) -> Output {
    let site = Site::new();
    site.recording("a")
        .append((0..100).map(|second| Frame::sized(ms(START) + 1000 * second, 20_000)));
    std::fs::write(site.path("script"), format!("frame={FRAME}\n{script}")).unwrap();
    std::fs::write(site.path("sandbox.sh"), include_str!("sandbox.sh")).unwrap();
    let sudo = if rustix::process::geteuid().is_root() {
        ""
    } else {
        "sudo"
    };
    let isolate = "timeout -s KILL 100 unshare --mount --net --pid --kill-child --mount-proc";
    site.sh(&format!(
        "chmod -R a+rX .; {sudo} {isolate} bash sandbox.sh '{SDJFS}' \"$(cat script)\""
    ))
    .status(0)
}

#[test]
fn mount_fstab_and_umount() {
    let line = crate::docs::block("docs/system.md", "fstab")
        .replace("/archive", "$PWD/archive")
        .replace("/mnt/cameras", "$PWD/mnt");
    as_root(&format!(
        r#"mount -t fuse.sdjfs archive mnt -o tz=+01:00,group=day,dev,suid
        ls mnt/2020-06-11/2020-06-11T15-03-27.125+0100.jpg
        findmnt -n -o FSTYPE,VFS-OPTIONS mnt | grep 'fuse.sdjfs *ro,nosuid,nodev'
        umount mnt
        fails mount -t fuse.sdjfs archive mnt -o colour=red
        echo "{line}" >/etc/fstab
        mount -a; mount -a
        test "$(grep -c fuse.sdjfs /proc/mounts)" = 1
        as_bob ls mnt/2020-06-11
        umount mnt
        fails mountpoint mnt"#
    ))
    .says("-o colour=red: unknown mount option");
}

#[test]
fn an_ordinary_user_mounts_with_the_stock_configuration_and_alone_has_access() {
    as_root(
        r#"mount -t tmpfs -o uid=daemon,mode=755 tmpfs scratch; ln -s ../archive scratch; cd scratch
        as_ann sdjfs archive mnt
        as_ann cat $frame | wc -c | grep ^20
        test "$(as_ann stat -c %U $frame)" = daemon
        fails as_bob ls mnt; fails as_bob cat $frame
        as_ann fusermount3 -u mnt
        while test -e mnt; do sleep 0.1; done
        fails as_ann sdjfs archive mnt -o allow_other
        as_ann mkdir mnt
        echo "$PWD/archive $PWD/mnt fuse.sdjfs user,noauto,nofail,_netdev 0 0" >/etc/fstab
        as_ann mount "$PWD/mnt"; as_ann ls $frame; as_ann fusermount3 -u mnt"#,
    )
    .says("add the line user_allow_other");
}

#[test]
fn with_allow_other_the_modes_decide() {
    as_root(
        r#"sdjfs archive mnt -o allow_other; as_bob cat $frame >/dev/null; umount mnt
        sdjfs archive mnt -o allow_other,uid=$(id -u daemon),umask=077
        as_ann cat $frame >/dev/null; fails as_bob ls mnt; fails as_bob cat $frame; umount mnt
        sdjfs archive mnt -o allow_other,gid=$(id -g nobody),umask=027
        as_bob cat $frame >/dev/null; fails as_ann cat $frame
        test "$(stat -c %a mnt $frame | xargs)" = '750 640'"#,
    );
}

#[test]
fn allow_root_lets_no_one_else_at_what_the_kernel_has_cached() {
    as_root(
        r#"echo user_allow_other >/etc/fuse.conf; chown daemon mnt
        tries=("cat $frame" "cat mnt/2020-06-11/14.mov" "ls mnt" "ls mnt/2020-06-11/14" "stat $frame" "getfattr -n user.sdj.offset $frame")
        for mounter in env as_ann; do for options in video video,uid=$(id -u nobody),umask=0; do
            $mounter sdjfs archive mnt -o allow_root,$options
            for try in "${tries[@]}"; do $mounter $try >/dev/null; $try >/dev/null; fails as_bob $try; done
            (cd mnt/2020-06-11/14; fails as_bob cat "${frame##*/}")
            umount mnt
        done; done
        as_ann sdjfs archive mnt -o allow_root
        test "$(stat -c %a mnt $frame | xargs)" = '700 644'"#,
    );
}

#[test]
fn a_driver_that_stops_leaves_another_filesystem_on_top_of_it() {
    as_root(
        r#"sdjfs -f archive mnt & until test -e $frame; do sleep 0.05; done
        mount -t tmpfs tmpfs mnt; touch mnt/kept
        kill $!; wait $!
        test -e mnt/kept; umount mnt
        sdjfs archive mnt; test -e $frame; test "$(grep -c fuse.sdjfs /proc/mounts)" = 1"#,
    )
    .says("not unmounted, because another mount lies on top");
}

#[test]
fn auto_unmount_needs_no_rights_and_gives_none() {
    as_root(
        r#"chown daemon mnt
        setpriv --reuid daemon --regid daemon --clear-groups sdjfs -f archive mnt -o auto_unmount &
        until as_ann cat $frame >/dev/null; do sleep 0.05; done
        fails as_bob cat $frame; fails cat $frame
        kill -KILL $!
        while grep -q fuse.sdjfs /proc/mounts; do sleep 0.05; done"#,
    );
}

#[test]
fn a_security_label_reaches_the_kernel_whole() {
    as_root(
        r#"strace -f -s 999 -e trace=mount -e inject=mount:error=EINVAL -o scratch/calls \
            sdjfs archive mnt -o 'context="u:r:t:s0:c1,c2",noexec' || true
        grep -F ',context=\"u:r:t:s0:c1,c2\"' scratch/calls | grep MS_NOEXEC"#,
    );
}

#[test]
fn a_descriptor_serves_as_the_mountpoint() {
    as_root(
        r#"mount -t fuse.sdjfs $PWD/archive mnt -o drop_privileges,allow_root
        cat $frame >/dev/null; fails as_bob cat $frame; umount mnt
        exec 7<>/dev/fuse
        mount -i -t fuse -o rw,fd=7,rootmode=40000,user_id=0,group_id=0,allow_other archive mnt
        as_ann sdjfs archive /dev/fd/7 -o allow_root; exec 7>&-
        as_ann cat $frame >/dev/null; cat $frame >/dev/null; fails as_bob cat $frame
        for change in "tee -a $frame" "rm $frame" "chmod 600 $frame" "mkdir mnt/new" "touch mnt/new"; do
            (fails $change </dev/null) 2>&1 | grep 'Read-only file system'
        done
        umount mnt
        fails sdjfs archive /dev/fd/7 7<>/dev/fuse"#,
    )
    .says("cannot serve this descriptor");
}

#[test]
fn file_handles_outlive_the_kernels_cache_but_not_the_mount() {
    let source = include_str!("handles.c");
    as_root(&format!(
        r#"gcc -x c -o scratch/handles - <<'END'
{source}
END
        video=mnt/2020-06-11/14.mov
        sdjfs archive mnt --video
        scratch/handles save $frame >scratch/frame; scratch/handles save $video >scratch/video
        scratch/handles save ${{frame%/*}} >scratch/hour
        forget() {{ mount -i -o remount,ro,nosuid,nodev mnt; sleep 0.2; }}
        forget; scratch/handles open mnt cat <scratch/frame >scratch/read; cmp scratch/read $frame
        forget; scratch/handles open mnt cat <scratch/video >scratch/read; cmp scratch/read $video
        forget; test "$(scratch/handles open mnt readlink /proc/self/fd/0 <scratch/hour)" = $PWD/${{frame%/*}}
        umount mnt; sdjfs archive mnt --video; test -e $frame
        fails scratch/handles open mnt true <scratch/frame"#
    ))
    .says("Stale file handle");
}

#[test]
fn without_fuse_the_message_has_a_remedy_and_export_works() {
    let said = as_root(
        r#"mount -t tmpfs -o uid=daemon tmpfs mnt
        mount --bind /dev/null "$(realpath /usr/bin/fusermount3)"
        fails as_ann sdjfs archive mnt/a
        chmod 600 /dev/fuse
        fails as_ann sdjfs archive mnt/b
        as_ann sdjfs export archive mnt/c"#,
    );
    let said = said
        .says("install the fuse3 package")
        .says("/dev/fuse: FUSE cannot be used")
        .says("100 files written");
    assert_eq!(
        said.err
            .matches("`sdjfs export` writes the same files")
            .count(),
        2
    );
}

#[test]
fn unreadable_files_and_folders_are_named_and_cost_only_themselves() {
    let said = as_root(
        r#"cd scratch; cp -r ../archive .; cp -r ../archive archive/locked; cp archive/a.sdj archive/secret.sdj
        chmod 700 archive/locked archive/secret.sdj archive/a.stx
        as_bob sdjfs ls archive >listed || echo "status $?"
        test "$(wc -l <listed)" = 100
        fails as_bob sdjfs archive/locked ../mnt"#,
    );
    let said = said
        .says("status 1")
        .says("error: archive/locked: Permission denied");
    for name in ["scratch/archive/locked", "secret.sdj", "a.stx"] {
        assert_eq!(
            said.err
                .matches(&format!("{name}: Permission denied; give this user access"))
                .count(),
            1,
            "{}",
            said.err
        );
    }
}

#[test]
fn a_full_disk_loses_nothing_and_the_export_resumes() {
    as_root(
        r#"mount -t tmpfs -o size=1m tmpfs mnt
        fails sdjfs export archive mnt
        fails sdjfs export archive mnt/clip.mov
        test -z "$(find mnt -name '.sdjfs*' -o -name clip.mov -o -name '*.jpg' -size -20k)"
        mount -o remount,size=9m mnt
        sdjfs export archive mnt
        cd mnt; test "$(sha256sum -c SHA256SUMS | grep -c OK)" = 100"#,
    )
    .says("No space left on device; free some space");
}

#[test]
fn samba_shares_a_mount_with_the_documented_recipe() {
    let share = crate::docs::block("docs/system.md", "ini").replace("/mnt/cameras", "$PWD/mnt");
    as_root(&format!(
        r#"sdjfs archive mnt -o allow_other,video
        for name in private lock 'state' cache pid; do echo "$name dir$(test $name = private || echo ectory) = $PWD/scratch"; done >scratch/places
        cat >scratch/smb.conf <<END
[global]
interfaces = 127.0.0.1
bind interfaces only = yes
log file = $PWD/scratch/log
ncalrpc dir = $PWD/scratch/rpc
$(cat scratch/places)
{share}
END
        mkdir -p /run/samba
        printf 'pw\npw\n' | smbpasswd -c scratch/smb.conf -s -a daemon
        smbd --daemon --configfile scratch/smb.conf
        client() {{ smbclient //127.0.0.1/cameras -s scratch/smb.conf -U daemon%pw -c "$1"; }}
        for _ in $(seq 100); do client ls && break; sleep 0.2; done
        test "$(client 'ls 2020-06-11/14/*' | grep -c 'Z.jpg')" = 100
        mkdir scratch/fetched
        client 'lcd scratch/fetched; recurse; prompt; mget *'
        diff -r mnt scratch/fetched
        fails client 'put script new'
        ln -s /unplugged archive/door; ln -s /unplugged archive/2020-06-12; sleep 1
        test "$(client ls | grep -cE 'door|unreadable-footage|2020-06-11')" = 3
        for closed in door unreadable-footage; do fails client "ls $closed/*"; done"#
    ));
}
