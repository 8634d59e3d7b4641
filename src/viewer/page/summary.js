// One camera's day at a glance: which hours have footage, and which quarters of an hour have motion.

import { CAUSES } from "./blanks.js";
import { glanceOf } from "./hour.js";
import { HOUR, MINUTE } from "./time.js";

export const QUARTER = 15 * MINUTE;

/** A gap that is longer than this is drawn even among the days of a year. */
const LONGEST_CLOSED = HOUR;

/** @typedef {import("./hour.js").Stretch} Stretch */

/**
 * @typedef {object} Column How many quarters of an hour in one part of the day have what.
 * @property {number} time
 * @property {number} searched Motion in the cells that are searched.
 * @property {number} motion Motion anywhere.
 * @property {number} triggers
 */

/**
 * @typedef {object} Outline What the timeline draws of a day.
 * @property {Stretch[]} runs
 * @property {import("./blanks.js").Blank[]} blanks
 * @property {Column[]} columns
 */

export class Summary {
  /** @type {Map<number, import("./hour.js").Glance>} By hour, in order. */
  hours = new Map();

  /** @type {{ key: string, outline: Outline } | undefined} A year is painted again for each day that arrives. */
  #last;

  /** @param {import("./data.js").SummaryData} data */
  constructor(data) {
    for (const [hour, glance] of Object.entries(data)) {
      this.hours.set(Number(hour), glanceOf(Number(hour), glance, QUARTER));
    }
  }

  /**
   * @param {bigint} searched
   * @param {number} length Of a column. Gaps that are shorter are closed.
   * @returns {Outline}
   */
  outline(searched, length) {
    const key = `${searched} ${length}`;
    if (this.#last?.key === key) return this.#last.outline;
    const hours = [...this.hours.values()];
    /** @type {Map<number, Column>} */
    const columns = new Map();
    for (const mark of hours.flatMap((hour) => hour.marks)) {
      const time = mark.time - (mark.time % length);
      const column = columns.get(time) ?? { time, searched: 0, motion: 0, triggers: 0 };
      column.searched += Number((mark.cells & searched) !== 0n);
      column.motion += Number(mark.cells !== 0n);
      column.triggers += Number(mark.triggers > 0);
      columns.set(time, column);
    }
    const blanks = hours.flatMap((hour) => hour.blanks);
    const outline = {
      runs: closed(
        hours.flatMap((hour) => hour.runs),
        length,
      ),
      blanks: CAUSES.flatMap((cause) => {
        const own = blanks.filter((blank) => blank.cause === cause);
        return closed(own, length).map((stretch) => ({ ...stretch, cause }));
      }),
      columns: [...columns.values()],
    };
    this.#last = { key, outline };
    return outline;
  }
}

/**
 * @param {Stretch[]} stretches
 * @param {number} longestGap
 * @returns {Stretch[]}
 */
function closed(stretches, longestGap) {
  /** @type {Stretch[]} */
  const joined = [];
  for (const { first, last } of stretches.sort((a, b) => a.first - b.first)) {
    const before = joined.at(-1);
    if (before && first - before.last <= Math.min(longestGap, LONGEST_CLOSED))
      before.last = Math.max(before.last, last);
    else joined.push({ first, last });
  }
  return joined;
}
