// Finds where motion or a trigger begins.

import { findFirst } from "./find.js";
import { HOUR, SECOND } from "./time.js";

/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {import("./hour.js").Frames} Frames */
/** @typedef {(mark: import("./hour.js").Mark) => boolean} Test */

/** Motion flickers. An event goes on through still frames for this long. */
const LULL = 2 * SECOND;

/**
 * @typedef {object} Hit A frame that passes the test.
 * @property {number} time
 * @property {number} position Among the hour's frames. Those of the hour before are negative.
 */

/**
 * @param {Frames} frames
 * @param {Test} test
 * @returns {Hit[]}
 */
function hitsIn(frames, test) {
  const hits = [];
  for (const [position, mark] of frames.marks) {
    if (test(mark)) hits.push({ time: mark.time, position });
  }
  return hits;
}

/**
 * The last hit of the hour before, if an event may reach from there into `hour`.
 * @param {Camera} camera
 * @param {number} hour
 * @param {Test} test
 * @returns {Promise<Hit | undefined>}
 */
async function lastHitBefore(camera, hour, test) {
  if ((await camera.hourFrom(hour - 1, -1)) !== hour - 1) return undefined;
  const frames = await camera.details.get(hour - 1);
  const hit = hitsIn(frames, test).at(-1);
  return hit && { time: hit.time, position: hit.position - frames.times.length };
}

/**
 * The first hit of each event that begins in `hour`.
 * @param {Camera} camera
 * @param {number} hour
 * @param {Test} test
 * @returns {Promise<Hit[]>}
 */
async function beginnings(camera, hour, test) {
  const frames = await camera.details.get(hour);
  const hits = hitsIn(frames, test);
  /** @type {(earlier: Hit, later: Hit) => boolean} */
  const goesOn = (earlier, later) =>
    later.time - earlier.time <= (later.position === earlier.position + 1 ? frames.pause : LULL);

  let previous;
  if (hits[0] && goesOn({ time: hour * HOUR, position: -1 }, hits[0])) {
    previous = await lastHitBefore(camera, hour, test).catch(() => undefined);
  }
  const found = [];
  for (const hit of hits) {
    if (!previous || !goesOn(previous, hit)) found.push(hit);
    previous = hit;
  }
  return found;
}

/**
 * The frame with which the next event behind `time` begins, or the last before it.
 * @param {Camera[]} cameras
 * @param {number} time
 * @param {import("./time.js").Direction} direction
 * @param {import("./find.js").Errand} errand
 * @param {Test} test
 * @returns {Promise<import("./hour.js").Frame | undefined>}
 */
export function findEvent(cameras, time, direction, errand, test) {
  return findFirst(cameras, time, direction, errand, async (camera, hour) => {
    const overview = await camera.overviews.get(hour);
    if (!overview.marks.some(test)) return undefined;
    const hits = await beginnings(camera, hour, test);
    const hit =
      direction > 0 ? hits.find((one) => one.time > time) : hits.findLast((one) => one.time < time);
    return hit && (await camera.details.get(hour)).at(hit.position);
  });
}
