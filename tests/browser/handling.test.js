// Keys, fingers, and what Export hands over. `damaged.js` describes the archive.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { afterEach, describe, test } from "node:test";
import { DAY, LOST, at, bound, moment } from "./damaged.js";
import { IS_CHROMIUM, Viewer, becomes, fileUrl } from "./viewer.js";

describe("with mouse and keyboard", async () => {
  const viewer = await Viewer.start(fileUrl("mnt/index.html"), {
    missing: /gate.*\.jpg/,
    viewport: { width: 1000, height: 900 },
  });
  const { page } = viewer;
  afterEach(() => viewer.assertNoFaults());

  test("an enlarged camera narrows the panel and the keys, and an event that is clicked does not", async () => {
    await viewer.open(`${at("14:00:00")}&events&${DAY}`);
    await viewer.reads("#event-count", "4 events");
    await page.locator(".card").last().click();
    await viewer.press("n");
    await viewer.shows("yard", "time", `${moment("14:07:03")} UTC`);
    await viewer.reads(".large .name", "yard");
    await viewer.reads("#event-count", "4 events");

    await viewer.open(`${at("14:06:00")}&events&${DAY}&region=A1&in=yard&large=gate`);
    await viewer.reads("#event-scope", /^gate, [^,]*$/);
    await viewer.press("n");
    await viewer.isAt(moment("14:10:00"));
  });

  test("filters are named, and the next trigger goes by none of them", async () => {
    await viewer.open(`${at("14:00:00")}&events&${DAY}&least=20&trigger=2`);
    await viewer.reads("#event-count", "0 events");
    await viewer.reads("#event-scope", /only events with trigger 2 of at least 20 s$/);
    await viewer.press("Shift+N");
    await viewer.isAt(moment("14:10:00"));
    await page.focus("#event-triggers");
    await viewer.press("t");
    assert.equal(await page.locator("html.dark").count(), 0);
  });

  test("the time field takes what the page writes, and keeps what it does not understand", async () => {
    await viewer.open(at("14:00:00"));
    for (const [typed, clock] of [
      ["2020-06-11 14:12:11.000 UTC", "14:12:11"],
      ["2020-06-11T16-13-00.000+0200.jpg", "14:13:00"],
      ["2020-6-11 14:14", "14:14:00"],
    ]) {
      await viewer.type("g", typed);
      await viewer.isAt(moment(clock));
    }
    await viewer.type("g", "2020-06-11 14:6");
    await viewer.reads("#message", /^Write a time like/);
    await page.keyboard.type("x");
    await viewer.press("Backspace", "Backspace", "1", "6", "Enter");
    await viewer.isAt(moment("14:16:00"));
  });

  test("the grid of cells has letters and numbers", async () => {
    await viewer.open(`${at("14:00:00")}&cameras=gate`);
    await viewer.press("m");
    assert.equal(
      (await page.locator(".labels span:visible").allTextContents()).join(""),
      "ABCDEFGHIJKLMNOP12345678",
    );
  });

  test("halving keeps the chosen camera, and takes one answer for each picture", async () => {
    await viewer.open(at("14:00:05"));
    await viewer.press("h");
    await viewer.reads("#question", "Click the camera that sees the thing.");
    const gone = page.getByRole("button", { name: "It is gone" });
    const place = await gone.boundingBox();
    await viewer.press("6", "Escape");
    await viewer.reads("#question", "Is it there at this moment, in yard?");
    await bound(viewer, "14:00:05", "14:00:09");
    await viewer.reads("#message", /^You have answered for this picture/);
    await viewer.type("g", "14:40:03");
    await viewer.settled();
    await gone.dblclick({ delay: IS_CHROMIUM ? 150 : 0 });
    await viewer.settled();
    await viewer.reads("#question", "40 min are left. Is it there now, in yard?");
    assert.deepEqual(await gone.boundingBox(), place);
  });

  test("Export takes the pictures that were on the screen, and no others", async () => {
    await viewer.open(`${at("14:00:08")}&cameras=gate,yard`);
    await viewer.press("i", "ArrowRight", "ArrowRight");
    await viewer.isAt(moment("14:00:12"));
    await viewer.press("o");
    await page.waitForFunction(() => /marks=.*Z\/.*Z/.test(location.hash));
    await viewer.open(new URL(page.url()).hash);
    await viewer.press("e");
    await viewer.reads("#export-counts", "gate: 3 framesyard: 1 frame");
    await page.getByLabel("A folder").check();
    const command = await viewer.exportCommand();
    const script = `${command}; cd ${command.split(" ")[3]}; ls -1 */2020-06-11/14/*.jpg | cut -c 1-4,31-38`;
    const names = execFileSync("bash", ["-ec", script], { encoding: "utf8", stdio: "pipe" });
    assert.equal(names, "gate14-00-08\ngate14-00-10\ngate14-00-12\nyard14-00-03\n");

    await viewer.open(new URL(page.url()).hash.replace("gate,yard", "gate"));
    await viewer.press("e");
    assert.notEqual((await viewer.exportCommand()).split(" ")[3], command.split(" ")[3]);
  });

  test("Export names lost footage, and takes no picture from before it", async () => {
    const marks = "marks=2020-06-11T14:20:04Z/2020-06-11T14:20:20Z";
    await viewer.open(`${at("14:20:04")}&cameras=gate,yard&${marks}`);
    await viewer.shows("gate", "notice", LOST);
    await viewer.press("e");
    await viewer.reads("#export-counts", "gate: 0 frames, and footage that is lostyard: 2 frames");
    assert.match(await viewer.exportCommand(), / --from=2020-06-11T14:20:03.000Z /);
  });

  test("Export gives no command for no frame, and keeps within the mount's own times", async () => {
    await viewer.open(`${at("14:30:00")}&cameras=gate&marks=2020-06-11T14:30Z/2020-06-11T14:40Z`);
    await viewer.press("e");
    await viewer.reads("#export-refusal", /no frame to export/);
    assert(await page.isHidden("#export-command"));
    await viewer.open(`${at("15:30:00")}&cameras=shed&marks=2020-06-11T15:30Z/2020-06-11T18:00Z`);
    await viewer.press("e");
    assert.match(await viewer.exportCommand(), / --to=2020-06-11T16:00:00.000Z --tz UTC$/);
  });
});

