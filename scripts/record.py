#!/usr/bin/env python3
"""Usage: record.py STEM PICTURE FIRST COUNT

Appends frames FIRST to FIRST + COUNT - 1 to STEM.sdj and STEM.stx, in the layout t32-pack1. Frame N is
PICTURE, padded to about 60 KB and stamped N seconds after 2020-06-11T14:00Z.
"""

import random
import struct
import sys
from pathlib import Path

START = 1591884000
MEAN_RECORD_LEN = 60_000
SPREAD = 4_000
HEADER = struct.Struct("<4sIIHhh2x16xH")
TRAILER = struct.Struct("<I")
ENTRY = struct.Struct("<IHQ")
APP10 = b"\xff\xea"
END_OF_IMAGE = b"\xff\xd9"


def padded(picture, number):
    """The picture with noise in a segment behind its scan, as the cameras have."""
    dice = random.Random(number)
    record_len = MEAN_RECORD_LEN + dice.randint(-SPREAD, SPREAD)
    noise = dice.randbytes(record_len - HEADER.size - len(picture) - TRAILER.size)
    segment = APP10 + struct.pack(">H", len(noise) + 2) + noise
    return picture.removesuffix(END_OF_IMAGE) + segment + END_OF_IMAGE


def record(jpeg, seconds):
    length = HEADER.size + len(jpeg) + TRAILER.size
    return HEADER.pack(b"JPG1", length, seconds, 0, 0, 0, 0) + jpeg + TRAILER.pack(length)


def main(stem, picture_path, first, count):
    picture = Path(picture_path).read_bytes()
    with open(f"{stem}.stx", "ab") as index, open(f"{stem}.sdj", "ab") as data:
        for number in range(int(first), int(first) + int(count)):
            offset = data.tell()
            data.write(record(padded(picture, number), START + number))
            data.flush()
            index.write(ENTRY.pack(START + number, 0, offset))


if __name__ == "__main__":
    main(*sys.argv[1:])
