import assert from "node:assert/strict";
import { test } from "node:test";
import { Frames, stampOf } from "./hour.js";

const STRAY = "1999-01-01T00-00-00.000+0100.jpg";

const frames = new Frames("gate", 0, {
  pause: 10_000,
  steps: [1000, 0, 1000, 0, 60_000],
  places: [[0, { folder: "gate/01", offset: 3600, suffix: "+0100" }]],
  names: {
    1: { name: "1970-01-01T01-00-01.000+0100_002.jpg", stray: false },
    3: { name: STRAY, stray: true },
  },
  marks: [],
});

test("the frame up to a time is the last of equals, and never a stray", () => {
  assert.equal(frames.upTo(999), undefined);
  assert.deepEqual(stampOf(frames.upTo(1999)), {
    date: "1970-01-01",
    clock: "01:00:01.000",
    zone: "+01:00 (2)",
  });
  assert.equal(frames.upTo(5000).url, "gate/01/1970-01-01T01-00-02.000%2B0100.jpg");
});

test("a stray plays behind its neighbour, under its own time", () => {
  const stray = frames.at(frames.positionOf(frames.upTo(5000)) + 1);
  assert.deepEqual([stray.time, stray.isStray, stampOf(stray).date], [2000, true, "1999-01-01"]);
  assert.equal(frames.positionOf(stray), 3);
});
