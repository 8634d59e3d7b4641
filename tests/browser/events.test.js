// An event is found as a user would find it. `week.js` describes the archive.

import assert from "node:assert/strict";
import { afterEach, describe, test } from "node:test";
import { IS_CHROMIUM, Viewer, becomes, fileUrl } from "./viewer.js";
import { WEEK, asCard, cardsOf, command } from "./week.js";

const BOTH = "cameras=gate,yard";

const counts = (viewer, text) => becomes(() => viewer.page.textContent("#event-count"), text);

describe("finding the event", async () => {
  const viewer = await Viewer.start(fileUrl("mnt/index.html"), {
    viewport: { width: 1200, height: 700 },
  });
  const { page } = viewer;
  const all = command("");
  afterEach(() => viewer.assertNoFaults());

  test("a week, a region and a click lead to its export", async () => {
    await viewer.open(`#${BOTH}`);
    await page.getByRole("button", { name: "Events" }).click();
    await page.getByRole("button", { name: "Week" }).click();
    await counts(viewer, `${all.length} events`);
    await viewer.drag(".tile:nth-child(2) .picture", [1.5 / 16, 0.5 / 8], [2.5 / 16, 1.5 / 8]);
    const narrowed = command("--camera=yard --region=B1:C2");
    await counts(viewer, `${narrowed.length} events`);
    await viewer.reads(
      "#event-scope",
      "yard, 2020-06-08 00:00:00 to 2020-06-14 23:59:59, only events in B1:C2",
    );
    const [, event] = narrowed;
    await becomes(async () => (await cardsOf(viewer))[1], asCard(event));
    assert.notEqual(await page.locator(".card path").nth(1).getAttribute("d"), "");

    await page.locator(".card").nth(1).click();
    await viewer.shows("yard", "time", `${event.from.slice(0, 23).replace("T", " ")} UTC`);
    await viewer.press("e");
    const to = new Date(Date.parse(event.to) + 1).toISOString();
    // The other camera's picture at the event's start is a little older.
    const [, from] = new RegExp(`--from=(\\S+) --to=${to}`).exec(await viewer.exportCommand());
    assert(from <= event.from && Date.parse(event.from) - Date.parse(from) < 11_000, from);
    await viewer.press("Escape");

    const cards = await cardsOf(viewer);
    await page.waitForFunction(() => location.hash.includes("marks="));
    await viewer.open(await page.evaluate(() => location.hash));
    await becomes(() => cardsOf(viewer), cards);
  });

  test("only the pictures in sight are loaded, and keys reach the oldest", async () => {
    await viewer.open(`#events&${WEEK}&${BOTH}`);
    const inSight = await page.locator(".card").count();
    assert(inSight < 16 && inSight < all.length / 2);
    assert(viewer.requests.filter((url) => url.endsWith(".jpg")).length <= inSight + 2);
    await viewer.press("v", "v");
    await page.waitForFunction(() => document.activeElement.matches(".card"));
    await counts(viewer, `${all.length} events`);
    await viewer.press("End", "ArrowLeft");
    await page.waitForFunction(() => document.activeElement.querySelector("img"));
    await viewer.press("Enter");
    await viewer.isAt(all.at(-2).from.slice(0, 23).replace("T", " "));
    assert((await page.locator(".card").count()) < 16);
  });

  test("pointing at an event plays it in place", async () => {
    await viewer.open(`#events&${WEEK}&least=60`);
    const moment = await viewer.moment();
    await page.locator(".card").first().hover();
    const seen = new Set();
    const shown = () => page.evaluate(() => document.querySelector(".preview img")?.src);
    await becomes(async () => seen.add(await shown()).size > 3, true);
    await page.mouse.move(0, 0);
    await becomes(shown, undefined);
    assert.equal(await viewer.moment(), moment);
  });

  test("an event that reaches into the range is listed whole", async () => {
    const [longest] = all.toSorted((a, b) => b.frames - a.frames);
    const edges = [-30_000, -10_000].map((back) =>
      new Date(Date.parse(longest.to) + back).toISOString(),
    );
    await viewer.open(`#events&range=${edges.join("/")}&cameras=${longest.camera}`);
    await becomes(() => cardsOf(viewer), [asCard(longest)]);
    const scope = await page.textContent("#event-scope");
    await page.click(".card");
    await viewer.isAt(longest.from.slice(0, 23).replace("T", " "));
    await viewer.settled();
    assert.equal(await page.textContent("#event-scope"), scope);
  });

  test("N and P go by the same events, and open only the hours that can match", async () => {
    const narrowed = command("--region=B1:C2").slice(0, 5);
    await viewer.open(`#${BOTH}&region=B1:C2`);
    for (const { from } of narrowed) {
      await viewer.press("p");
      await viewer.isAt(from.slice(0, 23).replace("T", " "));
    }
    const exported = await Viewer.start(fileUrl("out/index.html"));
    await exported.open(`#t=2020-06-08T00:00Z&${BOTH}&region=P8`);
    exported.requests = [];
    await exported.press("n");
    await exported.says("No later event in P8.");
    for (const pattern of [/./, /summary\.js/]) exported.assertRequests(pattern, 2 * 7);
  });

  test("what cannot be searched is said and drawn, and a week shows motion", async () => {
    const caveat = "Not searched: shed (lost, 55 min), shed (no motion data, 55 min).";
    await viewer.open(`#events&${WEEK}&cameras=shed`);
    await counts(viewer, "0 events");
    assert.deepEqual(await page.locator("#unsearched li").allTextContents(), [
      "shed: lost, 2020-06-09 12:00:00 to 12:55:00",
      "shed: no motion data, 2020-06-09 10:00:00 to 10:55:00",
    ]);
    const part = (time) => (Date.parse(time) - Date.parse("2020-06-08")) / (7 * 86_400_000);
    assert.equal(await viewer.colourAt(0, 0.5, part("2020-06-09T10:30Z")), "unjudged");
    assert.equal(await viewer.colourAt(0, 0.5, part("2020-06-09T12:30Z")), "lost");
    await viewer.press("p");
    await viewer.says(`No earlier event. ${caveat}`);

    const [{ from }] = command("--camera=gate --motion");
    await viewer.open(`#${WEEK}&cameras=gate`);
    assert.equal(await viewer.colourAt(0, 0.8, part(from)), "motion");
    await viewer.open(`#${WEEK}&cameras=gate&region=P8`);
    assert.equal(await viewer.colourAt(0, 0.8, part(from)), "other-motion");
  });

  test("halving finds the frame at which it changed, and an answer can be taken back", async () => {
    const change = "2020-06-12 03:17";
    await viewer.open("#t=2020-06-08T00:00Z&cameras=gate");
    await viewer.press("h", "y", "End");
    await viewer.isAt("2020-06-14 23:55:00.000");
    const answer = async (key) => {
      await viewer.settled();
      const before = await page.textContent("#question");
      await viewer.press(key);
      await becomes(async () => (await page.textContent("#question")) !== before, true);
      await viewer.settled();
    };
    await answer("j");
    const middle = await viewer.moment();
    await answer("j");
    await answer("u");
    assert.equal(await viewer.moment(), middle);
    let answers = 0;
    for (; await page.getByText("It is gone").first().isEnabled(); answers++) {
      await answer((await viewer.moment()) < change ? "y" : "j");
    }
    assert(answers <= 12);
    assert.equal(
      await page.textContent("#question"),
      "In gate it changed between 2020-06-12 03:15:00.000 UTC and 2020-06-12 03:20:00.000 UTC.",
    );
    await viewer.press("Escape");
    assert(await page.isHidden("#change"));
  });
});

test("on a phone the panel fits, and axe finds nothing on the page, light or dark", async () => {
  const viewer = await Viewer.start(fileUrl("mnt/index.html"), {
    viewport: { width: 360, height: 700 },
    hasTouch: true,
  });
  const { page } = viewer;
  await viewer.open("#events");
  assert.deepEqual(
    await page.$eval("html", (html) => [html.scrollWidth, html.scrollHeight]),
    [360, 700],
  );
  await page.locator(".card").first()[IS_CHROMIUM ? "tap" : "click"]();
  await viewer.isAt(command("")[0].from.slice(0, 23).replace("T", " "));
  for (const keys of [[], ["t", "h"], ["Shift+G"], ["Escape", "e"], ["Escape", "?"]]) {
    await viewer.press(...keys);
    await viewer.settled();
    assert.deepEqual(await viewer.barriers(), [], String(keys));
  }
  viewer.assertNoFaults();
});