for (const viewport of [
  { width: 360, height: 700 },
  { width: 740, height: 360 },
]) {
  test(
    `on a phone of ${viewport.width} by ${viewport.height}`,
    { skip: !IS_CHROMIUM },
    async () => {
      const viewer = await Viewer.start(fileUrl("mnt/index.html"), { viewport, hasTouch: true });
      const { page } = viewer;
      await viewer.open(at("14:01:00"));
      const small = await page.$$eval(":is(header, footer) button", (all) =>
        all
          .filter(
            (one) => one.checkVisibility() && Math.min(one.offsetWidth, one.offsetHeight) < 44,
          )
          .map((one) => one.title),
      );
      assert.deepEqual(small, []);
      assert(await page.isVisible("#zone"));
      assert.equal(await page.$eval("html", (html) => html.scrollWidth), viewport.width);
      const [tab] = await Promise.all([page.context().waitForEvent("page"), viewer.press("f")]);
      await tab.close();
      await viewer.reads("#message", /by holding a finger on it/);

      await page.getByRole("button", { name: "Events" }).tap();
      await viewer.settled();
      const picture = await page.locator(".tile .picture").first().boundingBox();
      assert(picture.width > 200, String(picture.width));
      assert((await page.locator("#event-scroller").boundingBox()).height > 180);
      await page.locator('[data-command="draw-region"]').tap();
      await viewer.swipe(".tile .picture", [2.5 / 16, 1.5 / 8], [5.5 / 16, 4.5 / 8]);
      await becomes(() => page.inputValue("#region"), "C2:F5");
      viewer.assertNoFaults();
    },
  );
}
