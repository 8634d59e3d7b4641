// Keeps the address and the state in step.

import { fragmentOf, parseAddress } from "./address.js";
import { SECOND } from "./time.js";

/** Browsers allow only so many changes of the address a second. */
const WRITE_EVERY = 400;

export class Link {
  #state;
  #player;
  #timeline;
  /** @type {number | undefined} */
  #timer;

  /**
   * @param {import("./state.js").State} state
   * @param {import("./player.js").Player} player
   * @param {import("./timeline.js").Timeline} timeline
   */
  constructor(state, player, timeline) {
    this.#timeline = timeline;
    this.#state = state;
    this.#player = player;
    state.listen(() => (this.#timer ??= window.setTimeout(() => this.#write(), WRITE_EVERY)));
    window.addEventListener("hashchange", ({ newURL }) => this.#read(new URL(newURL).hash));
    this.#read(location.hash);
  }

  /** @returns {string} The address of what is on the screen. It names the moment also while that is "now". */
  get url() {
    this.#write();
    return new URL(this.#fragment(true), location.href).href;
  }

  /** @param {string} fragment */
  #read(fragment) {
    const state = this.#state;
    const address = parseAddress(fragment);
    /** @type {(path: string | undefined) => import("./camera.js").Camera | undefined} */
    const named = (path) => state.cameras.find((camera) => camera.path === path);
    const cameras = address.cameras?.map(named) ?? [];
    const known = cameras.filter((camera) => camera !== undefined);
    const [start, end] = (address.marks ?? []).map((mark) => state.zone.parse(mark)[0]);
    state.set({
      marks: (start ?? -Infinity) <= (end ?? Infinity) ? { start, end } : {},
      large: named(address.large),
      isLargeForEvent: false,
      region: address.region && { cells: address.region, camera: named(address.regionCamera) },
      showsEvents: address.events ?? false,
      triggers: address.triggers ?? 0,
      least: (address.least ?? 0) * SECOND,
    });
    state.show(known.length > 0 ? known : state.cameras);

    this.#goTo(address);
    if (known.length < cameras.length) {
      state.set({ message: "The address names a camera that is not here." });
    }
  }

  /** @param {import("./address.js").Address} address */
  #goTo({ time: text, range = [], events }) {
    const state = this.#state;
    const player = this.#player;
    const meanings = state.zone.parse(text ?? "");
    const [start, end] = range.map((edge) => state.zone.parse(edge)[0]);
    const hasRange = start !== undefined && end !== undefined && start < end;
    const time = text === undefined && hasRange ? end : meanings[0];
    player.pause();
    if (time !== undefined) player.seek(time);
    else if (text === "now") player.follow();
    else if (text !== undefined) {
      player.goToEnd(1, "The time in the address was not understood. These are the newest frames.");
    } else {
      // A list of events begins with the newest, and the reader of an export with its first frame.
      const direction = state.isExport && !events ? -1 : 1;
      player.goToEnd(direction);
      if (state.isExport || events) this.#timeline.fit(direction);
    }
    state.set({ meanings });
    if (hasRange) this.#timeline.show(start, end - start);
  }

  #write() {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const { hasTime, isFitting, following } = this.#state;
    if (!hasTime || isFitting) return;
    const fragment = this.#fragment(following === "no");
    if (fragment !== location.hash) history.replaceState(null, "", fragment);
  }

  /**
   * @param {boolean} namesMoment
   * @returns {string}
   */
  #fragment(namesMoment) {
    const { time, shown, cameras, large, isLargeForEvent, region, marks } = this.#state;
    const { showsEvents, period, triggers, least } = this.#state;
    /** @type {(instant: number | undefined) => string} */
    const text = (instant) => (instant === undefined ? "" : new Date(instant).toISOString());
    const edges = [period.start, period.start + period.span].filter(Number.isFinite);
    return fragmentOf({
      time: namesMoment ? text(time) : "now",
      cameras: shown.length < cameras.length ? shown.map((camera) => camera.path) : undefined,
      // In an address, an enlarged camera narrows the search.
      large: isLargeForEvent ? undefined : large?.path,
      region: region?.cells,
      regionCamera: region?.camera?.path,
      marks:
        (marks.start ?? marks.end) === undefined ? undefined : [marks.start, marks.end].map(text),
      events: showsEvents,
      range: edges.length > 0 ? edges.map(text) : undefined,
      triggers,
      least: least / SECOND,
    });
  }
}
