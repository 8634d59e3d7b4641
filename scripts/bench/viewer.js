// Usage: viewer.js first PAGE | viewer.js play PAGE MINUTES
// Measures the viewer in Chromium, and prints the figures as JSON. PAGE is a path.

import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { Browser } from "./browser.js";

const CAMERAS = 4;
const MOMENT = "2022-01-01T00:00:01Z";
const SAMPLES_A_MINUTE = 12;

/**
 * Runs in the page. It counts each camera's pictures that last until a repaint, and notes when all
 * have had one.
 * @param {number} cameras
 */
function watchPictures(cameras) {
  /** @type {Record<string, number>} */
  const counts = {};
  const allShown = new Promise((resolve) => {
    // It is called just before a repaint, and only for what is on the page then.
    const repaints = new ResizeObserver((entries) => {
      for (const { target } of entries) {
        if (target.isConnected) counts[target.alt] = (counts[target.alt] ?? 0) + 1;
      }
      repaints.disconnect();
      if (Object.keys(counts).length === cameras) resolve(performance.now());
    });
    new MutationObserver((changes) => {
      for (const node of changes.flatMap((change) => [...change.addedNodes])) {
        if (node instanceof HTMLImageElement) repaints.observe(node);
      }
    }).observe(document, { childList: true, subtree: true });
  });
  Object.assign(window, { counts, allShown });
}

/**
 * Of the processes that render pages, in MiB. Decoded pictures are in the shared part.
 * @param {Browser} browser
 * @param {"Anon" | "Shmem"} part
 * @returns {Promise<number>}
 */
async function memory(browser, part) {
  const { processInfo } = await browser.ask("SystemInfo.getProcessInfo");
  let kibibytes = 0;
  for (const { id } of processInfo.filter(({ type }) => type === "renderer")) {
    const status = readFileSync(`/proc/${id}/status`, "utf8");
    kibibytes += parseInt(status.split(`Rss${part}:`)[1]);
  }
  return kibibytes / 1024;
}

/**
 * For each minute, the frames a second of the slowest camera and the mean memory. Garbage is
 * collected by force only before the first minute and after the last.
 * @param {Browser} browser
 * @param {number} minutes
 * @returns {Promise<{ minutes: object[], heaps: number[] }>}
 */
async function play(browser, minutes) {
  const count = () => browser.evaluate("({ at: performance.now(), all: Object.values(counts) })");
  await browser.askPage("Input.dispatchKeyEvent", { type: "keyDown", key: " " });
  await sleep(5000);
  const firstHeap = await browser.liveHeap();
  const figures = [];
  for (let minute = 0; minute < minutes; minute++) {
    const before = await count();
    let own = 0;
    let shared = 0;
    for (let sample = 0; sample < SAMPLES_A_MINUTE; sample++) {
      await sleep(60_000 / SAMPLES_A_MINUTE);
      own += (await memory(browser, "Anon")) / SAMPLES_A_MINUTE;
      shared += (await memory(browser, "Shmem")) / SAMPLES_A_MINUTE;
    }
    const after = await count();
    const least = Math.min(...after.all.map((shown, camera) => shown - before.all[camera]));
    figures.push({ rate: (1000 * least) / (after.at - before.at), own, shared });
  }
  return { minutes: figures, heaps: [firstHeap, await browser.liveHeap()] };
}

const [work, path, minutes] = process.argv.slice(2);
const start = performance.now();
const browser = await Browser.start();
const source = `(${watchPictures})(${CAMERAS})`;
await browser.askPage("Page.addScriptToEvaluateOnNewDocument", { source });
const starting = (performance.now() - start) / 1000;
// The browser has work of its own for a moment after it starts.
await sleep(3000);
await browser.askPage("Page.navigate", { url: `${pathToFileURL(path)}#t=${MOMENT}` });
const opening = (await browser.evaluate("allShown")) / 1000;
const figures = work === "play" ? await play(browser, Number(minutes)) : { starting, opening };
console.log(JSON.stringify(figures));
await browser.close();
