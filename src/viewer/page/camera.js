// What is known of one camera, loaded as it is asked for.

import { missingOf } from "./blanks.js";
import { Cache } from "./cache.js";
import { loadScript } from "./data.js";
import { Frames, overviewOf } from "./hour.js";
import { Summary } from "./summary.js";
import { DAY, HOUR, dayOf, hourOf, readingOf, twoDigits } from "./time.js";

/** @typedef {import("./data.js").HourExtent} HourExtent */

/** More than the timeline can want at once, so that it never pushes out its own. */
const KEPT = { days: 100, frames: 8, overviews: 100, summaries: 500 };

/** The key of a cache with one value. */
export const ONLY = 0;

export class Camera {
  /** @type {Cache<Frames>} From the index alone, so without motion. */
  #times;
  /** @type {number[]} The hours that had grown at the last refresh. */
  #grown = [];
  /** @type {Set<number>} The hours that have grown since their days were summed up. */
  #outgrown = new Set();
  #reader;

  /**
   * @param {import("./data.js").CameraEntry} entry
   * @param {string} dataFolder
   * @param {import("./reader.js").Reader} reader
   * @param {() => void} onChange Called when more is known.
   */
  constructor({ path, title, key }, dataFolder, reader, onChange) {
    this.#reader = reader;
    this.path = path;
    this.title = title;
    /** The title as a part of a sentence, where Hebrew or Arabic must not reorder what stands beside it. */
    this.inSentence = /[^ -~]/.test(title) ? `\u2068${title}\u2069` : title;

    const folder = `${dataFolder}/${key}`;
    /** @type {(day: number) => string} */
    const dayFolder = (day) => `${folder}/${readingOf(day * DAY).date}`;
    /** @type {(hour: number, suffix: string) => string} */
    const script = (hour, suffix) =>
      `${dayFolder(dayOf(hour * HOUR))}/${twoDigits(hour % 24)}${suffix}.js`;

    /** @type {Cache<number[]>} It has one value, the days with footage. */
    this.days = new Cache(1, () => loadScript(`${folder}/days.js`), onChange);
    this.#times = new Cache(
      KEPT.frames,
      async (hour) => new Frames(path, hour, await loadScript(script(hour, "-times"))),
      onChange,
    );
    /** @type {Cache<HourExtent[]>} By day. */
    this.extents = new Cache(
      KEPT.days,
      async (day) => {
        const extents = await loadScript(`${dayFolder(day)}/hours.js`);
        // A mount finds a destroyed file only when it opens that file's day, and the day then lacks an hour.
        if (extents.length < DAY / HOUR) this.missing.drop(ONLY);
        return extents;
      },
      onChange,
    );
    /** @type {Cache<Frames>} By hour, with motion and triggers. */
    this.details = new Cache(
      KEPT.frames,
      async (hour) => new Frames(path, hour, await reader.load(script(hour, ""))),
      onChange,
    );
    /** @type {Cache<import("./hour.js").Overview>} By hour. */
    this.overviews = new Cache(
      KEPT.overviews,
      async (hour) => overviewOf(hour, await reader.load(script(hour, "-overview"))),
      onChange,
    );
    /** @type {Cache<Summary>} By day. */
    this.summaries = new Cache(
      KEPT.summaries,
      async (day) => new Summary(await reader.load(`${dayFolder(day)}/summary.js`, DAY / HOUR)),
      onChange,
    );
    /** @type {Cache<import("./blanks.js").Missing>} It has one value. */
    this.missing = new Cache(
      1,
      async () => missingOf(await loadScript(`${folder}/missing.js`)),
      onChange,
    );
  }

  /** Has everything loaded anew, since what could not be read may have come back. */
  forget() {
    const { days, extents, details, overviews, summaries, missing } = this;
    for (const cache of [days, extents, this.#times, details, overviews, summaries, missing])
      cache.clear();
  }

  /**
   * What is lost or unreadable in the hour, and in files that gave no frame. An unreadable file of unknown time
   * may hold any.
   * @param {number} hour
   * @returns {Promise<import("./blanks.js").Blank[]>}
   */
  async blanks(hour) {
    const [glance, { blanks, undated }] = await Promise.all([
      this.glance(hour),
      this.missing.get(ONLY),
    ]);
    const all = [...(glance?.blanks ?? []), ...blanks];
    if (undated.unreadable > 0) all.push({ first: -Infinity, last: Infinity, cause: "unreadable" });
    return all;
  }

  /**
   * What the hour has, if it has or has lost any footage. That comes from its day's summary, unless making
   * one would take long.
   * @param {number} hour
   * @returns {Promise<import("./hour.js").Glance | undefined>}
   */
  async glance(hour) {
    const day = dayOf(hour * HOUR);
    if (!(await this.days.get(ONLY)).includes(day)) return undefined;
    const isAtHand = this.#reader.pace === "quick" || this.summaries.peek(day);
    if (isAtHand && !this.#outgrown.has(hour))
      return (await this.summaries.get(day)).hours.get(hour);
    const extents = await this.extents.get(day);
    return extents.some(({ first }) => hourOf(first) === hour)
      ? this.overviews.get(hour)
      : undefined;
  }

  /** @returns {number[]} The days with footage, or none if they are not known yet. */
  get knownDays() {
    return this.days.peek(ONLY) ?? [];
  }

  /** @returns {{ first: number, last: number }} No footage lies outside these, as far as is known. */
  get bounds() {
    const firstDay = this.knownDays[0] ?? Infinity;
    const lastDay = this.knownDays.at(-1) ?? -Infinity;
    return {
      first: this.extents.peek(firstDay)?.[0]?.first ?? firstDay * DAY,
      last: this.extents.peek(lastDay)?.at(-1)?.last ?? (lastDay + 1) * DAY,
    };
  }

  /**
   * The hour's frames, as soon as they can be had.
   * @param {number} hour
   * @returns {Promise<Frames>}
   */
  frames(hour) {
    // The index may list destroyed frames, which the details leave out.
    return this.details.peek(hour) ? this.details.get(hour) : this.#times.get(hour);
  }

  /**
   * The frame's motion and triggers, if it has any and they are known.
   * @param {import("./hour.js").Frame} frame
   * @returns {import("./hour.js").Mark | undefined}
   */
  markOf(frame) {
    const frames = this.details.peek(hourOf(frame.time));
    return frames?.marks.get(frames.positionOf(frame) ?? -1);
  }

  /**
   * The first hour with footage from `hour` on, in this direction.
   * @param {number} hour
   * @param {import("./time.js").Direction} direction
   * @returns {Promise<number | undefined>}
   */
  async hourFrom(hour, direction) {
    /** @type {(all: number[], from: number) => number[]} */
    const onwards = (all, from) => {
      const left = all.filter((one) => (one - from) * direction >= 0);
      return direction > 0 ? left : left.reverse();
    };
    for (const day of onwards(await this.days.get(ONLY), dayOf(hour * HOUR))) {
      const hours = (await this.extents.get(day)).map((extent) => hourOf(extent.first));
      const [found] = onwards(hours, hour);
      if (found !== undefined) return found;
    }
    return undefined;
  }

  /**
   * Takes in what has been recorded since the newest footage was loaded.
   * @returns {Promise<boolean>} Whether there is any.
   */
  async refresh() {
    const lastDay = this.knownDays.at(-1);
    await (this.days.peek(ONLY) ? this.days.renew(ONLY) : this.days.get(ONLY));
    const grown = [];
    // A late frame may still go to the day before.
    for (const day of this.knownDays.filter((one) => one >= (lastDay ?? 0) - 1)) {
      const before = this.extents.peek(day);
      if (!before && this.summaries.peek(day)) {
        this.summaries.drop(day);
        await this.extents.get(day);
      }
      if (!before) continue;
      await this.extents.renew(day);
      for (const { first, last } of this.extents.peek(day) ?? []) {
        const isKnown = before.some((old) => old.first === first && old.last === last);
        if (isKnown) continue;
        grown.push(hourOf(first));
        // A day is summed up again once for each new hour, and not for each new frame.
        if (!this.#outgrown.has(hourOf(first))) this.summaries.drop(day);
        this.#outgrown.add(hourOf(first));
      }
    }
    // An hour's script can be a moment older than its day's, so it is read once more.
    for (const hour of new Set([...this.#grown, ...grown])) {
      if (this.details.peek(hour)) this.#times.drop(hour);
      await Promise.all([this.#times, this.details, this.overviews].map((of) => of.renew(hour)));
    }
    this.#grown = grown;
    return grown.length > 0 || this.knownDays.at(-1) !== lastDay;
  }
}
