// Run by tests/it/viewer/browser.rs. It records `gate` and `yard` several times a second, and the clock of `yard` is a
// minute ahead. It stops a camera when there is a file like `stop-gate`. `slow` has a frame every 30 s, and no new one.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { afterEach, test } from "node:test";
import { Viewer, becomes, fileUrl } from "./viewer.js";

const NOW = '[data-command="now"]';

const viewer = await Viewer.start(fileUrl("mnt/index.html"), { missing: /\.(js|jpg)/ });
const { page } = viewer;
afterEach(() => viewer.assertNoFaults());

/** Waits until the camera shows another picture. */
async function movesOn(camera) {
  const path = async () => (await viewer.tiles())[camera].path;
  const before = await path();
  await becomes(async () => (await path()) !== before, true);
}

test("Space at a slow camera's newest frame waits for the next", async () => {
  await viewer.open("#cameras=slow");
  const newest = await viewer.moment();
  await viewer.press("Space");
  await viewer.reads(NOW, "No new frames");
  assert.equal(await viewer.moment(), newest);
});

test("a step finds what has been recorded since the page was loaded", async () => {
  await viewer.open("#cameras=gate");
  const listed = () => execFileSync("sh", ["-c", "ls mnt/gate/*/*/*.jpg"], { encoding: "utf8" });
  const before = listed().length;
  await becomes(() => listed().length > before + 1000, true);
  await Promise.all([movesOn("gate"), viewer.press("ArrowRight")]);
});

test("each camera is live by its own clock, until it stops or the mount ends", async () => {
  await viewer.open("#cameras=gate,yard");
  await viewer.press("End");
  await viewer.reads(NOW, "Live");
  await Promise.all(["gate", "yard"].map(movesOn));
  await viewer.shows("gate", "notice", "");

  await page.evaluate(
    () => (navigator.clipboard.writeText = async (text) => (window.copied = text)),
  );
  await viewer.press("l");
  await becomes(
    async () => /#t=2020-06-11T14:/.test(await page.evaluate(() => window.copied)),
    true,
  );

  await viewer.press("1");
  writeFileSync("stop-gate", "");
  await viewer.reads(NOW, "No new frames");
  await viewer.shows("gate", "badges", "no new frames");
  await movesOn("yard");

  execFileSync("fusermount3", ["-uz", "mnt"]);
  await viewer.reads(NOW, "Could not be read");
});
