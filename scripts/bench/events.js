// Usage: events.js WORK PAGE [ADDRESS]
// Measures the viewer's events in Chromium, and prints a list of figures as JSON. PAGE is a path.

import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { Browser } from "./browser.js";

/** Runs in the page before its own code, and gives it what the works below need. */
function prepare() {
  const until = async (holds) => {
    while (!holds()) await new Promise((resolve) => setTimeout(resolve, 5));
    return performance.now() / 1000;
  };
  const text = (selector) => document.querySelector(selector)?.textContent ?? "";
  const press = (key) => document.dispatchEvent(new KeyboardEvent("keydown", { key }));
  const hasPictures = (selector) => {
    const all = [...document.querySelectorAll(selector)];
    return all.length > 0 && all.every((one) => one.querySelector("img")?.naturalWidth > 0);
  };
  const isScreenFull = () => {
    const scroller = document.querySelector("#event-scroller");
    return hasPictures(".card") && scroller.scrollHeight > scroller.clientHeight;
  };
  // The page loads some of them in a frame.
  const scripts = [];
  addEventListener("message", ({ data }) => scripts.push(data));
  new MutationObserver((changes) => {
    const added = changes.flatMap((change) => [...change.addedNodes]);
    for (const { src } of added.filter((node) => node instanceof HTMLScriptElement))
      top.postMessage(src, "*");
  }).observe(document, { childList: true, subtree: true });
  Object.assign(window, { until, text, press, hasPictures, isScreenFull, scripts });
}

/* global until, text, press, hasPictures, isScreenFull, scripts */

const WORKS = {
  /** The seconds until each camera has a picture. */
  pictures: (browser) => run(browser, async () => [await until(() => hasPictures(".tile"))]),

  /** The seconds until the panel is full of pictures, and until it has counted all events. */
  screen: (browser) =>
    run(browser, async () => [
      await until(isScreenFull),
      await until(() => !text("#event-count").includes("so far")),
    ]),

  /** The seconds of a search in vain, and the most scripts that the page has loaded for one camera. */
  search: (browser) =>
    run(browser, async () => {
      const start = await until(() => hasPictures(".tile"));
      press("p");
      const end = await until(() => text("#message").startsWith("No earlier"));
      const keys = scripts.map((url) => /index_files\/(\w+)\//.exec(url)?.[1]).filter(Boolean);
      return [
        end - start,
        Math.max(...Object.values(Object.groupBy(keys, (key) => key)).map(({ length }) => length)),
      ];
    }),

  /** The number of events, and the heap in MiB after scrolling through a tenth, half and all of them. */
  async scroll(browser) {
    const figures = await run(browser, async () => {
      await until(() => isScreenFull() && !text("#event-count").includes("so far"));
      return [parseInt(text("#event-count").replaceAll(",", ""))];
    });
    for (const part of [0.1, 0.5, 1]) {
      await run(browser, scrollTo, part);
      figures.push(await browser.liveHeap());
    }
    return figures;
  },

  /** The seconds until the page names `sdjfs index`, and the longest that a step takes until it has read all. */
  slow: (browser) =>
    run(browser, async () => {
      const told = await until(() => text("#event-note").includes("sdjfs index"));
      let longest = 0;
      while (text("#event-count").includes("so far")) {
        const [shown, start] = [text(".tile time"), performance.now() / 1000];
        press("ArrowLeft");
        longest = Math.max(longest, (await until(() => text(".tile time") !== shown)) - start);
      }
      return [told, longest, performance.now() / 1000];
    }),
};

/** It stops at every tenth screen, and waits for its pictures. */
async function scrollTo(part) {
  const scroller = document.querySelector("#event-scroller");
  const end = part * (scroller.scrollHeight - scroller.clientHeight) - 1;
  while (scroller.scrollTop < end) {
    scroller.scrollTop += 10 * scroller.clientHeight;
    scroller.dispatchEvent(new Event("scroll"));
    await until(isScreenFull);
  }
}

const run = (browser, inPage, argument) => browser.evaluate(`(${inPage})(${argument})`);

const [work, path, address = ""] = process.argv.slice(2);
const browser = await Browser.start();
await browser.askPage("Page.addScriptToEvaluateOnNewDocument", { source: `(${prepare})()` });
// The browser has work of its own for a moment after it starts.
await sleep(3000);
await browser.askPage("Page.navigate", { url: `${pathToFileURL(path)}#${address}` });
console.log(JSON.stringify(await WORKS[work](browser)));
await browser.close();
