// Finds events. `events.rs` defines them, and each hour's overview has its own. What is left for the page is
// to join them across hours, and to narrow them to a region or to triggers. A test holds both to the answers
// of `sdjfs events`.

import { Cache } from "./cache.js";
import { ONLY } from "./camera.js";
import { countOf } from "./cells.js";
import { triggerText } from "./hour.js";
import { DAY, HOUR, dayOf, durationText, hourOf } from "./time.js";
import { Unsearched } from "./unsearched.js";

/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {import("./hour.js").Piece} Piece */
/** @typedef {import("./hour.js").Stretch} Stretch */
/** @typedef {import("./time.js").Direction} Direction */
/** @typedef {Piece & { camera: Camera }} Event */

/**
 * @typedef {object} Query
 * @property {Camera[]} cameras
 * @property {import("./cells.js").Cells} [cells] Only frames with motion there count.
 * @property {number} triggers Only frames with one of these inputs count, unless it is 0.
 * @property {number} least An event must last for so many milliseconds.
 * @property {number} pause The longest within an event.
 */

/**
 * @typedef {object} Stop An hour on a search's way that has footage, or has lost it.
 * @property {number} hour
 * @property {Event[]} events Those that begin in it, in order of time.
 * @property {import("./unsearched.js").Omission[]} unsearched
 */

export const ANY_TRIGGER = 0b1111;

/** An event is joined from its own hour and both neighbours. */
const KEPT_HOURS = 4;

export class Search {
  #query;
  /** @type {Map<Camera, Cache<Piece[]>>} By hour. */
  #pieces = new Map();

