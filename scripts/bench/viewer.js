// Usage: viewer.js first PAGE | viewer.js play PAGE MINUTES
// Measures the viewer in Chromium, and prints the figures as JSON. PAGE is a path.

import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { launch } from "../../tests/browser/chromium.js";

const CAMERAS = 4;
const MOMENT = "2022-01-01T00:00:00Z";

/**
 * Runs in the page. It counts each camera's pictures, and notes when all have had one.
 * @param {number} cameras
 */
function watchPictures(cameras) {
  /** @type {Record<string, number>} */
  const counts = {};
  const allShown = new Promise((resolve) => {
    new MutationObserver((changes) => {
      for (const node of changes.flatMap((change) => [...change.addedNodes])) {
        if (node instanceof HTMLImageElement) counts[node.alt] = (counts[node.alt] ?? 0) + 1;
      }
      if (Object.keys(counts).length === cameras) resolve(performance.now());
    }).observe(document, { childList: true, subtree: true });
  });
  Object.assign(window, { counts, allShown });
}

/**
 * What the processes that render pages have to themselves, in MiB.
 * @param {import("playwright-core").Browser} browser
 * @returns {Promise<number>}
 */
async function rendererMemory(browser) {
  const session = await browser.newBrowserCDPSession();
  const { processInfo } = await session.send("SystemInfo.getProcessInfo");
  let kibibytes = 0;
  for (const { id } of processInfo.filter(({ type }) => type === "renderer")) {
    const status = readFileSync(`/proc/${id}/status`, "utf8");
    for (const [, size] of status.matchAll(/^Rss(?:Anon|Shmem):\s*(\d+)/gm)) {
      kibibytes += Number(size);
    }
  }
  return kibibytes / 1024;
}

/**
 * For each minute, the frames a second of the slowest camera and the mean memory.
 * @param {import("playwright-core").Browser} browser
 * @param {import("playwright-core").Page} page
 * @param {number} minutes
 * @returns {Promise<{ rate: number, memory: number }[]>}
 */
async function play(browser, page, minutes) {
  const SAMPLES = 12;
  const count = () => page.evaluate("({ at: performance.now(), counts: Object.values(counts) })");
  await page.keyboard.press("Space");
  const figures = [];
  for (let minute = 0; minute < minutes; minute++) {
    const before = await count();
    let memory = 0;
    for (let sample = 0; sample < SAMPLES; sample++) {
      await page.waitForTimeout(60_000 / SAMPLES);
      memory += (await rendererMemory(browser)) / SAMPLES;
    }
    const after = await count();
    const least = Math.min(...after.counts.map((shown, at) => shown - before.counts[at]));
    figures.push({ rate: (1000 * least) / (after.at - before.at), memory });
  }
  return figures;
}

const [work, path, minutes] = process.argv.slice(2);
const start = performance.now();
const browser = await launch();
const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
await page.addInitScript(watchPictures, CAMERAS);
const starting = (performance.now() - start) / 1000;
// The browser has work of its own for a moment after it starts.
await page.waitForTimeout(2000);
await page.goto(`${pathToFileURL(path)}#t=${MOMENT}`, { waitUntil: "commit" });
const opening = (await page.evaluate("allShown")) / 1000;
const figures =
  work === "play" ? await play(browser, page, Number(minutes)) : { starting, opening };
console.log(JSON.stringify(figures));
await browser.close();
