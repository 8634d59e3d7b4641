// Run by tests/it/viewer/browser.rs, in a folder with `mnt` and the package `case`. The cameras `gate`,
// `backyard` and `yard` each have a frame a second for a minute from 14:00 UTC, and `gate` has a loss.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { afterEach, describe, test } from "node:test";
import { Viewer, becomes, fileUrl } from "./viewer.js";

const PHONE = { width: 360, height: 700 };

describe("from the viewer to a file", async () => {
  const viewer = await Viewer.start(fileUrl("mnt/index.html"));
  const { page } = viewer;
  afterEach(() => viewer.assertNoFaults());

  /** Runs the command for ten seconds of two cameras, and returns the name of what it made. */
  async function exported(form) {
    await viewer.open("#t=2020-06-11T14:00:10Z&cameras=yard,backyard");
    await viewer.press("i");
    await viewer.type("g", "14:00:20");
    await viewer.press("o", "e");
    await page.getByLabel(form).check();
    await viewer.reads("#export-counts", "backyard: 11 framesyard: 11 frames");
    const command = await viewer.exportCommand();
    execFileSync("bash", ["-c", command], { stdio: "pipe" });
    return command.split(" ")[3];
  }

  test("the clip has the cameras that are shown, and plays", async () => {
    const clip = await exported("A clip");
    const player = await Viewer.start(fileUrl(clip));
    await player.page.goto(player.url);
    const played = await player.page.$eval("video", async (video) => {
      Object.assign(video, { muted: true, playbackRate: 8 });
      const ended = new Promise((resolve) => (video.onended = video.onerror = resolve));
      await video.play();
      await ended;
      return [video.error, video.videoWidth, Math.round(video.currentTime)];
    });
    assert.deepEqual(played, [null, 640, 11]);
  });

  test("so have the folder and the package", async () => {
    const cameras = (folder) => readdirSync(folder).filter((name) => /^(gate|\w*yard)$/.test(name));
    assert.deepEqual(cameras(await exported("A folder")), ["backyard", "yard"]);
    const made = await exported("A package");
    assert.deepEqual(cameras(`${made}/frames`), ["backyard", "yard"]);
    assert(readdirSync(made).includes("play.mp4"));
  });
});

test("an exported viewer opens on its footage, without what needs a mount", async () => {
  const viewer = await Viewer.start(fileUrl("case/frames/index.html"));
  const { page } = viewer;
  await viewer.open("");
  await viewer.isAt("2020-06-11 14:00:00.000");
  await becomes(() => page.textContent("#span"), "1 min 1 s");
  for (const name of ["now", "export", "mark-start"]) {
    assert(await page.locator(`[data-command="${name}"]`).isHidden(), name);
  }
  await viewer.press("End");
  await viewer.isAt("2020-06-11 14:00:59.000");
  viewer.assertNoFaults();
});

test("the report opens with plain words, fits a phone, and leads to the footage", async () => {
  const report = await Viewer.start(fileUrl("case/report.html"), { viewport: PHONE });
  const { page } = report;
  await page.goto(report.url);
  assert.deepEqual((await page.locator("p").allTextContents()).slice(0, 2), [
    "This package holds 179 pictures of the cameras “backyard”, “gate” and “yard”, " +
      "from 2020-06-11 14:00:00 UTC to 2020-06-11 14:00:59 UTC.",
    "Footage of the camera “gate” is missing or damaged. The details are under each camera below.",
  ]);
  assert.deepEqual(await page.locator(".note").allTextContents(), ["Case <b>7</b>"]);
  const widths = await page.$$eval("img", (all) => all.map((image) => image.naturalWidth));
  assert.deepEqual(widths, [32, 32, 32]);
  assert(await page.$eval("html", (html) => html.scrollWidth <= html.clientWidth));
  const links = await page.$$eval("p a", (all) => all.map((link) => link.getAttribute("href")));
  assert.deepEqual(links, ["play.mp4", "frames/index.html", "frames/"]);
  for (const command of (await page.locator("pre").allTextContents()).slice(1)) {
    assert.equal(execFileSync("bash", ["-c", command], { cwd: "case", encoding: "utf8" }), "");
  }
  report.assertNoFaults();
  assert.deepEqual(await report.barriers(), []);
});
