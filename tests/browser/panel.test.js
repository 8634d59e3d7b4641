// The Events panel lists just what `sdjfs events` does. `week.js` describes the archive.

import assert from "node:assert/strict";
import { test } from "node:test";
import { Viewer, fileUrl } from "./viewer.js";
import { WEEK, asCard, cardsOf, command } from "./week.js";

/** Scrolls through the whole list. */
async function everyCard(viewer) {
  const { page } = viewer;
  const cards = [];
  for (let top = 0; ; top += 1500) {
    const isAtEnd = await page.$eval(
      "#event-scroller",
      (scroller, wanted) => {
        scroller.scrollTop = wanted;
        scroller.dispatchEvent(new Event("scroll"));
        return scroller.scrollTop < wanted;
      },
      top,
    );
    await viewer.settled();
    const first = await page.locator("#event-cards li").first().getAttribute("aria-posinset");
    cards.splice(first - 1, Infinity, ...(await cardsOf(viewer)));
    if (isAtEnd) return cards;
  }
}

for (const root of ["mnt", "out"]) {
  test(`the panel has the events of the command: ${root}`, async () => {
    const viewer = await Viewer.start(fileUrl(`${root}/index.html`), {
      viewport: { width: 1600, height: 2400 },
    });
    const long = ({ from, to }) => Date.parse(to) - Date.parse(from) >= 20_000;
    for (const [address, options, keeps = () => true] of [
      ["", ""],
      ["&region=B1:C2", "--region=B1:C2"],
      ["&region=A1&in=yard&trigger=2", "--region=A1 --camera=yard --trigger=2"],
      ["&trigger=any&least=20", "--trigger=1,2,3,4", long],
    ]) {
      await viewer.open(`#events&${WEEK}${address}`);
      const expected = command(options).filter(keeps);
      assert(expected.length > 3, options);
      assert.deepEqual(await everyCard(viewer), expected.map(asCard));
    }
    viewer.assertNoFaults();
    await viewer.page.close();
  });
}
