// Keeps the address and the state in step.

import { fragmentOf, parseAddress } from "./address.js";
import { END_OF_TIME } from "./time.js";

/** Browsers allow only so many changes of the address a second. */
const WRITE_EVERY = 400;

export class Link {
  /** Whether the address has named a moment. */
  hasTime = false;

  #state;
  #player;
  /** @type {number | undefined} */
  #timer;

  /**
   * @param {import("./state.js").State} state
   * @param {import("./player.js").Player} player
   */
  constructor(state, player) {
    this.#state = state;
    this.#player = player;
    state.listen(() => (this.#timer ??= window.setTimeout(() => this.#write(), WRITE_EVERY)));
    window.addEventListener("hashchange", ({ newURL }) => this.#read(new URL(newURL).hash));
    this.#read(location.hash);
  }

  /** @returns {string} The address of what is on the screen. */
  get url() {
    this.#write();
    return location.href;
  }

  /** @param {string} fragment */
  #read(fragment) {
    const state = this.#state;
    const address = parseAddress(fragment);
    /** @type {(path: string | undefined) => import("./camera.js").Camera | undefined} */
    const named = (path) => state.cameras.find((camera) => camera.path === path);
    const cameras = address.cameras?.map(named) ?? [];
    const known = cameras.filter((camera) => camera !== undefined);
    state.set({
      large: named(address.large),
      region: address.region && { cells: address.region, camera: named(address.regionCamera) },
    });
    state.show(known.length > 0 ? known : state.cameras);

    const time = state.zone.parse(address.time ?? "", -END_OF_TIME);
    this.hasTime = time !== undefined;
    this.#player.pause();
    if (time !== undefined) this.#player.seek(time);
    else if (address.time === "now") this.#player.follow();
    else if (address.time === undefined) this.#player.goToEnd(state.isExport ? -1 : 1);
    else
      this.#player.goToEnd(
        1,
        "The time in the address was not understood. These are the newest frames.",
      );
    if (known.length < cameras.length) {
      state.set({ message: "The address names a camera that is not here." });
    }
  }

  #write() {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const { hasTime, time, following, shown, cameras, large, region } = this.#state;
    if (!hasTime) return;
    const fragment = fragmentOf({
      time: following === "no" ? new Date(time).toISOString() : "now",
      cameras: shown.length < cameras.length ? shown.map((camera) => camera.path) : undefined,
      large: large?.path,
      region: region?.cells,
      regionCamera: region?.camera?.path,
    });
    if (fragment !== location.hash) history.replaceState(null, "", fragment);
  }
}
