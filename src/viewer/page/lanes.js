// Paints the timeline's axis and lanes from what is known, and tells what else it would like to know.

import { CAUSES } from "./blanks.js";
import { ONLY } from "./camera.js";
import { Painted } from "./legend.js";
import { QUARTER } from "./summary.js";
import { ticksBetween } from "./ticks.js";
import { DAY, HOUR, clamp, hourOf } from "./time.js";

/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {import("./hour.js").Stretch} Stretch */
/** @typedef {import("./legend.js").Colour} Colour */
/** @typedef {{ cache: import("./cache.js").Cache<unknown>, key: number, time: number }} Wish */

export const AXIS_HEIGHT = 22;
const LABEL_WIDTH = 80;

/** Up to these spans it reads each frame's motion, and that of each minute. */
const DETAILED = 3 * HOUR;
const SURVEYED = DAY + 2 * HOUR;

/** Beyond that it reads each day's summary, and draws columns that stand for this much time. */
const COLUMNS = [
  { upTo: 10 * DAY, length: QUARTER },
  { upTo: 40 * DAY, length: HOUR },
  { upTo: 120 * DAY, length: 6 * HOUR },
];

/** Triggers have the top of a lane down to here, and motion has the rest. */
const BELOW_TRIGGERS = 0.3;

/** A column with any motion is at least this high, and grows with its share of quarters that have some. */
const LOWEST_COLUMN = 0.25;

/** No bar is narrower than this many pixels. */
const THINNEST = 2;

/** Single frames are marked once they are this many pixels apart. */
const FRAME_SPACING = 6;

/** @type {(day: number) => Stretch} */
const wholeDay = (day) => ({ first: day * DAY, last: (day + 1) * DAY - 1 });

export class Lanes {
  /** @type {Wish[]} */
  wishes = [];
  /** How many hours are in sight, and of how many the motion is known. */
  hours = { all: 0, read: 0 };
  /** @type {Painted[]} For each lane. */
  painted = [];

  #state;
  #context;
  #period;
  #width;
  #style;
  /** @type {Map<string, string>} */
  #colours = new Map();
  /** The one that is in use. */
  #colour = "";

