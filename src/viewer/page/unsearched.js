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

export class Unsearched {
  /** @type {Omission[]} They are sorted and joined only when they are asked for. */
  #stretches = [];
  #isJoined = true;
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
      this.#stretches.push({ camera, cause, first, last });
      this.#isJoined = false;
    }
  }

  /** @returns {Omission[]} The one that ends last comes first. */
  get stretches() {
    if (this.#isJoined) return this.#stretches;
    /** @type {Map<string, Omission>} The earliest so far of each cause and camera. */
    const earliest = new Map();
    const joined = [];
    for (const one of this.#stretches.sort((a, b) => b.last - a.last)) {
      const key = `${one.cause} ${one.camera.path}`;
      const later = earliest.get(key);
      if (later && later.first - one.last <= CLOSE[one.cause]) {
        later.first = Math.min(later.first, one.first);
      } else {
        earliest.set(key, one);
        joined.push(one);
      }
    }
    this.#isJoined = true;
    return (this.#stretches = joined);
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
