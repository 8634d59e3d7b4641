// One camera's frames in one hour, and the overview of them.

import { HOUR, MINUTE, SECOND, readingOf } from "./time.js";

/**
 * @typedef {object} Frame
 * @property {string} camera Its camera's path.
 * @property {number} time Where it plays. For a stray that is the time of the frame before it.
 * @property {string} name
 * @property {string} url
 * @property {number} offset Of its zone.
 * @property {boolean} isStray Whether it is stamped outside the hours of its recording.
 * @property {number} pause For so long it counts as the camera's current picture.
 */

/**
 * @typedef {object} Mark Motion or triggers, in a frame or in a minute.
 * @property {number} time
 * @property {number} length
 * @property {bigint} cells
 * @property {number} triggers Input 1 is bit 0.
 */

/**
 * @typedef {object} Overview
 * @property {number} pause
 * @property {{ first: number, last: number }[]} runs
 * @property {{ first: number, last: number }[]} lost
 * @property {Mark[]} marks
 */

/**
 * The first position from 0 to `length` at which `holds` is true, if it stays so behind that.
 * @param {number} length
 * @param {(position: number) => boolean} holds
 * @returns {number}
 */
function firstWhere(length, holds) {
  let low = 0;
  let high = length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (holds(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/**
 * `2020-06-11 14:03:27.125 UTC`, read from the frame's name so that the two cannot differ.
 * @param {Frame} frame
 * @returns {{ date: string, clock: string, zone: string }}
 */
export function stampOf({ name }) {
  const [suffix = "", number] = name.slice(23, -".jpg".length).split("_");
  const zone = suffix === "Z" ? "UTC" : suffix.replace(/\d\d(?=\d)/g, "$&:");
  return {
    date: name.slice(0, 10),
    clock: name.slice(11, 23).replaceAll("-", ":"),
    zone: number ? `${zone} (${Number(number)})` : zone,
  };
}

/**
 * @param {number} hour
 * @param {import("./data.js").OverviewData} data
 * @returns {Overview}
 */
export function overviewOf(hour, { pause, runs, marks, lost = [] }) {
  const start = hour * HOUR;
  /** @param {[first: number, last: number]} stretch */
  const placed = ([first, last]) => ({ first: start + first, last: start + last });
  return {
    pause,
    runs: runs.map(placed),
    lost: lost.map(placed),
    marks: marks.map(([minute, cells, triggers]) => ({
      time: start + minute * MINUTE,
      length: MINUTE,
      cells: BigInt(`0x${cells}`),
      triggers,
    })),
  };
}

export class Frames {
  #camera;
  #places;
  #names;

  /**
   * @param {string} camera
   * @param {number} hour
   * @param {import("./data.js").FramesData} data
   */
  constructor(camera, hour, { pause, steps, places, names, marks }) {
    this.#camera = camera;
    this.#places = places;
    this.#names = names;
    this.pause = pause;
    let time = hour * HOUR;
    this.times = Float64Array.from(steps, (step) => (time += step));

    /** @type {Map<number, Mark>} By the position of the frame, in order. */
    this.marks = new Map();
    for (const [position, cells, triggers] of marks) {
      const start = this.#time(position);
      const untilNext = this.#time(position + 1) - start;
      const length = untilNext <= pause ? untilNext : 0;
      this.marks.set(position, { time: start, length, cells: BigInt(`0x${cells}`), triggers });
    }
  }

  /**
   * `undefined` outside the hour's frames.
   * @param {number} position
   * @returns {Frame | undefined}
   */
  at(position) {
    const time = this.times[position];
    const place = this.#places.findLast(([first]) => first <= position)?.[1];
    if (time === undefined || !place) return undefined;
    const odd = this.#names[position];
    const offset = place.offset * SECOND;
    const { date, clock } = readingOf(time + offset);
    const name = odd?.name ?? `${date}T${clock.replaceAll(":", "-")}${place.suffix}.jpg`;
    const url = `${place.folder}/${encodeURIComponent(name)}`;
    const isStray = odd?.stray ?? false;
    return { camera: this.#camera, time, name, url, offset, isStray, pause: this.pause };
  }

  /**
   * The position of the first frame behind `time`, or of the last before it.
   * @param {number} time
   * @param {import("./time.js").Direction} direction
   * @returns {number}
   */
  beyond(time, direction) {
    const { length } = this.times;
    if (direction > 0) return firstWhere(length, (position) => this.#time(position) > time);
    return firstWhere(length, (position) => this.#time(position) >= time) - 1;
  }

  /**
   * The last frame up to `time`. A stray has no time that it could be found by.
   * @param {number} time
   * @returns {Frame | undefined}
   */
  upTo(time) {
    let position = this.beyond(time, 1) - 1;
    while (this.#names[position]?.stray) position--;
    return this.at(position);
  }

  /**
   * @param {Frame} frame
   * @returns {number | undefined}
   */
  positionOf(frame) {
    const first = this.beyond(frame.time, -1) + 1;
    for (let position = first; this.times[position] === frame.time; position++) {
      const name = this.#names[position]?.name ?? this.at(position)?.name;
      if (name === frame.name) return position;
    }
    return undefined;
  }

  /**
   * @param {number} position
   * @returns {number}
   */
  #time(position) {
    return this.times[position] ?? Infinity;
  }
}
