// Run by tests/it/viewer/browser.rs, in a folder with `mnt`, `out`, and an archive whose own name
// is awkward. Each camera has ten frames from 15:00:30 UTC, of which the view keeps every second one.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { test } from "node:test";
import { Viewer, fileUrl, serve } from "./viewer.js";

const TITLES = [
  "(top folder)",
  "index.html",
  "index_files",
  "<img src=x onerror=alert(1)>",
  "\"');alert(1);<!--",
  "50% #1?&t=a,b+c\\d",
  "javascript:alert(1)",
  "%2e%2e/<",
  "Tür\\n\\xe9",
];
const MOMENT = "#t=2020-06-11T15:00:33.000Z";

const roots = [fileUrl("mnt"), fileUrl("out"), await serve("out")];
for (const root of roots) {
  test(`each camera shows, and a link names it: ${root}`, async () => {
    const viewer = await Viewer.start(`${root}/index-2.html`);
    await viewer.open(MOMENT);
    const tiles = await viewer.tiles();
    assert.deepEqual(Object.keys(tiles).sort(), [...TITLES].sort());
    for (const { path, notice } of Object.values(tiles)) {
      assert.equal(notice, "");
      assert.match(path, /2020-06-11\/20\/30\/2020-06-11T20-30-32\.000%2B0530\.jpg$/);
    }
    assert.equal(await viewer.page.locator("img").count(), TITLES.length);

    await viewer.press("c");
    await viewer.page.getByLabel("index_files", { exact: true }).uncheck();
    await viewer.page.waitForFunction(() => location.hash.includes("cameras="));
    await viewer.open(await viewer.page.evaluate(() => location.hash));
    const others = TITLES.filter((title) => title !== "index_files");
    assert.deepEqual(Object.keys(await viewer.tiles()).sort(), others.sort());
    viewer.assertNoFaults();
    await viewer.page.close();
  });
}

test("an address that makes no sense is said to, and runs nothing", async () => {
  const viewer = await Viewer.start(`${roots[0]}/index-2.html`);
  await viewer.open('#t=<img src=x onerror=alert(1)>%&large=__proto__&region=%ff&in="&=&&');
  await viewer.says("The time in the address was not understood. These are the newest frames.");
  await viewer.open(`${MOMENT}&cameras=../..,constructor,index.html`);
  await viewer.says("The address names a camera that is not here.");
  assert.deepEqual(Object.keys(await viewer.tiles()), ["index.html"]);
  viewer.assertNoFaults();
});

test("the export command is safe to paste, and gives the marked frames of this view", async () => {
  const viewer = await Viewer.start(`${roots[0]}/index-2.html`);
  await viewer.open("#t=2020-06-11T15:00:32Z");
  await viewer.press("i", "ArrowRight", "ArrowRight");
  await viewer.isAt("2020-06-11 20:30:36.000");
  await viewer.press("o", "e");
  await viewer.page.getByLabel("A folder").check();
  const command = await viewer.exportCommand();
  assert.doesNotMatch(command, /\n/);

  const list = "cd export-*; sha256sum --quiet -c SHA256SUMS; ls index.html/*/20/30";
  const names = execFileSync("bash", ["-ec", `${command}; ${list}`], { encoding: "utf8" });
  const expected = [32, 34, 36].map((second) => `2020-06-11T20-30-${second}.000+0530.jpg\n`);
  assert.equal(names, expected.join(""));
  assert(!existsSync("run"));
  viewer.assertNoFaults();
});
