// The Events panel: its filters, its count, and the search that follows whatever narrows it.

import { Cards } from "./cards.js";
import { find, setAttribute, setText } from "./dom.js";
import { EventList } from "./event-list.js";
import { INDEX_HINT } from "./reader.js";
import { DAY, HOUR, SECOND, clamp } from "./time.js";

/** While the timeline or a region is being dragged, a new search waits for this many milliseconds of rest. */
const SETTLE = 200;

/** A search that is under way is shown this often, once it has found enough to fill any screen. */
const DRAW_EVERY = 100;
const SCREENFUL = 60;

export class Panel {
  #element = find("#events", HTMLElement);
  #state;
  #cards;
  /** @type {EventList | undefined} */
  #list;
  /** All that the list depends on. It is empty while there is none. */
  #wanted = "";
  #searchTimer = 0;
  #drawTimer = 0;
  #takesFocus = false;

  /**
   * @param {import("./state.js").State} state
   * @param {import("./player.js").Player} player
   * @param {import("./timeline.js").Timeline} timeline
   */
  constructor(state, player, timeline) {
    this.#state = state;
    this.#cards = new Cards(state, ({ camera, first, last }) => {
      player.pause();
      player.seek(first);
      state.set({
        large: state.shown.length > 1 ? camera : undefined,
        marks: { start: first, end: last },
      });
    });
    for (const button of this.#element.querySelectorAll("[data-days]")) {
      const span = Number(button.getAttribute("data-days")) * DAY;
      button.addEventListener("click", () => timeline.fit(span, state.time));
    }
    this.#bindFilters();
    state.listen(() => this.#update());
  }

  /** @param {boolean} byKey Then the first event gets the focus. */
  toggle(byKey) {
    const showsEvents = !this.#state.showsEvents;
    this.#takesFocus = byKey && showsEvents;
    this.#state.set({ showsEvents });
  }

  #bindFilters() {
    const state = this.#state;
    const triggers = find("#event-triggers", HTMLSelectElement);
    const least = find("#event-least", HTMLInputElement);
    triggers.addEventListener("change", () => state.set({ triggers: Number(triggers.value) }));
    least.addEventListener("input", () =>
      state.set({ least: Math.max(0, Number(least.value) * SECOND || 0) }),
    );
    state.listen(() => {
      if (triggers.value !== String(state.triggers)) triggers.value = String(state.triggers);
      if (document.activeElement !== least) least.value = String(state.least / SECOND);
    });
  }

  #update() {
    const state = this.#state;
    this.#element.hidden = !state.showsEvents;
    const { start, span } = state.period;
    const within = { first: Math.floor(start), last: Math.ceil(start + span) };
    const query = state.eventQuery(state.shown);
    const parts = [within.first, within.last, query.cells, query.triggers, query.least];
    const isReady = state.showsEvents && Number.isFinite(start) && !state.isFitting;
    const wanted = isReady ? [...parts, ...query.cameras.map(({ path }) => path)].join() : "";
    if (wanted === this.#wanted) return this.#drawSoon();

    const isFirst = this.#wanted === "";
    this.#wanted = wanted;
    this.#list?.stop();
    this.#list = undefined;
    clearTimeout(this.#searchTimer);
    const search = () => {
      this.#list = isReady ? new EventList(query, within, () => this.#drawSoon()) : undefined;
      this.#cards.show(this.#list);
    };
    if (isFirst || !isReady) search();
    else this.#searchTimer = window.setTimeout(search, SETTLE);
    this.#draw();
  }

  /** The first events are drawn at once. */
  #drawSoon() {
    if (this.#drawTimer || !this.#state.showsEvents) return;
    const isFilling = !this.#list?.isComplete && (this.#list?.count ?? 0) < SCREENFUL;
    this.#drawTimer = window.setTimeout(() => this.#draw(), isFilling ? 0 : DRAW_EVERY);
  }

  #draw() {
    clearTimeout(this.#drawTimer);
    this.#drawTimer = 0;
    const list = this.#list;
    const { region, reader, period } = this.#state;
    const count = list?.count ?? 0;
    let text = `${count.toLocaleString("en")} ${count === 1 ? "event" : "events"}`;
    if (region)
      text += ` in ${region.cells.text}${region.camera ? ` of ${region.camera.inSentence}` : ""}`;
    const notes = [list?.caveat];
    if (!list?.isComplete) {
      const end = period.start + period.span;
      const share = list?.reached === undefined ? 0 : (end - list.reached * HOUR) / period.span;
      text += ` so far, ${Math.floor(100 * clamp(share, 0, 0.99))} % searched`;
      if (reader.pace === "slow") notes.push(INDEX_HINT);
    }
    setAttribute(this.#element, "aria-busy", this.#state.showsEvents && !list?.isComplete);
    setText(find("#event-count", HTMLElement), text);
    setText(find("#event-note", HTMLElement), notes.join(" ").trim());
    if (list) this.#cards.update();
    if (this.#takesFocus && (count > 0 || list?.isComplete)) {
      this.#takesFocus = false;
      this.#cards.focus();
    }
  }
}
