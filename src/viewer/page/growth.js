// Looks for what has been recorded since the data was loaded. It does so only when asked, so that an
// idle page lets disks sleep.

import { SECOND } from "./time.js";

/** For so long a look holds, and an archive that has grown counts as growing. */
const LATELY = 10 * SECOND;

export class Growth {
  #state;
  /** @type {Promise<boolean> | undefined} */
  #looking;
  #lookedAt = performance.now();
  #grownAt = -Infinity;

  /** @param {import("./state.js").State} state */
  constructor(state) {
    this.#state = state;
  }

  /**
   * @param {number} [pause] How long the recorder may take for a frame.
   * @returns {boolean}
   */
  isGrowing(pause = LATELY) {
    return performance.now() - this.#grownAt <= pause;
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
    const answers = await Promise.allSettled(this.#state.shown.map((camera) => camera.refresh()));
    const hasGrown = answers.some((answer) => answer.status === "fulfilled" && answer.value);
    this.#lookedAt = performance.now();
    if (hasGrown) this.#grownAt = this.#lookedAt;
    this.#looking = undefined;
    return hasGrown;
  }
}
