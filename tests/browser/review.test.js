// Run by tests/it/viewer/browser.rs, in a folder with `mnt` and `out`. The view is in Los Angeles on
// 2020-11-01, where 01:00 to 02:00 occurs twice: from 08:00 UTC, and from 09:00.
//
// gate: a frame a second from 08:58 to 09:02 UTC, and ten on 2020-11-03 from 12:00.
//   08:58:10 twice, :20 no picture, :22 a broken header, :30 to :32 motion in A1, 08:59:10 trigger 2,
//   08:59:58 to 09:00:01 motion in D3, 09:01:00 in P8, and in D3 on 2020-11-03 at 12:00:05.
// yard: every two seconds in the minutes 08:58 and 09:01, from :00.5. Motion in D3 at 08:58:40.5.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { afterEach, describe, test } from "node:test";
import { IS_CHROMIUM, Viewer, becomes, fileUrl, serve } from "./viewer.js";

const at = (clock) => `#t=2020-11-01T${clock}Z`;
const BROKEN = /01-58-22\.000/;

const GATE = ".tile:nth-child(1)";

for (const root of ["mnt", "out"]) {
  const viewer = await Viewer.start(fileUrl(`${root}/index.html`), { missing: BROKEN });
  const { page } = viewer;

  describe(root, () => {
    afterEach(() => viewer.assertNoFaults());

    test("a link shows each camera's last frame, in the view's zone", async () => {
      await viewer.open(at("08:58:05.200"));
      const { gate, yard } = await viewer.tiles();
      assert.equal(gate.time, "2020-11-01 01:58:05.000 -07:00");
      assert.equal(gate.path, "gate/2020-11-01/01/2020-11-01T01-58-05.000-0700.jpg");
      assert.equal(yard.time, "2020-11-01 01:58:04.500 -07:00");
      assert.equal(await viewer.moment(), "2020-11-01 01:58:05.200");
      viewer.assertRequests(/\.jpg$/, 2);
      viewer.assertRequests(/2020-11-03/, 0);
    });

    test("the address holds moment, cameras and region", async () => {
      await viewer.open(at("08:58:05"));
      await page.click(`${GATE} .viewport`);
      await viewer.drag(`${GATE} .picture`, [2.5 / 16, 1.5 / 8], [5.5 / 16, 4.5 / 8]);
      await viewer.press("c");
      await page.getByLabel("yard", { exact: true }).uncheck();
      const link = `${at("08:58:05.000")}&cameras=gate&large=gate&region=C2:F5&in=gate`;
      await viewer.hasAddress(link);

      await viewer.open(link);
      assert.deepEqual(Object.keys(await viewer.tiles()), ["gate"]);
      assert.equal(await page.inputValue("#region"), "C2:F5");
      viewer.assertRequests(/days\.js/, 1);
      await page.evaluate((hash) => (location.hash = hash), at("09:01:03"));
      await viewer.shows("yard", "time", "2020-11-01 01:01:02.500 -08:00");
    });

    test("steps reach every frame, also of equal time, and the second run of an hour", async () => {
      await viewer.open(at("08:58:08.700"));
      await viewer.press("ArrowRight", "ArrowRight");
      await viewer.shows("gate", "time", "2020-11-01 01:58:10.000 -07:00");
      await viewer.press("ArrowRight");
      await viewer.shows("gate", "path", "gate/2020-11-01/01/2020-11-01T01-58-10.000-0700_002.jpg");
      await viewer.press("ArrowRight");
      await viewer.isAt("2020-11-01 01:58:10.500");

      await viewer.type("g", "01:59:59");
      await viewer.press("ArrowRight");
      const second = "gate/2020-11-01/01-0800/2020-11-01T01-00-00.000-0800.jpg";
      await viewer.shows("gate", "path", second);
      assert.equal(await page.textContent("#zone"), "-08:00 America/Los_Angeles");
      await viewer.press("ArrowLeft");
      await viewer.shows("gate", "time", "2020-11-01 01:59:59.000 -07:00");
    });

    test("a time that occurs twice is offered both ways", async () => {
      await viewer.open("#t=2020-11-01T01:01");
      await viewer.hasAddress(at("08:01:00.000"));
      await page.getByText("Second (-08:00)").click();
      await viewer.hasAddress(at("09:01:00.000"));
      await viewer.type("g", "01:59");
      await viewer.hasAddress(at("08:59:00.000"));
      assert.equal(await page.textContent("#twice [aria-pressed=true]"), "First (-07:00)");
      await viewer.press("ArrowRight");
      await becomes(() => page.isVisible("#twice"), false);
    });

    test("a gap is said plainly, drawn, and can be left at either end", async () => {
      await viewer.open(at("08:59:40"));
      await viewer.shows("yard", "notice", "No footage at this moment");
      await viewer.shows("gate", "notice", "");
      const opacity = await page.$eval(".has-notice .picture", (e) => getComputedStyle(e).opacity);
      assert(opacity < 0.2);
      await viewer.press("+", "+");
      await becomes(() => viewer.colourAt(1, 0.5), "gap");
      assert.equal(await viewer.colourAt(0, 0.5), "footage");
      await page.getByText("1 min 20 s later").click();
      await viewer.shows("yard", "time", "2020-11-01 01:01:00.500 -08:00");
      await viewer.shows("yard", "notice", "");

      await viewer.type("g", "2020-10-01 12:00");
      await viewer.shows("gate", "notice", "No footage at this moment");
      await viewer.shows("gate", "path", undefined);
    });

    test("a destroyed frame is marked as lost on the timeline", async () => {
      await viewer.open(at("08:58:22"));
      await becomes(() => viewer.colourAt(0, 0.5), "lost");
    });

    test("dragging on the timeline scrubs", async () => {
      await viewer.open(at("08:59:00"));
      await viewer.press("+", "+", "+");
      await becomes(() => page.textContent("#span"), "1 min");
      await viewer.drag("#track", [0.2, 0.7], [0.5, 0.7]);
      const before = Date.parse(await viewer.moment());
      await viewer.drag("#track", [0.2, 0.7], [0.25, 0.7]);
      const moment = await viewer.moment();
      assert(Math.abs(before - Date.parse(moment) - 15_000) < 200);
      await viewer.shows("gate", "time", `${moment.slice(0, 19)}.000 -07:00`);
    });

    test("motion is found by its beginnings, anywhere or in a region", async () => {
      await viewer.open(at("08:58:00"));
      for (const clock of [
        "01:58:30.000",
        "01:58:40.500",
        "01:59:10.000",
        "01:59:58.000",
        "01:01:00.000",
      ]) {
        await viewer.press("n");
        await viewer.isAt(`2020-11-01 ${clock}`);
      }
      await viewer.press("Shift+P");
      await viewer.shows("gate", "badges", "trigger 2");

      await viewer.press("Home");
      await viewer.isAt("2020-11-01 01:58:00.000");
      await viewer.drag(`${GATE} .picture`, [2.5 / 16, 1.5 / 8], [5.5 / 16, 4.5 / 8]);
      await viewer.press("n", "m");
      await viewer.isAt("2020-11-01 01:59:58.000");
      await becomes(() => page.getAttribute(`${GATE} path.motion`, "d"), "M3 2h1v1h-1z");
      await viewer.press("n");
      await viewer.isAt("2020-11-03 04:00:05.000");
      await viewer.press("n");
      await viewer.says("No later event in C2:F5.");
      await viewer.press("x", "p");
      await viewer.isAt("2020-11-01 01:01:00.000");
    });

    test("a broken frame is marked, and playing goes on", async () => {
      await viewer.open(at("08:58:20"));
      await viewer.shows("gate", "notice", "This frame could not be loaded");
      await viewer.shows("gate", "path", undefined);
      await viewer.type("g", "01:58:22");
      await viewer.shows("gate", "notice", "The footage of this moment is lost");
      await viewer.press("ArrowUp", "Space");
      await viewer.shows("gate", "notice", "");
      await viewer.press("Space");
      assert.match((await viewer.tiles()).gate.path, /T01-58-/);
    });

    test("playing skips frames and days without footage, and stops at either end", async () => {
      await viewer.open(at("08:58:00"));
      await page.selectOption("#speed", "256");
      const play = page.getByLabel("Play or pause");
      await play.click();
      await viewer.isAt("2020-11-03 04:00:09.000");
      await becomes(() => play.getAttribute("aria-pressed"), "false");
      assert(viewer.requests.filter((url) => /\/gate\/.*jpg$/.test(url)).length < 200);
      await viewer.press("b");
      await viewer.isAt("2020-11-01 01:58:00.000");
      await becomes(() => play.getAttribute("aria-pressed"), "false");
    });
  });
}