  /** @param {Query} query */
  constructor(query) {
    this.#query = query;
    for (const camera of query.cameras) {
      this.#pieces.set(
        camera,
        new Cache(
          KEPT_HOURS,
          (hour) => this.#readPieces(camera, hour),
          () => {},
        ),
      );
    }
  }

  /**
   * Goes through all cameras together, so that one with nothing to find is not read to its end.
   * @param {Stretch} within
   * @param {Direction} direction
   * @param {AbortSignal} [signal]
   * @returns {AsyncGenerator<Stop>}
   */
  async *walk(within, direction, signal) {
    const { cameras } = this.#query;
    // `addMissing` tells of a list that cannot be read.
    const lists = await Promise.all(cameras.map((camera) => camera.days.get(ONLY).catch(() => [])));
    const days = new Set(lists.flat());
    const wanted = [...days].filter(
      (day) => day >= dayOf(within.first) && day <= dayOf(within.last),
    );
    for (const day of wanted.sort((a, b) => (a - b) * direction)) {
      const first = hourOf(Math.max(day * DAY, within.first));
      const last = hourOf(Math.min((day + 1) * DAY - 1, within.last));
      for (let step = 0; step <= last - first; step++) {
        const stop = await this.stopAt(direction > 0 ? first + step : last - step, within);
        signal?.throwIfAborted();
        yield stop;
      }
    }
  }

  /**
   * The first hour `within` also gets the events that reach into it.
   * @param {number} hour
   * @param {Stretch} within
   * @returns {Promise<Stop>}
   */
  async stopAt(hour, within) {
    /** @type {Stop} */
    const stop = { hour, events: [], unsearched: [] };
    const { cells, triggers } = this.#query;
    /** @type {(blank: import("./blanks.js").Blank) => boolean} Headers without motion still have triggers. */
    const matters = ({ cause }) => cause !== "unjudged" || cells !== undefined || triggers === 0;
    /** @param {Camera} camera */
    const look = async (camera) => {
      try {
        const glance = await camera.glance(hour);
        if (!glance) return [];
        stop.unsearched.push(
          ...glance.blanks.filter(matters).map((blank) => ({ ...blank, camera })),
        );
        return await this.#eventsOf(camera, hour, hour === hourOf(within.first));
      } catch {
        stop.unsearched.push({
          camera,
          cause: "unreadable",
          first: hour * HOUR,
          last: (hour + 1) * HOUR - 1,
        });
        return [];
      }
    };
    /** @type {(event: Event) => boolean} */
    const isWanted = ({ first, last }) =>
      last - first >= this.#query.least && last >= within.first && first <= within.last;
    const events = (await Promise.all(this.#query.cameras.map(look))).flat();
    stop.events = events.filter(isWanted).sort((a, b) => a.first - b.first);
    return stop;
  }

  /**
   * The event that begins next behind `time`, or last before it, and what was passed over on the way.
   * @param {number} time
   * @param {Direction} direction
   * @param {import("./find.js").Errand} errand
   * @returns {Promise<{ event?: Event, caveat: string }>}
   */
  async nearest(time, direction, { signal, onHour }) {
    const within = direction > 0 ? { first: time, last: Infinity } : { first: 0, last: time };
    const unsearched = new Unsearched();
    let event;
    let passed = within;
    for await (const stop of this.walk(within, direction, signal)) {
      onHour?.(stop.hour);
      const beyond = stop.events.filter(({ first }) => (first - time) * direction > 0);
      event = beyond.at(direction > 0 ? 0 : -1);
      if (event) passed = { first: Math.min(time, event.first), last: Math.max(time, event.first) };
      unsearched.add(stop.unsearched, passed);
      if (event) break;
    }
    await this.addMissing(unsearched, passed);
    // A destroyed file of unknown time matters only once nothing else is left.
    if (event) unsearched.undated = unsearched.undated.filter(({ cause }) => cause !== "lost");
    return { event, caveat: unsearched.sentence };
  }

  /**
   * Adds what no hour tells of: the files that gave no frame, and the cameras whose lists cannot be read.
   * @param {Unsearched} unsearched
   * @param {Stretch} within
   */
  async addMissing(unsearched, within) {
    /** @param {Camera} camera */
    const add = async (camera) => {
      try {
        const [{ blanks, undated }] = await Promise.all([
          camera.missing.get(ONLY),
          camera.days.get(ONLY),
        ]);
        unsearched.add(
          blanks.map((blank) => ({ ...blank, camera })),
          within,
        );
        for (const cause of /** @type {const} */ (["lost", "unreadable"])) {
          if (undated[cause] > 0) unsearched.undated.push({ camera, cause, files: undated[cause] });
        }
      } catch {
        unsearched.add([{ ...within, camera, cause: "unreadable" }], within);
      }
    };
    await Promise.all(this.#query.cameras.map(add));
  }

  /**
   * @param {Camera} camera
   * @param {number} hour
   * @param {boolean} takesEarlier Whether it takes an event that has begun in an earlier hour.
   * @returns {Promise<Event[]>}
   */
  async #eventsOf(camera, hour, takesEarlier) {
    const pieces = [...(await this.#piecesOf(camera, hour))];
    const [head] = pieces;
    const before = head && (await this.#neighbour(camera, hour, head, -1));
    if (before && takesEarlier) pieces[0] = await this.#extended(camera, hour, head, -1);
    else if (before) pieces.shift();
    const tail = pieces.pop();
    if (tail) pieces.push(await this.#extended(camera, hour, tail, 1));
    return pieces.map((piece) => ({ ...piece, camera }));
  }

  /**
   * Joins a piece of `hour` with all that go on from it in this direction.
   * @param {Camera} camera
   * @param {number} hour
   * @param {Piece} piece
   * @param {Direction} direction
   * @returns {Promise<Piece>}
   */
  async #extended(camera, hour, piece, direction) {
    const next = await this.#neighbour(camera, hour, piece, direction);
    if (!next) return piece;
    const joined = direction > 0 ? this.#joined(piece, next) : this.#joined(next, piece);
    return this.#extended(camera, hour + direction, joined, direction);
  }

  /**
   * The piece of the next hour in this direction that belongs to the same event, if there is one.
   * @param {Camera} camera
   * @param {number} hour
   * @param {Piece} piece
   * @param {Direction} direction
   * @returns {Promise<Piece | undefined>}
   */
  async #neighbour(camera, hour, piece, direction) {
    const { pause } = this.#query;
    if (hourOf(direction > 0 ? piece.last + pause : piece.first - pause) === hour) return undefined;
    // An hour that cannot be read says so when its own turn comes.
    const pieces = await this.#piecesOf(camera, hour + direction).catch(() => []);
    const next = pieces.at(direction > 0 ? 0 : -1);
    const gap = next && (direction > 0 ? next.first - piece.last : piece.first - next.last);
    return gap !== undefined && gap <= pause ? next : undefined;
  }

  /**
   * @param {Piece} earlier
   * @param {Piece} later
   * @returns {Piece}
   */
  #joined(earlier, later) {
    const region = this.#query.cells?.bits ?? -1n;
    const isBetter = countOf(later.cells & region) > countOf(earlier.cells & region);
    return {
      ...(isBetter ? later : earlier),
      first: earlier.first,
      last: later.last,
      frames: earlier.frames + later.frames,
      triggers: earlier.triggers | later.triggers,
    };
  }

  /**
   * @param {Camera} camera
   * @param {number} hour
   * @returns {Promise<Piece[]>}
   */
  async #piecesOf(camera, hour) {
    return (await this.#pieces.get(camera)?.get(hour)) ?? [];
  }

  /**
   * @param {Camera} camera
   * @param {number} hour
   * @returns {Promise<Piece[]>}
   */
  async #readPieces(camera, hour) {
    const { cells, triggers, pause } = this.#query;
    /** @type {(mark: import("./hour.js").Mark) => boolean} */
    const counts = (mark) =>
      (cells === undefined || (mark.cells & cells.bits) !== 0n) &&
      (triggers === 0 || (mark.triggers & triggers) !== 0);
    if (!(await camera.glance(hour))?.marks.some(counts)) return [];
    if (cells === undefined && triggers === 0) return (await camera.overviews.borrow(hour)).events;

    const frames = await camera.details.borrow(hour);
    /** @type {Piece[]} */
    const pieces = [];
    for (const [position, mark] of frames.marks) {
      if (!counts(mark)) continue;
      // Making a frame's URL is slow, so the position stands in for it until the picture is chosen.
      const piece = {
        ...mark,
        first: mark.time,
        last: mark.time,
        frames: 1,
        url: String(position),
      };
      const open = pieces.at(-1);
      if (open && piece.first - open.last <= pause)
        pieces[pieces.length - 1] = this.#joined(open, piece);
      else pieces.push(piece);
    }
    return pieces.map((piece) => ({ ...piece, url: frames.at(Number(piece.url))?.url ?? "" }));
  }
}

/**
 * What narrows a query besides its cameras, as in "in C2:F5", "with trigger 2" and "of at least 20 s".
 * @param {Query} query
 * @returns {string[]}
 */
export function filtersOf({ cells, triggers, least }) {
  const filters = [];
  if (cells) filters.push(`in ${cells.text}`);
  if (triggers)
    filters.push(`with ${triggers === ANY_TRIGGER ? "a trigger" : triggerText(triggers)}`);
  if (least) filters.push(`of at least ${durationText(least)}`);
  return filters;
}
