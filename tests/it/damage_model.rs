//! Random damage to random recordings: every untouched frame is served, and only right bytes.

use std::fs;
use std::ops::Range;

use proptest::prelude::*;

use crate::support::*;

#[derive(Clone, Debug)]
struct Blow {
    on_index: bool,
    /// As a share of the file's length.
    at: f64,
    len: usize,
    kind: Kind,
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    Zeros,
    Ones,
    Noise,
    OneBit,
    Cut,
}

fn blows() -> impl Strategy<Value = Vec<Blow>> {
    use Kind::*;
    let kind = prop::sample::select(&[Zeros, Zeros, Ones, Noise, Noise, OneBit, OneBit, Cut][..]);
    let len = prop_oneof![1..8_usize, 8..200_usize, 200..6000_usize];
    let blow = (
        any::<bool>(),
        prop_oneof![1 => Just(0.0), 9 => 0.0..1.0],
        len,
        kind,
    );
    prop::collection::vec(
        blow.prop_map(|(on_index, at, len, kind)| Blow {
            on_index,
            at,
            len,
            kind,
        }),
        1..6,
    )
}

impl Blow {
    fn strike(&self, file: &mut Vec<u8>, seed: u64) {
        let start = (self.at * file.len() as f64) as usize;
        let end = file.len().min(start + self.len);
        match self.kind {
            Kind::Zeros => file[start..end].fill(0),
            Kind::Ones => file[start..end].fill(0xFF),
            Kind::Noise => file[start..end].copy_from_slice(&noise(seed, end - start)),
            Kind::OneBit => file[start..end]
                .iter_mut()
                .take(1)
                .for_each(|byte| *byte ^= 1 << (self.len % 8)),
            Kind::Cut => file.truncate(start),
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn untouched_frames_survive(layout in 0..8_usize, count in 2..150_i64, indexed in prop::bool::weighted(0.8), seed: u64, blows in blows()) {
        let (site, mut random) = (Site::new(), fastrand::Rng::with_seed(seed));
        let recording = Recording::new(&site.archive.join("a"), LAYOUTS[layout]);
        let mut records: Vec<(Frame, Range<usize>)> = Vec::new();
        for frame in frames("2020-06-11T14:58:00", count, 1237) {
            let frame = Frame { old: random.u8(..10) == 0, ..frame };
            match random.u8(..25) {
                0 => recording.append_raw(&unknown(random.usize(..300))),
                // The power failed in the middle of a record, and the recorder started again.
                1 => recording.append_raw(&recording.layout.record(&Frame::at(frame.ms - 1))[..random.usize(1..600)]),
                _ => {}
            }
            let start = recording.append([&frame])[0] as usize;
            records.push((frame, start..recording.data.metadata()?.len() as usize));
        }
        let sound = fs::read(&recording.data)?;
        let (mut data, mut index) = (sound.clone(), fs::read(&recording.index)?);
        blows.iter().for_each(|blow| blow.strike(if blow.on_index { &mut index } else { &mut data }, random.u64(..)));
        fs::write(&recording.data, &data)?;
        if indexed { fs::write(&recording.index, index)? } else { fs::remove_file(&recording.index)? }

        let _driver = site.mount("--allow-empty");
        let mut found = read_tree(&site.mnt)?;
        let mut time_was_hit = false;
        for (frame, bytes) in &records {
            let (path, changed) = (path_of(frame), |part: Range<usize>| data.get(part.clone()) != sound.get(part));
            let served = found.remove(&path).flatten();
            if !changed(bytes.clone()) {
                prop_assert!(served.as_ref() == Some(&frame.jpeg), "{path} at {bytes:?} is lost\n{}", site.log());
            }
            // The format has no checksum, so damage inside a picture is served as the disk has it.
            let on_disk = data.get(bytes.end - 4 - frame.jpeg.len()..bytes.end - 4);
            prop_assert!(served.is_none() || served.as_deref() == on_disk, "{path} has wrong bytes");
            time_was_hit |= changed(bytes.start + 8..bytes.start + 18) && !changed(bytes.start..bytes.start + 8);
        }
        found.retain(|_, bytes| bytes.is_some());
        prop_assert!(found.is_empty() || time_was_hit, "never recorded: {:?}", found.keys());
    }
}
