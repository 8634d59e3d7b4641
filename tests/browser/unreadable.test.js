// Run by tests/it/viewer/browser.rs. `mnt` shows three hours of `gate` from 2020-06-11 13:00 UTC, each with an event.
// The second hour's `.sdj` cannot be read until there is a file named `mended`.

import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { DAY, UNREADABLE, at } from "./damaged.js";
import { Viewer, becomes, fileUrl } from "./viewer.js";

test("footage that the disk does not deliver is neither lost nor a gap, and comes back", async () => {
  const viewer = await Viewer.start(fileUrl("mnt/index.html"), { missing: /\.(js|jpg)/ });
  await viewer.open(`${at("14:30:00")}&events&${DAY}`);
  await viewer.shows("gate", "notice", UNREADABLE);
  await viewer.reads("#event-count", "2 events in what could be read");
  await viewer.reads("#unsearched ul", /^gate: could not be read, 2020-06-11 14:00:00/);
  await becomes(() => viewer.colourAt(0, 0.5), "unreadable");

  writeFileSync("mended", "");
  const tryAgain = async () => {
    await viewer.press("Shift+L");
    await viewer.settled();
    return viewer.page.textContent("#event-count");
  };
  await becomes(tryAgain, "3 events");
  await viewer.shows("gate", "notice", "");
  viewer.assertNoFaults();
});
