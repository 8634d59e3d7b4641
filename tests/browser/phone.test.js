// The page on a phone, in Pacific time. Each of four cameras has an event in each of the 200 hours up to 2020-11-01 10:00
// UTC, so also in both halves of the hour that occurs twice. `shed` has lost a frame in each of its last four hours.

import assert from "node:assert/strict";
import { afterEach, test } from "node:test";
import { IS_CHROMIUM, Viewer, becomes, serve } from "./viewer.js";

const CAMERAS = ["gate", "lane", "shed", "yard"];
const MOMENT = "#t=2020-11-01T09:10:00Z";
const LAST_HOURS = "events&range=2020-11-01T06:00Z/2020-11-01T10:00Z";

let failing = /^$/;
const url = await serve("out", async (name) => !failing.test(name));
const viewer = await Viewer.start(`${url}/index.html`, { hasTouch: true, missing: /overview/ });
const { page } = viewer;
afterEach(() => viewer.assertNoFaults());

const tap = (x, y) => (IS_CHROMIUM ? page.touchscreen.tap(x, y) : page.mouse.click(x, y));

/** Whether all four corners of the element can be seen. */
const isWhole = (selector) =>
  page.$eval(selector, (element) => {
    const { left, right, top, bottom } = element.getBoundingClientRect();
    const hits = [left + 4, right - 4].flatMap((x) =>
      [top + 4, bottom - 4].map((y) => document.elementFromPoint(x, y)),
    );
    return hits.every((hit) => element.contains(hit));
  });

test("a tap on the centre of a picture enlarges that camera", async () => {
  await page.setViewportSize({ width: 390, height: 720 });
  for (const [at, camera] of CAMERAS.entries()) {
    await viewer.open(MOMENT);
    const { x, y, width, height } = await page.locator(".tile .viewport").nth(at).boundingBox();
    await tap(x + width / 2, y + height / 2);
    await becomes(() => page.evaluate(() => /large=(\w+)/.exec(location.hash)?.[1]), camera);
  }
});

test("beside Events are the enlarged camera, a whole card and the buttons to step", async () => {
  await page.setViewportSize({ width: 360, height: 640 });
  await viewer.open(`${MOMENT}&large=shed&range=2020-11-01T06:00Z/2020-11-01T10:00Z`);
  await viewer.press("v");
  await viewer.reads("#unsearched-title", /\(4\)$/);
  await viewer.settled();
  for (const part of [".tile.large", ".card", '[data-command="next-frame"]']) {
    await becomes(() => isWhole(part), true);
  }
});

test("cards have their offset in the hour that occurs twice", async () => {
  await page.setViewportSize({ width: 1000, height: 800 });
  await viewer.open(`#cameras=gate&${LAST_HOURS}`);
  assert.deepEqual((await page.locator(".card time").allTextContents()).slice(0, 3), [
    "2020-11-01 01:10:00 -08:00",
    "2020-11-01 01:10:00 -07:00",
    "2020-11-01 00:10:00",
  ]);
});

test("the path of a frame in that hour names one instant", async () => {
  await viewer.open(MOMENT);
  await viewer.type("g", "gate/2020-11-01/01/2020-11-01T01-10-00.000-0700.jpg");
  await viewer.hasAddress("#t=2020-11-01T08:10:00.000Z");
  assert(await page.isHidden("#twice"));
});

test("a script that fails while scrolling can be tried again", async () => {
  await viewer.open("#cameras=gate&events&range=2020-10-01T00:00Z/2020-11-02T00:00Z");
  await viewer.reads("#event-count", "200 events");
  failing = /overview/;
  await page.$eval(
    "#event-scroller",
    (scroller) => (scroller.scrollTop = scroller.scrollHeight / 2.5),
  );
  await viewer.reads("#unsearched ul", /gate: could not be read/);
  failing = /^$/;
  await page.click('#unsearched [data-command="retry"]');
  await viewer.reads("#event-count", "200 events");
});
