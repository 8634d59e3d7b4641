// Run by tests/it/viewer/browser.rs. `mnt` shows three hours of `gate` from 2020-06-11 13:00 UTC, each with an event.
// The second hour's `.sdj`, and the whole folder of `yard`, cannot be read until there is a file named `mended`. The
// camera `shed` is a link that leads nowhere.

import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { DAY, UNREADABLE, at } from "./damaged.js";
import { Viewer, becomes, fileUrl } from "./viewer.js";

test("footage that the disk does not deliver is neither lost nor a gap, and comes back", async () => {
  const viewer = await Viewer.start(fileUrl("mnt/index.html"), { missing: /\.(js|jpg)/ });
  await viewer.open(`${at("14:30:00")}&events&${DAY}`);
  for (const camera of ["gate", "shed", "yard"]) await viewer.shows(camera, "notice", UNREADABLE);
  await viewer.reads("#event-count", "2 events in what could be read");
  await viewer.reads("#unsearched ul", /^gate: could not be read, 2020-06-11 14:00:00/);
  for (const camera of ["shed", "yard"]) {
    await viewer.reads("#unsearched ul", new RegExp(`${camera}: could not be read, 1 file of`));
  }
  for (const lane of [0, 1, 2]) await becomes(() => viewer.colourAt(lane, 0.5), "unreadable");

  writeFileSync("mended", "");
  const tryAgain = async () => {
    await viewer.press("Shift+L");
    await viewer.settled();
    const { gate, yard } = await viewer.tiles();
    return [await viewer.page.textContent("#event-count"), gate.notice, yard.notice];
  };
  await becomes(tryAgain, ["3 events in what could be read", "", ""]);
  viewer.assertNoFaults();
});
