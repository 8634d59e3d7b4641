// The page as a user meets it. Any error in its console, and any request that leaves its folder, fails
// the test.

import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { after } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { isDeepStrictEqual } from "node:util";
import axe from "axe-core";
import { chromium, firefox } from "playwright-core";

const PATIENCE = 20_000;

// With the path of a Firefox in `FIREFOX`, the tests drive that. Playwright is held at 1.64 for its sake: later
// versions send a command that Firefox 157 does not know.
const { FIREFOX, CHROMIUM } = process.env;

/**
 * Playwright can do less with Firefox. It neither sees requests for files, nor emulates a finger, a dark system or a
 * slow double click. And that browser does not answer while a file hangs.
 */
export const IS_CHROMIUM = !FIREFOX;

const browser = await (FIREFOX
  ? firefox.launch({ channel: "moz-firefox", executablePath: FIREFOX })
  : chromium.launch({
      executablePath: CHROMIUM ?? String(execSync("command -v chromium")).trim(),
      args: ["--disable-gpu", "--disable-quic"],
    }));
after(() => browser.close());

export const fileUrl = (path) => pathToFileURL(path).href;

/** Serves `folder` as a static web server does, below a path. A file for which `delivers` gives false is not found. */
export async function serve(folder, delivers = async () => true) {
  const server = createServer(async ({ url }, response) => {
    const name = unescape(url.replace(/^\/shared/, "").split("?")[0]);
    const path = Buffer.from(folder + name, "latin1");
    const bytes = (await delivers(name)) && (await readFile(path).catch(() => undefined));
    const type = { html: "text/html", js: "text/javascript" }[name.split(".").pop()];
    response
      .writeHead(bytes ? 200 : 404, { "Content-Type": type ?? "image/jpeg" })
      .end(bytes || undefined);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  server.unref();
  return `http://127.0.0.1:${server.address().port}/shared`;
}

/** Waits until `read` gives `expected`. */
export async function becomes(read, expected) {
  const deadline = Date.now() + PATIENCE;
  let found = await read();
  while (!isDeepStrictEqual(found, expected) && Date.now() < deadline) {
    await sleep(20);
    found = await read();
  }
  assert.deepEqual(found, expected);
}

export class Viewer {
  requests = [];
  #faults = [];

  /** `missing` matches the files that may fail to load. */
  static async start(url, { missing, ...options } = {}) {
    const viewer = new Viewer();
    const page = await browser.newPage({
      viewport: { width: 1000, height: 600 },
      timezoneId: "Asia/Tokyo",
      ...options,
    });
    page.setDefaultTimeout(PATIENCE);
    page.on("pageerror", (error) => viewer.#faults.push(error.stack));
    page.on("dialog", (dialog) => viewer.#faults.push(dialog.message()));
    page.on("console", (message) => {
      if (!missing?.test(message.location().url)) viewer.#faults.push(message.text());
    });
    page.on("request", (request) => {
      viewer.requests.push(request.url());
      if (!request.url().startsWith(new URL(".", url).href)) viewer.#faults.push(request.url());
    });
    return Object.assign(viewer, { url, page });
  }

  /** Loads the page anew. */
  async open(fragment) {
    await this.page.bringToFront();
    await this.page.goto("about:blank");
    this.requests = [];
    await this.page.goto(this.url + fragment);
    await this.settled();
  }

  /**
   * Waits until nothing on the page is busy. On a loaded machine the page takes the disk for slow and reads
   * hour by hour, which can take long. So it fails only once the page has also stopped asking for files.
   */
  async settled() {
    const isSettled = () =>
      document.querySelector(".tile") &&
      document.querySelector("#track[aria-busy]") &&
      !document.querySelector('[aria-busy="true"]');
    // A tile says that it is busy only from a timer, which must therefore have had its turn.
    await this.page.evaluate(() => new Promise((resolve) => setTimeout(resolve)));
    for (;;) {
      const asked = this.requests.length;
      try {
        return await this.page.waitForFunction(isSettled);
      } catch (error) {
        if (error.name !== "TimeoutError" || this.requests.length === asked) throw error;
      }
    }
  }

  /** Checks how many of the requests since the page was opened match `pattern`. */
  assertRequests(pattern, count) {
    if (IS_CHROMIUM) assert.equal(this.requests.filter((url) => pattern.test(url)).length, count);
  }

  assertNoFaults() {
    assert.deepEqual(this.#faults.splice(0), []);
  }

  /** What axe finds that keeps someone from using the page as it is now. */
  async barriers() {
    await this.page.evaluate(axe.source);
    const { violations } = await this.page.evaluate("axe.run({ preload: false })");
    return violations.map(({ id, nodes }) => `${id}: ${nodes.map(({ target }) => target)}`);
  }

  async press(...keys) {
    for (const key of keys) await this.page.keyboard.press(key);
  }

  async type(key, text) {
    await this.press(key, "Control+A");
    await this.page.keyboard.type(text);
    await this.press("Enter");
  }

  /** From one point of an element to another, each given as parts of its width and height. */
  async drag(selector, from, to) {
    const { x, y, width, height } = await this.page.locator(selector).boundingBox();
    const { mouse } = this.page;
    await mouse.move(x + from[0] * width, y + from[1] * height);
    await mouse.down();
    await mouse.move(x + to[0] * width, y + to[1] * height, { steps: 3 });
    await mouse.up();
  }

  /** The same with a finger. */
  async swipe(selector, from, to) {
    const { x, y, width, height } = await this.page.locator(selector).first().boundingBox();
    const session = await this.page.context().newCDPSession(this.page);
    const point = (part) => ({
      x: x + (from[0] + part * (to[0] - from[0])) * width,
      y: y + (from[1] + part * (to[1] - from[1])) * height,
    });
    for (const [type, parts] of [
      ["Start", [0]],
      ["Move", [0.5]],
      ["Move", [1]],
      ["End", []],
    ]) {
      await session.send("Input.dispatchTouchEvent", {
        type: `touch${type}`,
        touchPoints: parts.map(point),
      });
    }
  }

  /** What is visible of each tile, by its name. */
  async tiles() {
    const tiles = await this.page.$$eval(".tile", (all) =>
      all.map((tile) => [
        tile.querySelector(".name").textContent,
        {
          time: tile.querySelector("time").textContent.trim(),
          path: tile.querySelector("img")?.getAttribute("src"),
          notice: tile.querySelector(".notice strong").textContent,
          badges: tile.querySelector(".badges").innerText.trim().split("\n").join(", "),
        },
      ]),
    );
    return Object.fromEntries(tiles);
  }

  shows(camera, fact, expected) {
    return becomes(async () => (await this.tiles())[camera]?.[fact], expected);
  }

  /** The colour of a lane, by the name of the style that has it. `part` is by default the playhead's. */
  colourAt(lane, height, part) {
    const read = ([y, x]) => {
      const canvas = document.querySelector("canvas");
      const where = x ?? Number(document.querySelector("#playhead").style.getPropertyValue("--at"));
      const copy = new OffscreenCanvas(1, 1).getContext("2d");
      copy.drawImage(canvas, -Math.round(where * canvas.width), -y);
      const bytes = [...copy.getImageData(0, 0, 1, 1).data.slice(0, 3)];
      const colour = `#${bytes.map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
      const names = "gap unread footage lost unreadable unjudged motion other-motion trigger".split(
        " ",
      );
      return names.find(
        (name) => getComputedStyle(canvas).getPropertyValue(`--${name}`) === colour,
      );
    };
    return this.page.evaluate(read, [22 + Math.round(26 * (lane + height)), part]);
  }

  /** Waits until the text of an element is or matches `expected`. */
  reads(selector, expected) {
    const read = async () => {
      const text = await this.page.textContent(selector);
      return expected instanceof RegExp && expected.test(text) ? expected : text;
    };
    return becomes(read, expected);
  }

  /** The command that the dialog of Export gives. */
  async exportCommand() {
    await this.settled();
    return this.page.inputValue("#export-command");
  }

  moment() {
    return this.page.inputValue("#moment");
  }

  isAt(expected) {
    return becomes(() => this.moment(), expected);
  }

  says(expected) {
    return becomes(() => this.page.textContent("#message"), expected);
  }

  hasAddress(expected) {
    return becomes(() => this.page.evaluate(() => location.hash), expected);
  }
}
