// What a search has had to pass over: of which camera, when and why.

import { HOUR, MINUTE, SECOND, durationText } from "./time.js";

/** @typedef {import("./blanks.js").Blank} Blank */
/** @typedef {import("./blanks.js").Cause} Cause */
/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {Blank & { camera: Camera }} Omission */

/** @type {Record<Cause, string>} */
export const CAUSE_WORDS = {
  lost: "lost",
  unreadable: "could not be read",
  unjudged: "no motion data",
};

/** @type {Record<Cause, number>} Stretches that lie this close are told as one. */
const CLOSE = { lost: MINUTE, unreadable: MINUTE, unjudged: HOUR };

/** Beyond so many stretches, each further one widens an earlier one. */
const MOST = 100;

export class Unsearched {
  /** @type {Omission[]} */
  stretches = [];
  /** @type {{ camera: Camera, cause: Cause, files: number }[]} Files of unknown time. */
  undated = [];

  /**
   * Adds the parts of `omissions` that lie `within` a stretch.
   * @param {Omission[]} omissions
   * @param {import("./hour.js").Stretch} within
   */
  add(omissions, within) {
    for (const { camera, cause, ...whole } of omissions) {
      const [first, last] = [
        Math.max(whole.first, within.first),
        Math.min(whole.last, within.last),
      ];
      if (first > last) continue;
      const reach = this.stretches.length < MOST ? CLOSE[cause] : Infinity;
      const near = this.stretches.findLast(
        (one) =>
          one.camera === camera &&
          one.cause === cause &&
          Math.max(first - one.last, one.first - last) <= reach,
      );
      if (near) [near.first, near.last] = [Math.min(near.first, first), Math.max(near.last, last)];
      else this.stretches.push({ camera, cause, first, last });
    }
  }

  /** @returns {boolean} Whether another try may find more. */
  get hasUnreadable() {
    return [...this.stretches, ...this.undated].some(({ cause }) => cause === "unreadable");
  }

  /** @returns {string} One sentence with each camera and cause, or nothing. A few lost frames hide no event. */
  get sentence() {
    /** @type {Map<string, number>} */
    const millis = new Map();
    for (const { camera, cause, first, last } of this.stretches) {
      const key = `${camera.inSentence} (${CAUSE_WORDS[cause]}`;
      millis.set(key, (millis.get(key) ?? 0) + (cause === "unreadable" ? Infinity : last - first));
    }
    const parts = [...millis]
      .filter(([, length]) => length >= SECOND)
      .map(([key, length]) =>
        Number.isFinite(length) ? `${key}, ${durationText(length)})` : `${key})`,
      );
    for (const { camera, cause, files } of this.undated) {
      parts.push(`${camera.inSentence} (${CAUSE_WORDS[cause]}, ${undatedText(files)})`);
    }
    return parts.length > 0 ? `Not searched: ${parts.join(", ")}.` : "";
  }
}

/** @type {(files: number) => string} */
export const undatedText = (files) => `${files} ${files === 1 ? "file" : "files"} of unknown time`;
