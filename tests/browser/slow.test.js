// Run by tests/it/viewer/browser.rs. `mnt` shows three days of one camera, with an event in each hour. Its disk
// is slow to read indexes, until there is a file named `go`. One recording cannot be opened while there is one
// named `hold`.

import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { IS_CHROMIUM, Viewer, becomes, fileUrl } from "./viewer.js";

test(
  "while the disk is slow the page works, says how far it is, and names the way round",
  { skip: !IS_CHROMIUM },
  async () => {
    const viewer = await Viewer.start(fileUrl("mnt/index.html"));
    const { page } = viewer;
    await page.goto(
      `${viewer.url}#t=2020-06-10T23:30Z&events&range=2020-06-08T00:00Z/2020-06-11T00:00Z`,
      { waitUntil: "commit" },
    );
    const matches = (selector, pattern) =>
      becomes(async () => pattern.test(await page.textContent(selector)), true);
    await matches(".tile .notice", /A first visit .* “sdjfs index”/);
    rmSync("hold");
    await matches("#event-note", /sdjfs index/);
    await matches("#reading", /^Reading motion: \d+ % of the timeline\. “sdjfs index”/);
    await matches("#event-count", /^[1-9]\d? events so far, [1-9]\d? % searched$/);
    assert.equal(await viewer.colourAt(0, 0.5, 0.1), "unread");
    await viewer.press("ArrowRight");
    await viewer.shows("gate", "time", "2020-06-10 23:40:00.000 UTC");

    writeFileSync("go", "");
    await matches("#event-count", /^72 events$/);
    await viewer.settled();
    assert.equal(await page.textContent("#reading"), "");
    assert.notEqual(await viewer.colourAt(0, 0.5, 0.1), "unread");
    viewer.assertNoFaults();
  },
);
