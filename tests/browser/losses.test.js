// What is lost, unsearched or not loaded is never shown as nothing. `damaged.js` describes the archive.

import assert from "node:assert/strict";
import { afterEach, describe, test } from "node:test";
import { DAY, LOST, UNREADABLE, at, bound, halve, moment } from "./damaged.js";
import { Viewer, becomes, fileUrl, serve } from "./viewer.js";

for (const root of ["mnt", "out"]) {
  describe(root, async () => {
    const viewer = await Viewer.start(fileUrl(`${root}/index.html`), { missing: /gate.*\.jpg/ });
    const { page } = viewer;
    afterEach(() => viewer.assertNoFaults());

    test("a tile says that its footage is lost, and steps pass over that", async () => {
      await viewer.open(`${at("14:35:00")}&cameras=gate`);
      await viewer.shows("gate", "notice", LOST);
      await viewer.reads(".notice .next", "15 min later →");
      await viewer.press("ArrowRight");
      await viewer.isAt(moment("14:50:00"));
      await viewer.press("ArrowLeft");
      await viewer.isAt(moment("14:19:58"));
      await viewer.open(`${at("15:30:00")}&cameras=gate,yard`);
      await viewer.shows("yard", "notice", LOST);
      await viewer.shows("gate", "notice", "No footage at this moment");
    });

    test("the panel names what it could not search, and leads there", async () => {
      await viewer.open(`${at("14:00:00")}&events`);
      await page.getByRole("button", { name: "Day", exact: true }).click();
      await viewer.reads("#event-scope", "All cameras, 2020-06-11 00:00:00 to 23:59:59");
      await viewer.settled();
      assert.deepEqual(await page.locator("#unsearched li").allTextContents(), [
        "yard: lost, 2020-06-11 15:00:03 to 15:59:53",
        "shed: no motion data, 2020-06-11 15:00:00 to 15:58:00",
        "gate: lost, 2020-06-11 14:20:00 to 14:49:58",
      ]);
      await page.getByText("gate: lost").click();
      await viewer.shows("gate", "notice", LOST);
    });

    test("the timeline explains its colours, and draws motion where it was", async () => {
      await viewer.open(
        `${at("14:00:00")}&cameras=gate,shed&range=2020-06-11T14:00Z/2020-06-11T15:00Z`,
      );
      const keys = await page.locator("#legend > :visible").allTextContents();
      assert.deepEqual(keys.filter((key) => /Footage|Lost|Motion|Trigger/.test(key)).length, 4);
      const { width } = await page.locator("#track").boundingBox();
      await page.hover("#track", { position: { x: width * (35 / 60), y: 35 } });
      await viewer.reads("#hover", /14:3[45]:\d\d, gate: lost$/);
      // A line of the axis lies on one of the bar's two pixels.
      const beside = [-1, 0, 1].map((pixels) => viewer.colourAt(1, 0.8, 0.5 + pixels / width));
      assert((await Promise.all(beside)).includes("motion"));
      assert.equal(await viewer.colourAt(1, 0.8, 31 / 60), "footage");
    });

    test("halving passes over destroyed frames, and says that the change lies among them", async () => {
      await viewer.open(`${at("14:00:00")}&cameras=gate&marks=2020-06-11T14:01Z/2020-06-11T14:02Z`);
      await viewer.press("h");
      await bound(viewer, "14:10:00", "14:59:00");
      const asked = await halve(viewer, "14:33:00");
      assert(
        !asked.some((time) => time >= moment("14:20:00") && time < moment("14:50:00")),
        String(asked),
      );
      const [before, after] = ["14:19:58", "14:50:00"].map((clock) => `${moment(clock)} UTC`);
      await viewer.reads(
        "#question",
        `In gate it changed between ${before} and ${after}. That stretch of 30 min 2 s is lost.`,
      );
      assert.deepEqual(await page.locator("#change figcaption").allTextContents(), [
        `There: ${before}`,
        `Gone: ${after}`,
      ]);
      await becomes(
        () => page.$$eval("#change img", (all) => all.map((image) => image.naturalWidth)),
        [32, 32],
      );
      await page.waitForFunction(() => location.hash.includes("14:50:00"));
      assert.match(page.url(), /marks=2020-06-11T14:01:00.000Z\/2020-06-11T14:02:00.000Z/);
    });
  });
}

describe("behind a web server that fails or is slow", async () => {
  let delivers = async () => true;
  const url = await serve("out", (name) => delivers(name));
  const viewer = await Viewer.start(`${url}/index.html`, { missing: /\.(js|jpg)/ });
  const { page } = viewer;
  const failing = (pattern) => (delivers = async (name) => !pattern.test(name));
  const retry = async (place) => {
    delivers = async () => true;
    await page.locator(`${place} [data-command="retry"]:visible`).first().click();
  };
  afterEach(() => viewer.assertNoFaults());

  test("a search says what it could not read, and can be tried again", async () => {
    for (const script of [/days\.js/, /summary\.js/, /-overview\.js/]) {
      failing(script);
      await viewer.open(`${at("14:00:00")}&cameras=gate&events&${DAY}`);
      await viewer.reads("#event-count", "No events in what could be read");
      await viewer.reads("#unsearched ul", /gate: could not be read, 2020-06-11/);
      await viewer.press("n");
      await viewer.reads("#message", /could not be read/);
      await retry("#unsearched");
      await viewer.reads("#event-count", "2 events");
    }
  });

  test("so do a tile, the timeline and the calendar", async () => {
    failing(/hours\.js/);
    await viewer.open(`${at("14:01:00")}&cameras=gate`);
    await viewer.shows("gate", "notice", UNREADABLE);
    await becomes(() => viewer.colourAt(0, 0.5), "unreadable");
    await viewer.press("Shift+G");
    await viewer.reads("#calendar-note", /The days of gate could not be read/);
    await viewer.press("Escape");
    await retry(".tile");
    await viewer.shows("gate", "notice", "");

    failing(/14-01-02/);
    await viewer.press("ArrowRight");
    await viewer.shows("gate", "notice", "This frame could not be loaded");
    await retry(".tile");
    await viewer.shows("gate", "notice", "");
  });

  test("halving gives no result while it cannot look", async () => {
    await viewer.open(`${at("14:00:00")}&cameras=gate`);
    await viewer.press("h");
    failing(/14-(0[1-9]|1[0-7])-/);
    await bound(viewer, "14:00:58", "14:18:00");
    await viewer.reads("#question", "The 17 min 2 s that are left of gate could not be read.");
    await retry("#halving");
    await viewer.reads("#question", /are left\. Is it there/);
    await halve(viewer, "14:03:33");
    await viewer.reads("#question", /14:03:32.000 UTC and .*14:03:34.000 UTC\.$/);
  });

  test("what is still on its way is not called nothing", async () => {
    let release;
    const held = new Promise((resolve) => (release = () => resolve(true)));
    delivers = async (name) => !/summary|missing|overview/.test(name) || held;
    await page.goto("about:blank");
    await page.goto(`${viewer.url}${at("15:30:00")}&cameras=yard&events&${DAY}`, {
      waitUntil: "commit",
    });
    await viewer.shows("yard", "time", "2020-06-11 14:59:53.000 UTC");
    await viewer.shows("yard", "notice", "Loading…");
    await viewer.reads("#event-count", /so far/);
    release();
    await viewer.shows("yard", "notice", LOST);
    await viewer.reads("#event-count", "1 event");
  });
});
