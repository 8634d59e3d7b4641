// Paints the timeline's axis and lanes from what is known, and tells what else it would like to know.

import { ticksBetween } from "./ticks.js";
import { DAY, HOUR, hourOf } from "./time.js";

/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {{ start: number, span: number }} Period The time that the timeline shows. */
/** @typedef {{ cache: import("./cache.js").Cache<unknown>, key: number, time: number }} Wish */

export const AXIS_HEIGHT = 22;
const LABEL_WIDTH = 80;

/** Up to these spans it reads each frame's motion, and that of each minute. */
const DETAILED = 3 * HOUR;
const SURVEYED = DAY + 2 * HOUR;

/** Single frames are marked once they are this many pixels apart. */
const FRAME_SPACING = 6;

export class Lanes {
  /** @type {Wish[]} */
  wishes = [];

  #state;
  #context;
  #period;
  #width;
  #style;

  /**
   * @param {import("./state.js").State} state
   * @param {CanvasRenderingContext2D} context
   * @param {Period} period
   * @param {number} width
   */
  constructor(state, context, period, width) {
    this.#state = state;
    this.#context = context;
    this.#period = period;
    this.#width = width;
    this.#style = getComputedStyle(context.canvas);
  }

  /** @param {number} height */
  paint(height) {
    const { shown } = this.#state;
    const laneHeight = (height - AXIS_HEIGHT) / shown.length;
    shown.forEach((camera, number) => {
      this.#context.save();
      this.#context.translate(0, AXIS_HEIGHT + number * laneHeight + 1);
      this.#context.scale(1, laneHeight - 2);
      this.#paintLane(camera);
      this.#context.restore();
    });
    this.#paintAxis(height);
  }

  /** @param {number} height */
  #paintAxis(height) {
    const context = this.#context;
    const { start, span } = this.#period;
    context.font = `11px ${this.#style.fontFamily}`;
    const most = this.#width / LABEL_WIDTH;
    for (const { time, label } of ticksBetween(this.#state.zone, start, start + span, most)) {
      const x = Math.round(this.#x(time));
      this.#use("tick");
      context.fillRect(x, 6, 1, height);
      this.#use("muted");
      if (x + 4 + context.measureText(label).width < this.#width)
        context.fillText(label, x + 4, 16);
    }
  }

  /**
   * A lane is 1 high.
   * @param {Camera} camera
   */
  #paintLane(camera) {
    this.#use("gap");
    this.#context.fillRect(0, 0, this.#width, 1);
    const extents = this.#extentsOf(camera);
    this.#paintFootage(camera, extents);

    const { start, span } = this.#period;
    for (const { first, last } of extents) {
      if (last < start || first > start + span) continue;
      const hour = hourOf(first);
      if (span <= SURVEYED) this.#wish(camera.overviews, hour, first);
      if (span <= DETAILED) this.#wish(camera.details, hour, first);
      const frames = span <= DETAILED ? camera.details.peek(hour) : undefined;
      const marks = frames ? [...frames.marks.values()] : camera.overviews.peek(hour)?.marks;
      this.#paintMarks(marks ?? [], this.#state.searchedCells(camera));
      if (frames) this.#paintFrames(frames);
      this.#use("lost");
      for (const lost of camera.overviews.peek(hour)?.lost ?? [])
        this.#bar(lost.first, lost.last, 0, 1);
    }
  }

  /**
   * @param {Camera} camera
   * @param {import("./data.js").HourExtent[]} extents
   */
  #paintFootage(camera, extents) {
    /** @type {{ last: number, pause?: number }} */
    let before = { last: -Infinity };
    for (const extent of extents) {
      const overview = camera.overviews.peek(hourOf(extent.first));
      const pause = overview?.pause;
      for (const { first, last } of overview?.runs ?? [extent]) {
        this.#use("footage");
        if (first - before.last <= (before.pause ?? pause ?? 0))
          this.#bar(before.last, first, 0, 1);
        this.#use(overview ? "footage" : "unread");
        this.#bar(first, last, 0, 1);
        before = { last, pause };
      }
    }
  }

  /**
   * The hours that are in sight, and those that a run of frames may lead to from them.
   * @param {Camera} camera
   * @returns {import("./data.js").HourExtent[]}
   */
  #extentsOf(camera) {
    const start = this.#period.start - HOUR;
    const end = this.#period.start + this.#period.span + HOUR;
    const extents = [];
    for (const day of camera.knownDays) {
      if ((day + 1) * DAY <= start || day * DAY >= end) continue;
      this.#wish(camera.extents, day, this.#state.time);
      extents.push(...(camera.extents.peek(day) ?? []));
    }
    return extents.filter(({ first }) => hourOf(first) >= hourOf(start) && first < end);
  }

  /**
   * @param {import("./hour.js").Mark[]} marks
   * @param {bigint} searched
   */
  #paintMarks(marks, searched) {
    /** @type {(colour: string, top: number, bottom: number, test: import("./events.js").Test) => void} */
    const paint = (colour, top, bottom, test) => {
      this.#use(colour);
      for (const mark of marks) {
        if (test(mark)) this.#bar(mark.time, mark.time + mark.length, top, bottom);
      }
    };
    if (this.#state.region) paint("other-motion", 0.65, 1, ({ cells }) => cells !== 0n);
    paint("motion", 0.3, 1, ({ cells }) => (cells & searched) !== 0n);
    paint("trigger", 0, 0.3, ({ triggers }) => triggers > 0);
  }

  /** @param {import("./hour.js").Frames} frames */
  #paintFrames(frames) {
    const { start, span } = this.#period;
    const inSight = frames.times.subarray(frames.beyond(start, 1), frames.beyond(start + span, 1));
    const spread = this.#x(inSight.at(-1) ?? 0) - this.#x(inSight[0] ?? 0);
    if (spread < (inSight.length - 1) * FRAME_SPACING) return;
    this.#use("frame");
    for (const time of inSight) this.#context.fillRect(Math.floor(this.#x(time)), 0, 1, 1);
  }

  /**
   * It is never too thin to be seen.
   * @param {number} from
   * @param {number} to
   * @param {number} top
   * @param {number} bottom
   */
  #bar(from, to, top, bottom) {
    const left = Math.max(-2, Math.floor(this.#x(from)));
    const right = Math.min(this.#width, Math.ceil(this.#x(to)));
    if (right < 0 || left > this.#width) return;
    this.#context.fillRect(left, top, Math.max(2, right - left), bottom - top);
  }

  /**
   * @param {import("./cache.js").Cache<any>} cache
   * @param {number} key
   * @param {number} time
   */
  #wish(cache, key, time) {
    if (cache.lacks(key)) this.wishes.push({ cache, key, time });
  }

  /** @param {string} colour The name of one in the style sheet. */
  #use(colour) {
    this.#context.fillStyle = this.#style.getPropertyValue(`--${colour}`);
  }

  /**
   * @param {number} time
   * @returns {number}
   */
  #x(time) {
    return ((time - this.#period.start) / this.#period.span) * this.#width;
  }
}
