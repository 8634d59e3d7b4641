// Follows each camera's newest frames by that camera's own clock, a moment late so that they play evenly.

import { newestFrame } from "./find.js";
import { SECOND, clamp, hourOf } from "./time.js";

/** @typedef {import("./camera.js").Camera} Camera */

/**
 * @typedef {object} Feed
 * @property {number} time The moment that its tile shows.
 * @property {number} newest The time of its newest frame.
 * @property {number} pause How long it may take for the next.
 * @property {"live" | "waiting" | "unreadable"} status
 */

/** How often the archive is asked for new frames, and how far a picture may lag behind them. */
export const POLL = SECOND;
const MOST_LAG = 3 * POLL;

/** An hour with no more frames than this does not tell its camera's pace yet. */
const FEW_FRAMES = 3;

export class Live {
  #state;
  #growth;
  /** @type {Set<Camera>} Those whose newest frame could not be found out. */
  #failed = new Set();

  /**
   * @param {import("./state.js").State} state
   * @param {import("./growth.js").Growth} growth
   */
  constructor(state, growth) {
    this.#state = state;
    this.#growth = growth;
  }

  /** @param {AbortSignal} [signal] */
  async poll(signal) {
    await this.#growth.look();
    await Promise.all(this.#state.shown.map((camera) => this.#takeNewest(camera, signal)));
    signal?.throwIfAborted();
    if (!this.#state.hasTime && this.#state.feeds.size === 0) this.#state.setTime(Date.now());
    this.advance(0);
  }

  /**
   * It needs no answer from the archive, so one that hangs does not pass for live.
   * @param {number} passed The milliseconds since the last call.
   */
  advance(passed) {
    const state = this.#state;
    let hasChanged = false;
    for (const [camera, feed] of state.feeds) {
      const time = Math.min(feed.newest, feed.time + passed);
      const status = this.#statusOf(camera);
      hasChanged ||= time !== feed.time || status !== feed.status;
      Object.assign(feed, { time, status });
    }
    const statuses = state.leading.map((camera) => this.#statusOf(camera));
    const following =
      /** @type {const} */ (["unreadable", "live"]).find((one) => statuses.includes(one)) ??
      "waiting";
    const time = Math.round(
      Math.max(...state.leading.map((camera) => state.feeds.get(camera)?.time ?? -Infinity)),
    );
    if (Number.isFinite(time) && (time !== state.time || !state.hasTime)) state.setTime(time);
    if (hasChanged || following !== state.following) state.set({ following });
  }

  /**
   * @param {Camera} camera
   * @returns {Feed["status"]}
   */
  #statusOf(camera) {
    if (this.#growth.unreadable.has(camera) || this.#failed.has(camera)) return "unreadable";
    const feed = this.#state.feeds.get(camera);
    return feed && this.#growth.isGrowing(camera, feed.pause) ? "live" : "waiting";
  }

  /**
   * @param {Camera} camera
   * @param {AbortSignal} [signal]
   */
  async #takeNewest(camera, signal) {
    try {
      const frame = await newestFrame([camera], {});
      const isTelling =
        frame && (await camera.frames(hourOf(frame.time))).times.length > FEW_FRAMES;
      this.#failed.delete(camera);
      if (!frame || signal?.aborted) return;
      const { time: newest } = frame;
      const known = this.#state.feeds.get(camera);
      this.#state.feeds.set(camera, {
        time: clamp(known?.time ?? newest, newest - MOST_LAG, newest),
        newest,
        pause: isTelling ? frame.pause : Math.max(frame.pause, known?.pause ?? 0),
        status: known?.status ?? "waiting",
      });
      if (known?.newest !== newest) this.#state.changed();
    } catch {
      this.#failed.add(camera);
    }
  }
}
