// One camera's frames in one hour, and the overview of them.

import { blanksOf } from "./blanks.js";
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
 * @typedef {object} Mark Motion or triggers, in a frame or in a part of an hour.
 * @property {number} time
 * @property {number} length
 * @property {bigint} cells
 * @property {number} triggers Input 1 is bit 0.
 */

/** @typedef {{ first: number, last: number }} Stretch Both instants belong to it. */

/**
 * @typedef {object} Glance What an hour has, without its frames.
 * @property {Stretch[]} runs
 * @property {import("./blanks.js").Blank[]} blanks
 * @property {Mark[]} marks
 */

/**
 * @typedef {object} Piece An event, or its part in one hour.
 * @property {number} first
 * @property {number} last
 * @property {number} frames
 * @property {number} triggers
 * @property {string} url Of its picture.
 * @property {bigint} cells Those of its picture.
 */

/** @typedef {Glance & { pause: number, events: Piece[] }} Overview Its marks are minutes. */

/** For so long a frame's motion is drawn at most, if the next frame has some too and if it has none. */
const LONGEST_MARK = { withinRun: 10 * SECOND, atEnd: SECOND / 5 };

/**
 * Names the active inputs, as in "trigger 1, 3". It is empty if there is none.
 * @param {number} triggers
 * @returns {string}
 */
export function triggerText(triggers) {
  const inputs = [1, 2, 3, 4].filter((input) => triggers & (1 << (input - 1)));
  return inputs.length > 0 ? `trigger ${inputs.join(", ")}` : "";
}

/**
 * The first position from 0 to `length` at which `holds` is true, if it stays so behind that.
 * @param {number} length
 * @param {(position: number) => boolean} holds
 * @returns {number}
 */
export function firstWhere(length, holds) {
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
 * @param {Frame} frame
 * @returns {string} Its stamp in one piece.
 */
export function stampText(frame) {
  const { date, clock, zone } = stampOf(frame);
  return `${date} ${clock} ${zone}`;
}

/**
 * @param {number} hour
 * @param {import("./data.js").GlanceData} data
 * @param {number} length The time that each mark stands for.
 * @returns {Glance}
 */
export function glanceOf(hour, data, length) {
  const { runs, marks } = data;
  const start = hour * HOUR;
  /** @param {import("./data.js").StretchData} stretch */
  const placed = ([first, last]) => ({ first: start + first, last: start + last });
  return {
    runs: runs.map(placed),
    blanks: blanksOf(data, start),
    marks: marks.map(([number, cells, triggers]) => ({
      time: start + number * length,
      length,
      cells: BigInt(`0x${cells}`),
      triggers,
    })),
  };
}

/**
 * @param {number} hour
 * @param {import("./data.js").OverviewData} data
 * @returns {Overview}
 */
export function overviewOf(hour, data) {
  const start = hour * HOUR;
  const events = (data.events ?? []).map((event) => ({
    ...event,
    first: start + event.first,
    last: start + event.last,
    cells: BigInt(`0x${event.cells}`),
  }));
  return { ...glanceOf(hour, data, MINUTE), pause: data.pause, events };
}

export class Frames {
  #camera;
  #places;
  #names;

  /**
   * @param {string} camera
   * @param {number} hour
   * @param {import("./data.js").FramesData & import("./data.js").BlanksData} data
   */
  constructor(camera, hour, data) {
    const { pause, steps, places, names, marks } = data;
    this.blanks = blanksOf(data, hour * HOUR);
    this.#camera = camera;
    this.#places = places;
    this.#names = names;
    this.pause = pause;
    let time = hour * HOUR;
    this.times = Float64Array.from(steps, (step) => (time += step));

    /** @type {Map<number, Mark>} By the position of the frame, in order. */
    this.marks = new Map();
    for (const [number, [position, cells, triggers]] of marks.entries()) {
      const start = this.#time(position);
      const untilNext = this.#time(position + 1) - start;
      // An idle camera's next frame may be minutes away, and the motion has not lasted until then.
      const goesOn = marks[number + 1]?.[0] === position + 1 && untilNext <= LONGEST_MARK.withinRun;
      const length = goesOn ? untilNext : Math.min(untilNext, LONGEST_MARK.atEnd);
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
