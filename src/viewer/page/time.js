// Instants, and how they read in the view's zone. The browser's own zone is never asked.

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** The last instant that a frame can have. */
export const END_OF_TIME = Date.UTC(9999, 11, 24);

/** @typedef {1 | -1} Direction Forwards or backwards. */

/**
 * @typedef {object} Reading What a wall clock shows.
 * @property {string} date `2020-06-11`
 * @property {string} clock `14:03:27.125`
 */

/**
 * @typedef {object} Stretch Instants that share an offset.
 * @property {number} start
 * @property {number} end
 * @property {number} offset Milliseconds east of UTC.
 */

/** @type {(value: number, least: number, most: number) => number} */
export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

/** @type {(time: number) => number} */
export const hourOf = (time) => Math.floor(time / HOUR);

/** @type {(time: number) => number} */
export const dayOf = (time) => Math.floor(time / DAY);

/** @type {(value: number) => string} */
export const twoDigits = (value) => String(value).padStart(2, "0");

/**
 * @param {number} local Milliseconds since the clock showed 1970-01-01 00:00.
 * @returns {Reading}
 */
export function readingOf(local) {
  const text = new Date(local).toISOString();
  return { date: text.slice(0, -14), clock: text.slice(-13, -1) };
}

/**
 * `UTC`, or `-07:00` with seconds where a zone had them.
 * @param {number} offset
 * @returns {string}
 */
export function offsetText(offset) {
  if (offset === 0) return "UTC";
  const clock = readingOf(Math.abs(offset)).clock.slice(0, offset % MINUTE === 0 ? 5 : 8);
  return (offset < 0 ? "-" : "+") + clock;
}

/**
 * `12 s`, `3 min 20 s`, `4 h`, `2 d 6 h`: the two largest units.
 * @param {number} millis
 * @returns {string}
 */
export function durationText(millis) {
  if (millis < SECOND) return `${Math.round(millis)} ms`;
  const units = [
    { length: DAY, name: "d" },
    { length: HOUR, name: "h" },
    { length: MINUTE, name: "min" },
    { length: SECOND, name: "s" },
  ];
  const largest = units.findIndex((unit) => millis >= unit.length);
  const parts = [];
  let left = millis;
  for (const { length, name } of units.slice(largest, largest + 2)) {
    if (left >= length) parts.push(`${Math.floor(left / length)} ${name}`);
    left %= length;
  }
  return parts.join(" ");
}

/** RFC 3339 or its start, also with single digits, with dashes in the time, and with `UTC` for `Z`. */
const TIME_PATTERN = new RegExp(
  [
    /^(\d{4})[-/](\d\d?)[-/](\d\d?)/,
    /(?:(?:T|,? +)(\d\d?)(?:[:-](\d\d)(?:[:-](\d\d)(?:[.,](\d+))?)?)?)?/,
    / ?(Z|UTC)?(?:([+-])(\d\d):?(\d\d)(?::?(\d\d))?)?$/,
  ]
    .map((part) => part.source)
    .join(""),
  "i",
);

/** What a frame's path or a saved frame's name has before the time, and what those and a caption have behind it. */
const AROUND_TIME = /^.*[/\\_](?=\d{4}-\d\d-\d\dT)|(_\d+)?( ?\(\d+\))?(\.jpg)?$/gi;

export class Zone {
  /** Under `--tz recorded`, the offset of the recording that is on the screen. */
  recordedOffset = 0;

  /** @param {import("./data.js").ZoneTable} table */
  constructor({ name, changes }) {
    this.name = name;
    this.changes = changes;
  }

  /**
   * The parts of the time from `start` to `end`, cut where the offset changes.
   * @param {number} start
   * @param {number} end
   * @returns {Stretch[]}
   */
  stretches(start, end) {
    let last = { start, end, offset: this.offsetAt(start) };
    const all = [last];
    for (const [time, seconds] of this.changes) {
      if (time > start && time < end) {
        last.end = time;
        last = { start: time, end, offset: seconds * SECOND };
        all.push(last);
      }
    }
    return all;
  }

  /**
   * @param {number} time
   * @returns {number}
   */
  offsetAt(time) {
    const change = this.changes.findLast(([since]) => since <= time) ?? this.changes[0];
    return change ? change[1] * SECOND : this.recordedOffset;
  }

  /**
   * @param {number} time
   * @returns {Reading}
   */
  reading(time) {
    return readingOf(time + this.offsetAt(time));
  }

  /**
   * `2020-06-11 07:03:27.125 -07:00`.
   * @param {number} time
   * @returns {string}
   */
  text(time) {
    const { date, clock } = this.reading(time);
    return `${date} ${clock} ${offsetText(this.offsetAt(time))}`;
  }

  /**
   * `2020-06-11 14:03:27 to 15:10:00`, with the second date if that differs.
   * @param {import("./hour.js").Stretch} stretch
   * @returns {string}
   */
  spanText({ first, last }) {
    const [from, to] = [this.reading(first), this.reading(last)];
    const start = `${from.date} ${from.clock.slice(0, 8)}`;
    const end = `${to.date} ${to.clock.slice(0, 8)}`;
    return start === end ? start : `${start} to ${from.date === to.date ? end.slice(-8) : end}`;
  }

  /**
   * When the clock shows `local`: once, or twice where it was set back. For a reading that is skipped it is
   * the instant as far behind the change.
   * @param {number} local
   * @returns {number[]}
   */
  instants(local) {
    const times = this.stretches(local - DAY, local + DAY).map(({ offset }) => local - offset);
    const fitting = times.filter((time) => time + this.offsetAt(time) === local);
    return fitting.length > 0 ? [...new Set(fitting)] : [Math.max(...times)];
  }

  /**
   * @param {number} time
   * @returns {boolean} Whether the clock shows the same at another instant.
   */
  occursTwice(time) {
    return this.instants(time + this.offsetAt(time)).length > 1;
  }

  /**
   * The first instant of a day, or of any other reading.
   * @param {number} local
   * @returns {number}
   */
  instant(local) {
    return Math.min(...this.instants(local));
  }

  /**
   * Reads a time as people, captions and the names of frames write it. Without an offset it is in this zone.
   * @param {string} text
   * @returns {number[]} The instants that it may mean, in order. There is none if it is not understood.
   */
  parse(text) {
    const found = TIME_PATTERN.exec(text.trim().replace(AROUND_TIME, ""));
    if (!found) return [];
    const [, year, month, day, hour = "0", minute = "00", second = "00", fraction = ""] = found;
    const [utc, sign, offsetHours, offsetMinutes, offsetSeconds = "0"] = found.slice(8);
    const date = `${year}-${twoDigits(Number(month))}-${twoDigits(Number(day))}`;
    const millis = fraction.padEnd(3, "0").slice(0, 3);
    const clock = `${hour.padStart(2, "0")}:${minute}:${second}.${millis}`;
    const local = Date.parse(`${date}T${clock}Z`);
    // `Date` takes the 31st of June for the 1st of July.
    if (Number.isNaN(local) || readingOf(local).date !== date) return [];
    if (!sign) return utc ? [local] : this.instants(local);
    const offset =
      Number(offsetHours) * HOUR + Number(offsetMinutes) * MINUTE + Number(offsetSeconds) * SECOND;
    return [sign === "-" ? local + offset : local - offset];
  }
}