  /**
   * @param {import("./state.js").State} state
   * @param {CanvasRenderingContext2D} context
   * @param {number} width
   */
  constructor(state, context, width) {
    this.#state = state;
    this.#context = context;
    this.#period = state.period;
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
      this.painted.push(new Painted(this.#width));
      this.#paintLane(camera);
      this.#context.restore();
      this.#colour = "";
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
    const { start, span } = this.#period;
    const all = { first: start, last: start + span };
    const missing = camera.missing.peek(ONLY);
    // An unreadable file of unknown time may fill any gap.
    const mayHaveMore = missing ? missing.undated.unreadable > 0 : camera.missing.hasFailed(ONLY);
    this.#paintStretches(mayHaveMore ? "unreadable" : "gap", [all]);
    this.#loaded(camera.days, ONLY, all);
    if (span <= SURVEYED) this.#paintHours(camera, this.#extentsOf(camera));
    else for (const day of this.#daysOf(camera)) this.#paintDay(camera, day);
    this.#wish(camera.missing, ONLY, this.#state.time);
    this.#paintBlanks(missing?.blanks ?? []);
  }

  /**
   * Returns a value if it is there. Otherwise it wishes for it, and paints its stretch as not read yet, or as
   * unreadable.
   * @template T
   * @param {import("./cache.js").Cache<T>} cache
   * @param {number} key
   * @param {Stretch} stretch
   * @returns {T | undefined}
   */
  #loaded(cache, key, stretch) {
    const value = cache.peek(key);
    if (value !== undefined) return value;
    this.#wish(cache, key, clamp(this.#state.time, stretch.first, stretch.last));
    this.#paintStretches(cache.hasFailed(key) ? "unreadable" : "unread", [stretch]);
    return undefined;
  }

  /**
   * @param {Camera} camera
   * @param {import("./data.js").HourExtent[]} extents
   */
  #paintHours(camera, extents) {
    this.#paintFootage(camera, extents);
    const { start, span } = this.#period;
    for (const { first, last } of extents) {
      if (last < start || first > start + span) continue;
      const hour = hourOf(first);
      const overview = this.#loaded(camera.overviews, hour, { first, last });
      this.hours.all++;
      this.hours.read += Number(overview !== undefined);

      if (span <= DETAILED) this.#wish(camera.details, hour, first);
      const frames = span <= DETAILED ? camera.details.peek(hour) : undefined;
      this.#paintBlanks(overview?.blanks ?? [], () => {
        if (frames) this.#paintFrames(frames);
        const marks = frames ? [...frames.marks.values()] : overview?.marks;
        this.#paintMarks(marks ?? [], this.#state.searchedCells(camera));
      });
    }
  }

  /**
   * Where reading is slow, a day fills in hour by hour, and is summed up once those are read.
   * @param {Camera} camera
   * @param {number} day
   */
  #paintDay(camera, day) {
    const summary = camera.summaries.peek(day);
    const isQuick = this.#state.reader.pace === "quick";
    const extents = isQuick ? undefined : camera.extents.peek(day);

    if (summary) {
      this.hours.all += DAY / HOUR;
      this.hours.read += DAY / HOUR;
      this.#paintSummary(summary, this.#state.searchedCells(camera));
    } else if (extents) {
      this.#paintHours(camera, extents);
      for (const { first } of extents) this.#wish(camera.overviews, hourOf(first), first);
      const isRead = extents.every(({ first }) => camera.overviews.peek(hourOf(first)));
      if (isRead) this.#wish(camera.summaries, day, this.#state.time);
    } else {
      this.hours.all += DAY / HOUR;
      if (isQuick) this.#loaded(camera.summaries, day, wholeDay(day));
      else this.#loaded(camera.extents, day, wholeDay(day));
    }
  }

  /**
   * @param {import("./summary.js").Summary} summary
   * @param {bigint} searched
   */
  #paintSummary(summary, searched) {
    const length = COLUMNS.find(({ upTo }) => this.#period.span <= upTo)?.length ?? DAY;
    const { runs, blanks, columns } = summary.outline(searched, length);
    this.#paintStretches("footage", runs);
    /** @type {(colour: Colour, kind: "motion" | "searched", highest: number) => void} */
    const paint = (colour, kind, highest) => {
      for (const { time, [kind]: quarters } of columns) {
        const height =
          highest * (LOWEST_COLUMN + ((1 - LOWEST_COLUMN) * quarters * QUARTER) / length);
        if (quarters > 0) this.#bar(colour, time, time + length, 1 - height, 1);
      }
    };
    this.#paintBlanks(blanks, () => {
      if (this.#state.searchedRegion) paint("other-motion", "motion", (1 - BELOW_TRIGGERS) / 2);
      paint("motion", "searched", 1 - BELOW_TRIGGERS);
      for (const { time, triggers } of columns) {
        if (triggers > 0) this.#bar("trigger", time, time + length, 0, BELOW_TRIGGERS);
      }
    });
  }

  /**
   * @param {import("./blanks.js").Blank[]} blanks
   * @param {() => void} [paintMarks] Marks lie over footage without motion data, and under what is missing.
   */
  #paintBlanks(blanks, paintMarks) {
    for (const cause of CAUSES) {
      this.#paintStretches(
        cause,
        blanks.filter((blank) => blank.cause === cause),
      );
      if (cause === "unjudged") paintMarks?.();
    }
  }

  /**
   * @param {Colour} colour
   * @param {Stretch[]} stretches
   */
  #paintStretches(colour, stretches) {
    for (const { first, last } of stretches) this.#bar(colour, first, last, 0, 1);
  }

  /**
   * @param {Camera} camera
   * @param {number} [margin]
   * @returns {number[]} Its days that are in sight, or within `margin` of that.
   */
  #daysOf(camera, margin = 0) {
    const { start, span } = this.#period;
    return camera.knownDays.filter(
      (day) => (day + 1) * DAY > start - margin && day * DAY < start + span + margin,
    );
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
        const isRun = first - before.last <= (before.pause ?? pause ?? 0);
        if (isRun) this.#bar("footage", before.last, first, 0, 1);
        this.#bar(overview ? "footage" : "unread", first, last, 0, 1);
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
    for (const day of this.#daysOf(camera, HOUR)) {
      extents.push(...(this.#loaded(camera.extents, day, wholeDay(day)) ?? []));
    }
    return extents.filter(({ first }) => hourOf(first) >= hourOf(start) && first < end);
  }

  /**
   * @param {import("./hour.js").Mark[]} marks
   * @param {bigint} searched
   */
  #paintMarks(marks, searched) {
    /** @type {(colour: Colour, top: number, bottom: number, test: (mark: import("./hour.js").Mark) => boolean) => void} */
    const paint = (colour, top, bottom, test) => {
      for (const mark of marks) {
        if (test(mark)) this.#bar(colour, mark.time, mark.time + mark.length, top, bottom);
      }
    };
    if (this.#state.searchedRegion)
      paint("other-motion", (1 + BELOW_TRIGGERS) / 2, 1, ({ cells }) => cells !== 0n);
    paint("motion", BELOW_TRIGGERS, 1, ({ cells }) => (cells & searched) !== 0n);
    paint("trigger", 0, BELOW_TRIGGERS, ({ triggers }) => triggers > 0);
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
   * It is never too thin to be seen, also under a line of the axis.
   * @param {Colour} colour
   * @param {number} from
   * @param {number} to
   * @param {number} top
   * @param {number} bottom
   */
  #bar(colour, from, to, top, bottom) {
    const left = Math.max(-THINNEST, Math.floor(this.#x(from)));
    const right = Math.min(this.#width, Math.ceil(this.#x(to)));
    if (right < 0 || left > this.#width) return;
    const width = Math.max(THINNEST, right - left);
    if (colour !== this.#colour) this.#use(colour);
    this.#context.fillRect(left, top, width, bottom - top);
    this.painted.at(-1)?.add(colour, left, left + width);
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
    const value = this.#colours.get(colour) ?? this.#style.getPropertyValue(`--${colour}`);
    this.#colours.set(colour, value);
    this.#context.fillStyle = value;
    this.#colour = colour;
  }

  /**
   * @param {number} time
   * @returns {number}
   */
  #x(time) {
    return ((time - this.#period.start) / this.#period.span) * this.#width;
  }
}
