// Finds a picture that can be shown between two frames of one camera.

import { causeWithin } from "./blanks.js";
import { frameBeyond, frameUpTo } from "./find.js";
import { hourOf } from "./time.js";

/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {import("./hour.js").Frame} Frame */
/** @typedef {import("./hour.js").Stretch} Stretch */

/**
 * @typedef {object} Between
 * @property {Frame} [frame] It lies near the middle, and its picture loads.
 * @property {"gap" | "lost" | "unreadable"} [lack] Why there is none, unless the two are simply neighbours.
 */

/** After so many pictures that do not load, it is the archive that cannot be read. */
const MOST_FAILURES = 40;

/**
 * It fails if it cannot look.
 * @param {Camera} camera
 * @param {Frame} before
 * @param {Frame} after
 * @returns {Promise<Between>}
 */
export async function pictureBetween(camera, before, after) {
  /** @type {Stretch[]} Their ends do not belong to them. A frame that does not load cuts its own in two. */
  const untried = [{ first: before.time, last: after.time }];
  /** @type {Frame[]} */
  const failed = [];
  for (const stretch of untried) {
    const frame = await middleFrame(camera, stretch);
    if (!frame) continue;
    if (await loads(frame)) return { frame };
    if (failed.push(frame) > MOST_FAILURES) throw new Error(`${frame.url} could not be read`);
    // From now on the hour's destroyed frames are left out.
    await camera.details.get(hourOf(frame.time));
    untried.push(
      { first: stretch.first, last: frame.time },
      { first: frame.time, last: stretch.last },
    );
  }
  const hours = [before, after, ...failed].map(({ time }) => hourOf(time));
  const blanks = (await Promise.all([...new Set(hours)].map((hour) => camera.blanks(hour)))).flat();
  const isExplained = failed.every(({ time }) => causeWithin(blanks, { first: time, last: time }));
  const isGap = after.time - before.time > before.pause;
  const cause = causeWithin(blanks, { first: before.time + 1, last: after.time - 1 });
  return { lack: isExplained ? (cause ?? (isGap ? "gap" : undefined)) : "unreadable" };
}

/**
 * @param {Camera} camera
 * @param {Stretch} stretch
 * @returns {Promise<Frame | undefined>}
 */
async function middleFrame(camera, { first, last }) {
  const middle = (first + last) / 2;
  const errand = { mostHours: hourOf(last) - hourOf(first) + 1 };
  const earlier = await frameUpTo([camera], middle, errand);
  if (earlier && earlier.time > first) return earlier;
  const later = await frameBeyond([camera], middle, 1, errand);
  return later && later.time < last ? later : undefined;
}

/**
 * @param {Frame} frame
 * @returns {Promise<boolean>}
 */
function loads({ url }) {
  return new Promise((resolve) => {
    Object.assign(new Image(), {
      onload: () => resolve(true),
      onerror: () => resolve(false),
      src: url,
    });
  });
}
