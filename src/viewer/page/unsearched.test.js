import assert from "node:assert/strict";
import { test } from "node:test";
import { HOUR, MINUTE } from "./time.js";
import { Unsearched } from "./unsearched.js";

const camera = { path: "gate", inSentence: "gate" };
const ALWAYS = { first: 0, last: Infinity };
const lost = (first, length) => ({ camera, cause: "lost", first, last: first + length });

test("the intact footage between many losses is never called lost", () => {
  const unsearched = new Unsearched();
  for (let hour = 0; hour < 300; hour++) unsearched.add([lost(hour * HOUR, MINUTE)], ALWAYS);
  assert.equal(unsearched.stretches.length, 300);
  assert.equal(unsearched.sentence, "Not searched: gate (lost, 5 h).");
});

test("a loss that arrives between two others joins all three", () => {
  const unsearched = new Unsearched();
  for (const hour of [0, 2, 1]) unsearched.add([lost(hour * HOUR, HOUR)], ALWAYS);
  assert.deepEqual(unsearched.stretches, [lost(0, 3 * HOUR)]);
});
