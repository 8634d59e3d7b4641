// The events of one search, newest first. It keeps only how many each hour has, and finds those of an hour
// again when they come into sight. So its memory does not grow with their number.

import { Cache } from "./cache.js";
import { Search } from "./events.js";
import { firstWhere } from "./hour.js";
import { Unsearched } from "./unsearched.js";

/** @typedef {import("./events.js").Event} Event */

/** More than can be in sight at once, even if each has one event. */
const KEPT_HOURS = 64;

export class EventList {
  count = 0;
  /** @type {number | undefined} The hour that the search has come to, until it has ended. */
  reached;
  isComplete = false;
  unsearched = new Unsearched();

  #search;
  #within;
  #work = new AbortController();
  /** @type {{ hour: number, before: number }[]} The hours with events, and how many are newer. */
  #hours = [];
  /** @type {Cache<Event[]>} By hour, in order of time. */
  #events;

  /**
   * @param {import("./events.js").Query} query
   * @param {import("./hour.js").Stretch} within
   * @param {() => void} onChange
   */
  constructor(query, within, onChange) {
    this.#search = new Search(query);
    this.#within = within;
    /** @type {(hour: number) => Promise<Event[]>} */
    const findAgain = async (hour) => {
      const { events, unsearched } = await this.#search.stopAt(hour, within);
      this.unsearched.add(unsearched, within);
      return events;
    };
    this.#events = new Cache(KEPT_HOURS, findAgain, onChange);
    this.#count(onChange).catch((error) => {
      if (!this.#work.signal.aborted) throw error;
    });
  }

  stop() {
    this.#work.abort();
  }

  /**
   * @param {number} number It is 0 for the newest.
   * @returns {Promise<Event | undefined>}
   */
  async at(number) {
    const hours = this.#hours;
    const entry = hours[firstWhere(hours.length, (at) => (hours[at]?.before ?? 0) > number) - 1];
    return entry && (await this.#events.get(entry.hour)).at(entry.before - number - 1);
  }

  /** @param {() => void} onChange */
  async #count(onChange) {
    const within = this.#within;
    for await (const { hour, events, unsearched } of this.#search.walk(
      within,
      -1,
      this.#work.signal,
    )) {
      if (events.length > 0) {
        // The first hours are in sight, and the later ones must not push them out.
        if (this.#hours.length < KEPT_HOURS) this.#events.put(hour, events);
        this.#hours.push({ hour, before: this.count });
      }
      this.count += events.length;
      this.unsearched.add(unsearched, within);
      this.reached = hour;
      onChange();
    }
    await this.#search.addMissing(this.unsearched, within);
    this.isComplete = true;
    onChange();
  }
}
