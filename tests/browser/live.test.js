// Run by tests/it/viewer/browser.rs, which records more whenever one of these files appears.

import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { Viewer, becomes, fileUrl } from "./viewer.js";

test("now follows the newest frames", async () => {
  const viewer = await Viewer.start(fileUrl("mnt/index.html"));
  const status = () => viewer.page.textContent('[data-command="now"]');
  await viewer.open("#t=2020-06-11T23:59:50Z");
  await viewer.press("End");
  await viewer.shows("gate", "time", "2020-06-11 23:59:54.000 UTC");
  await becomes(status, "No new frames");
  await viewer.hasAddress("#t=now");

  writeFileSync("grow", "");
  await viewer.shows("gate", "time", "2020-06-11 23:59:55.500 UTC");
  await becomes(status, "Live");
  writeFileSync("roll", "");
  await viewer.shows("gate", "time", "2020-06-12 00:00:00.500 UTC");

  await viewer.press("ArrowLeft");
  await becomes(status, "Now");
  await viewer.hasAddress("#t=2020-06-12T00:00:00.000Z");
  viewer.assertNoFaults();
});
