// Chromium over its bare protocol. Playwright would have it report and keep every request, which
// costs time and memory that a user's browser does not spend.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const FLAGS = [
  "--headless",
  "--remote-debugging-pipe",
  "--window-size=1280,900",
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  ...(process.getuid() === 0 ? ["--no-sandbox"] : []),
];

export class Browser {
  #profile = mkdtempSync(join(tmpdir(), "sdjfs-bench-"));
  #process = spawn(
    process.env.CHROMIUM ?? "chromium",
    [...FLAGS, `--user-data-dir=${this.#profile}`, "about:blank"],
    { stdio: ["ignore", "ignore", "ignore", "pipe", "pipe"] },
  );
  /** @type {((answer: any) => void)[]} By the number of the request. */
  #waiting = [];
  /** @type {string | undefined} */
  #page;

  /** @returns {Promise<Browser>} With one empty page. */
  static async start() {
    const browser = new Browser();
    let rest = "";
    browser.#process.stdio[4].on("data", (chunk) => {
      const messages = (rest + chunk).split("\0");
      rest = messages.pop();
      for (const answer of messages.map((text) => JSON.parse(text))) {
        browser.#waiting[answer.id]?.(answer);
      }
    });
    const { targetId } = await browser.ask("Target.createTarget", { url: "about:blank" });
    const attached = await browser.ask("Target.attachToTarget", { targetId, flatten: true });
    browser.#page = attached.sessionId;
    await browser.askPage("Page.enable");
    return browser;
  }

  /**
   * @param {string} method
   * @param {object} [params]
   * @param {string} [sessionId]
   * @returns {Promise<any>}
   */
  async ask(method, params, sessionId) {
    const { result, error } = await new Promise((resolve) => {
      const id = this.#waiting.push(resolve) - 1;
      this.#process.stdio[3].write(`${JSON.stringify({ id, method, params, sessionId })}\0`);
    });
    if (error) throw new Error(`${method}: ${error.message}`);
    return result;
  }

  /**
   * @param {string} method
   * @param {object} [params]
   * @returns {Promise<any>}
   */
  askPage(method, params) {
    return this.ask(method, params, this.#page);
  }

  /**
   * @param {string} expression
   * @returns {Promise<any>}
   */
  async evaluate(expression) {
    const params = { expression, awaitPromise: true, returnByValue: true };
    const { result, exceptionDetails } = await this.askPage("Runtime.evaluate", params);
    if (exceptionDetails) throw new Error(`${expression}: ${result.description}`);
    return result.value;
  }

  /** @returns {Promise<number>} What the page still holds once its garbage is collected, in MiB. */
  async liveHeap() {
    await this.askPage("HeapProfiler.collectGarbage");
    const { usedSize, embedderHeapUsedSize } = await this.askPage("Runtime.getHeapUsage");
    return (usedSize + embedderHeapUsedSize) / 2 ** 20;
  }

  async close() {
    await Promise.all([once(this.#process, "exit"), this.ask("Browser.close")]);
    rmSync(this.#profile, { recursive: true, maxRetries: 5 });
  }
}
