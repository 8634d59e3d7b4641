// Looks for what has been recorded since the data was loaded. It does so only when asked, so that an
// idle page lets disks sleep.

import { SECOND } from "./time.js";

/** @typedef {import("./camera.js").Camera} Camera */

/** For so long a look holds. */
const LATELY = 10 * SECOND;

export class Growth {
  /** @type {Set<Camera>} Those whose last look has failed. */
  unreadable = new Set();

  #state;
  /** @type {Promise<boolean> | undefined} */
  #looking;
  #lookedAt = performance.now();
  /** @type {Map<Camera, number>} */
  #grownAt = new Map();

  /** @param {import("./state.js").State} state */
  constructor(state) {
    this.#state = state;
  }

  /**
   * @param {Camera} camera
   * @param {number} pause How long it may take for a frame.
   * @returns {boolean}
   */
  isGrowing(camera, pause) {
    return performance.now() - (this.#grownAt.get(camera) ?? -Infinity) <= pause;
  }

  /** @returns {Promise<boolean>} Whether there are new frames. */
  look() {
    return (this.#looking ??= this.#refreshAll());
  }

  /** @returns {Promise<void>} */
  async lookUnlessDoneLately() {
    if (performance.now() - this.#lookedAt > LATELY) await this.look();
  }

  /** @returns {Promise<boolean>} */
  async #refreshAll() {
    const answers = await Promise.all(this.#state.shown.map((camera) => this.#refresh(camera)));
    this.#lookedAt = performance.now();
    this.#looking = undefined;
    return answers.includes(true);
  }

  /**
   * @param {Camera} camera
   * @returns {Promise<boolean>}
   */
  async #refresh(camera) {
    try {
      const hasGrown = await camera.refresh();
      if (hasGrown) this.#grownAt.set(camera, performance.now());
      this.unreadable.delete(camera);
      return hasGrown;
    } catch {
      this.unreadable.add(camera);
      return false;
    }
  }
}
