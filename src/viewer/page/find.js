// Finds frames among several cameras. They are gone through together, hour by hour, so that a camera
// with nothing to find is not read to its end.

import { END_OF_TIME, hourOf } from "./time.js";

/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {import("./hour.js").Frame} Frame */
/** @typedef {import("./time.js").Direction} Direction */

/**
 * @typedef {object} Errand How far a walk may go, and who hears of it.
 * @property {AbortSignal} [signal]
 * @property {number} [mostHours] Of those with footage.
 * @property {(hour: number) => void} [onHour]
 * @property {(error: unknown) => void} [onError] Lets the walk go on past what cannot be read.
 */

/**
 * The nearest of the frames that `pick` finds in the first hour in which it finds any.
 * @param {Camera[]} cameras
 * @param {number} time
 * @param {Direction} direction
 * @param {Errand} errand
 * @param {(camera: Camera, hour: number) => Promise<Frame | undefined>} pick
 * @returns {Promise<Frame | undefined>}
 */
export async function findFirst(cameras, time, direction, errand, pick) {
  /** @type {<T>(some: Camera[], ask: (camera: Camera) => Promise<T>) => Promise<(T | undefined)[]>} */
  const askAll = async (some, ask) => {
    const answers = await Promise.all(some.map((camera) => ask(camera).catch(passOver)));
    errand.signal?.throwIfAborted();
    return answers;
  };
  /** @type {(error: unknown) => undefined} */
  const passOver = (error) => {
    if (!errand.onError) throw error;
    errand.onError(error);
  };

  let from = hourOf(time);
  for (let count = 0; count < (errand.mostHours ?? Infinity); count++) {
    const hours = await askAll(cameras, (camera) => camera.hourFrom(from, direction));
    const [hour] = hours.filter((one) => one !== undefined).sort((a, b) => (a - b) * direction);
    if (hour === undefined) break;
    errand.onHour?.(hour);
    const present = cameras.filter((_, position) => hours[position] === hour);
    const found = await askAll(present, (camera) => pick(camera, hour));
    const frames = found.filter((frame) => frame !== undefined);
    if (frames.length > 0) return frames.sort((a, b) => (a.time - b.time) * direction)[0];
    from = hour + direction;
  }
  return undefined;
}

/**
 * The last frame up to `time`.
 * @param {Camera[]} cameras
 * @param {number} time
 * @param {Errand} errand
 * @returns {Promise<Frame | undefined>}
 */
export function frameUpTo(cameras, time, errand) {
  return findFirst(cameras, time, -1, errand, async (camera, hour) =>
    (await camera.frames(hour)).upTo(time),
  );
}

/**
 * The first frame behind `time`, or the last before it.
 * @param {Camera[]} cameras
 * @param {number} time
 * @param {Direction} direction
 * @param {Errand} errand
 * @returns {Promise<Frame | undefined>}
 */
export function frameBeyond(cameras, time, direction, errand) {
  return findFirst(cameras, time, direction, errand, async (camera, hour) => {
    const frames = await camera.frames(hour);
    return frames.at(frames.beyond(time, direction));
  });
}

/** @type {(cameras: Camera[], errand: Errand) => Promise<Frame | undefined>} */
export const firstFrame = (cameras, errand) => frameBeyond(cameras, -1, 1, errand);

/** @type {(cameras: Camera[], errand: Errand) => Promise<Frame | undefined>} */
export const newestFrame = (cameras, errand) => frameUpTo(cameras, END_OF_TIME, errand);

/**
 * The frame that follows or precedes `frame`. Its own camera's frames of the same time count too.
 * @param {Camera[]} cameras
 * @param {Frame} frame
 * @param {Direction} direction
 * @param {Errand} errand
 * @returns {Promise<Frame | undefined>}
 */
export function neighbour(cameras, frame, direction, errand) {
  return findFirst(cameras, frame.time, direction, errand, async (camera, hour) => {
    const frames = await camera.frames(hour);
    const own = camera.path === frame.camera ? frames.positionOf(frame) : undefined;
    return frames.at(own === undefined ? frames.beyond(frame.time, direction) : own + direction);
  });
}

/**
 * Whether `frame` may pass for its camera's picture at `time`.
 * @param {Frame} frame
 * @param {number} time
 * @returns {boolean}
 */
export function isCurrent(frame, time) {
  return time - frame.time <= frame.pause;
}
