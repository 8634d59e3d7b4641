import assert from "node:assert/strict";
import { test } from "node:test";
import { ticksBetween } from "./ticks.js";
import { HOUR, Zone, durationText, offsetText } from "./time.js";

const utc = (text) => Date.parse(`${text}Z`);

const pacific = new Zone({
  name: "America/Los_Angeles",
  changes: [
    [0, -8 * 3600],
    [utc("2020-03-08T10:00"), -7 * 3600],
    [utc("2020-11-01T09:00"), -8 * 3600],
  ],
});

test("a reading that occurs twice has both instants, and one that is skipped moves on", () => {
  assert.deepEqual(
    pacific.parse("2020-11-01 01:30"),
    ["2020-11-01T08:30", "2020-11-01T09:30"].map(utc),
  );
  const [skipped] = pacific.parse("2020-03-08 02:30");
  assert.equal(pacific.text(skipped), "2020-03-08 03:30:00.000 -07:00");
});

test("a year's axis has months", () => {
  const start = utc("2020-02-10T00:00");
  const labels = ticksBetween(pacific, start, start + 366 * 24 * HOUR, 5).map(({ label }) => label);
  assert.deepEqual(labels, ["2020-04", "2020-07", "2020-10", "2021-01"]);
});

test("times are read with any offset and precision, or not at all", () => {
  assert.deepEqual(pacific.parse("2020-06-11t14:03:27.1259z"), [utc("2020-06-11T14:03:27.125")]);
  assert.deepEqual(pacific.parse("2020-06-11T19:30+05:30"), [utc("2020-06-11T14:00")]);
  for (const text of [
    "2020-06-11 7",
    "2020-6-11 7:00",
    "2020-06-11 14:00:00.000 UTC (2)",
    "2020-06-11 16:00:00 UTC+02:00",
    "gate/2020-06-11/07/2020-06-11T07-00-00.000-0700_002.jpg",
    "front_door_2020-06-11T14-00-00.000Z.jpg",
    "C:\\Downloads\\gate_2020-06-11T07-00-00.000-0700_002 (1).jpg",
  ]) {
    assert.deepEqual(pacific.parse(text), [utc("2020-06-11T14:00")], text);
  }
  for (const wrong of [
    "",
    "2020-06-31",
    "2020-06-11 25:00",
    "06/11/2020",
    "2020-06-11T14:00 PDT",
  ]) {
    assert.deepEqual(pacific.parse(wrong), [], wrong);
  }
});

test("the axis shows an hour that occurs twice with both offsets", () => {
  const start = utc("2020-11-01T07:30");
  const labels = ticksBetween(pacific, start, start + 3 * HOUR, 5).map(({ label }) => label);
  assert.deepEqual(labels, ["01:00 -07:00", "01:00 -08:00", "02:00 -08:00"]);
});

test("offsets and durations", () => {
  assert.deepEqual([0, 19_800_000, -2_670_000].map(offsetText), ["UTC", "+05:30", "-00:44:30"]);
  assert.deepEqual([200, 61_000, 3_601_000].map(durationText), ["200 ms", "1 min 1 s", "1 h"]);
});