describe("from a web server, in a narrow window", async () => {
  const viewer = await Viewer.start(`${await serve("out")}/index.html`, {
    viewport: { width: 360, height: 700 },
    colorScheme: "dark",
  });
  const { page } = viewer;
  afterEach(() => viewer.assertNoFaults());

  test("it opens at the first frame, and the calendar knows the days", async () => {
    await viewer.open("");
    await viewer.isAt("2020-11-01 01:58:00.000");
    await viewer.press("End");
    await viewer.isAt("2020-11-03 04:00:09.000");
    await viewer.press("Shift+G");
    await becomes(() => page.locator(".has-footage").allTextContents(), ["1", "3"]);
    await viewer.press("ArrowLeft", "ArrowLeft", "Enter");
    await viewer.isAt("2020-11-01 01:58:00.000");
  });

  test("the frame is saved with its bytes", async () => {
    await viewer.open(at("08:58:05"));
    const [download] = await Promise.all([page.waitForEvent("download"), viewer.press("2", "f")]);
    const name = "2020-11-01T01-58-04.500-0700.jpg";
    assert.equal(download.suggestedFilename(), `yard_${name}`);
    const bytes = readFileSync(await download.path());
    assert.deepEqual(bytes, readFileSync(`mnt/yard/2020-11-01/01/${name}`));
  });

  test("an enlarged picture zooms and pans", async () => {
    await viewer.open(`${at("08:58:05")}&large=gate`);
    const box = () => page.locator(`${GATE} img`).boundingBox();
    const plain = await box();
    await viewer.press("z", "z");
    const zoomed = await box();
    assert(Math.abs(zoomed.width / plain.width - 2.25) < 0.01);
    await viewer.drag(`${GATE} .viewport`, [0.3, 0.5], [0.6, 0.5]);
    assert((await box()).x > zoomed.x + 50);
    await viewer.press("Escape");
    assert.deepEqual(await box(), plain);
  });

  test("each control is in sight and has a name, and the theme switches", async () => {
    await viewer.open(at("08:58:05"));
    const faulty = await page.$$eval(":is(header, footer, figcaption) :is(button, input)", (all) =>
      all
        .filter((one) => {
          const { right, bottom } = one.getBoundingClientRect();
          const name = one.getAttribute("aria-label") ?? one.textContent.trim();
          return (one.checkVisibility() && !name) || right > innerWidth || bottom > innerHeight;
        })
        .map((one) => one.title),
    );
    assert.deepEqual(faulty, []);
    const scheme = () => page.$eval("html", (html) => getComputedStyle(html).colorScheme);
    const [before, after] = IS_CHROMIUM ? ["dark", "light"] : ["light", "dark"];
    assert.equal(await scheme(), before);
    await viewer.press("t", "?");
    assert.equal(await scheme(), after);
    assert(await page.getByText("Next event").isVisible());
  });
});
