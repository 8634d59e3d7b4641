// Loads the scripts for which a mount must read headers, and notices whether that is slow.
//
// With a filled catalog an hour takes milliseconds, and the page asks for whole days. Without one, a
// spinning disk takes seconds for each hour. Then the page asks for one hour at a time, so that the pictures
// get their turn and the timeline fills in as it goes.

import { hireCourier } from "./courier.js";
import { loadScript } from "./data.js";

/** An hour that takes longer than this many milliseconds has not come from the catalog. */
const SLOW_HOUR = 250;

/** After a slow load, so many quick ones in a row show that the catalog has the rest. */
const QUICK_AGAIN = 24;

const MOST_QUICK_LOADS = 4;

export const INDEX_HINT = "“sdjfs index” reads the archive ahead of time, and spares this wait.";

export class Reader {
  /** @type {"unknown" | "quick" | "slow"} */
  pace;

  #isExport;
  #onSlow;
  #loader;
  /** @type {Promise<unknown>} It is settled once the load that was begun last has ended. */
  #previous = Promise.resolve();
  #quickInRow = 0;
  #running = 0;
  /** @type {(() => void)[]} */
  #waiting = [];

  /**
   * @param {boolean} isExport There the scripts are plain files.
   * @param {() => void} onSlow
   */
  constructor(isExport, onSlow) {
    this.#isExport = isExport;
    this.#onSlow = onSlow;
    this.#loader = !isExport && location.protocol === "file:" ? hireCourier() : loadScript;
    this.pace = isExport ? "quick" : "unknown";
  }

  /**
   * @template T
   * @param {string} url
   * @param {number} [hours] How many the script tells of.
   * @returns {Promise<T>}
   */
  async load(url, hours = 1) {
    await new Promise((resolve) => {
      this.#waiting.push(() => resolve(undefined));
      this.#startMore();
    });
    /** @type {Promise<T>} */
    const loading = (await this.#loader)(url);
    const ended = loading.catch(() => {});
    this.#previous = this.#previous
      .then(() => (this.#isExport ? ended : this.#time(ended, hours)))
      .then(() => {
        this.#running--;
        this.#startMore();
      });
    return loading;
  }

  /**
   * Scripts may be read one after the other, so each is timed from the end of the one before it.
   * @param {Promise<unknown>} ended
   * @param {number} hours
   */
  async #time(ended, hours) {
    let isLate = false;
    const timer = setTimeout(() => {
      isLate = true;
      this.#noteSlow();
    }, hours * SLOW_HOUR);
    await ended;
    clearTimeout(timer);
    if (!isLate) this.#noteQuick();
  }

  #noteSlow() {
    this.pace = "slow";
    this.#quickInRow = 0;
    this.#onSlow();
  }

  #noteQuick() {
    this.#quickInRow++;
    if (this.pace === "unknown" || this.#quickInRow >= QUICK_AGAIN) this.pace = "quick";
  }

  #startMore() {
    const most = this.pace === "quick" ? MOST_QUICK_LOADS : 1;
    while (this.#running < most && this.#waiting.length > 0) {
      this.#running++;
      this.#waiting.shift()?.();
    }
  }
}
