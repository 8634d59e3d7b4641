// The Events panel: its filters, its count, and the search that follows whatever narrows it.

import { Cards } from "./cards.js";
import { blurAfterPointer, find, setAttribute, setText, withText } from "./dom.js";
import { EventList } from "./event-list.js";
import { filtersOf } from "./events.js";
import { INDEX_HINT } from "./reader.js";
import { HOUR, SECOND, clamp } from "./time.js";
import { CAUSE_WORDS, undatedText } from "./unsearched.js";

/** While the timeline or a region is being dragged, a new search waits for this many milliseconds of rest. */
const SETTLE = 200;

/** A search that is under way is shown this often, once it has found enough to fill any screen. */
const DRAW_EVERY = 100;
const SCREENFUL = 60;

/** The list of what was not searched has the newest stretches, and counts the others. */
const MOST_LISTED = 100;

export class Panel {
  #element = find("#events", HTMLElement);
  #state;
  #player;
  #cards;
  /** @type {EventList | undefined} */
  #list;
  /** All that the list depends on. It is empty while there is none. */
  #wanted = "";
  #searchTimer = 0;
  #drawTimer = 0;
  #takesFocus = false;
  /** The texts of the omissions that are listed. */
  #omissions = "";

  /**
   * @param {import("./state.js").State} state
   * @param {import("./player.js").Player} player
   * @param {import("./timeline.js").Timeline} timeline
   */
  constructor(state, player, timeline) {
    this.#state = state;
    this.#player = player;
    this.#cards = new Cards(state, ({ camera, first, last }) => {
      player.pause();
      player.seek(first);
      state.enlargeForEvent(camera);
      state.set({ marks: { start: first, end: last } });
    });
    for (const button of this.#element.querySelectorAll("[data-days]")) {
      const days = Number(button.getAttribute("data-days"));
      button.addEventListener("click", () => timeline.showDays(days, state.time));
    }
    this.#bindFilters();
    state.listen(() => this.#update());
  }

  /** @param {boolean} byKey Then the first event gets the focus. */
  toggle(byKey) {
    const showsEvents = !this.#state.showsEvents;
    this.#takesFocus = byKey && showsEvents;
    const hasFocus = this.#element.contains(document.activeElement);
    if (hasFocus) find('#controls [data-command="events"]', HTMLElement).focus();
    this.#state.set({ showsEvents });
  }

  #bindFilters() {
    const state = this.#state;
    const triggers = find("#event-triggers", HTMLSelectElement);
    const least = find("#event-least", HTMLInputElement);
    triggers.addEventListener("change", () => state.set({ triggers: Number(triggers.value) }));
    blurAfterPointer(triggers);
    least.addEventListener("input", () =>
      state.set({ least: Math.max(0, Number(least.value) * SECOND || 0) }),
    );
    state.listen(() => {
      if (triggers.value !== String(state.triggers)) triggers.value = String(state.triggers);
      if (document.activeElement !== least) least.value = String(state.least / SECOND);
    });
  }

  /** @returns {{ query: import("./events.js").Query, within: import("./hour.js").Stretch }} */
  get #asked() {
    const { start, span } = this.#state.period;
    const within = { first: Math.floor(start), last: Math.ceil(start + span) - 1 };
    return { query: this.#state.eventQuery, within };
  }

  #update() {
    const state = this.#state;
    this.#element.hidden = !state.showsEvents;
    const { within, query } = this.#asked;
    const parts = [within.first, within.last, ...filtersOf(query), query.least, state.retries];
    const isReady = state.showsEvents && Number.isFinite(within.first) && !state.isFitting;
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
    const { reader, period } = this.#state;
    const count = list?.count ?? 0;
    let text = `${count.toLocaleString("en")} ${count === 1 ? "event" : "events"}`;
    if (list?.unsearched.hasUnreadable)
      text = `${count > 0 ? text : "No events"} in what could be read`;
    if (!list?.isComplete) {
      const end = period.start + period.span;
      const share = list?.reached === undefined ? 0 : (end - list.reached * HOUR) / period.span;
      text += ` so far, ${Math.floor(100 * clamp(share, 0, 0.99))} % searched`;
    }
    setAttribute(this.#element, "aria-busy", this.#state.showsEvents && !list?.isComplete);
    setText(find("#event-count", HTMLElement), text);
    setText(find("#event-scope", HTMLElement), this.#scope());
    setText(
      find("#event-note", HTMLElement),
      !list?.isComplete && reader.pace === "slow" ? INDEX_HINT : "",
    );
    this.#drawOmissions(list?.unsearched);
    if (list) this.#cards.update();
    if (this.#takesFocus && (count > 0 || list?.isComplete)) {
      this.#takesFocus = false;
      this.#cards.focus();
    }
  }

  /** @returns {string} The cameras, the time and the filters that the list is of. */
  #scope() {
    const { cameras, zone } = this.#state;
    const { query, within } = this.#asked;
    if (!Number.isFinite(within.first)) return "";
    const names = query.cameras.map((camera) => camera.inSentence).join(", ");
    const whose =
      query.cameras.length === cameras.length && cameras.length > 1 ? "All cameras" : names;
    const filters = filtersOf(query).join(" ");
    return `${whose}, ${zone.spanText(within)}${filters && `, only events ${filters}`}`;
  }

  /** @param {import("./unsearched.js").Unsearched | undefined} unsearched */
  #drawOmissions(unsearched) {
    const { zone } = this.#state;
    const stretches = unsearched?.stretches ?? [];
    const unlisted = Math.max(0, stretches.length - MOST_LISTED);
    const rows = [
      ...stretches.slice(0, MOST_LISTED).map((one) => ({ ...one, when: zone.spanText(one) })),
      ...(unsearched?.undated ?? []).map((one) => ({
        ...one,
        first: undefined,
        when: undatedText(one.files),
      })),
    ].map((row) => ({
      ...row,
      text: `${row.camera.inSentence}: ${CAUSE_WORDS[row.cause]}, ${row.when}`,
    }));
    const texts = [unlisted, ...rows.map(({ text }) => text)].join("\n");
    if (texts === this.#omissions) return;
    this.#omissions = texts;
    const items = rows.map(({ camera, first, text }) => {
      if (first === undefined) return withText("li", text);
      const button = withText("button", text);
      button.addEventListener("click", () => {
        this.#player.pause();
        this.#player.seek(first);
        this.#state.enlargeForEvent(camera);
      });
      const item = document.createElement("li");
      item.append(button);
      return item;
    });
    if (unlisted > 0)
      items.push(withText("li", `and ${unlisted} earlier. Search a shorter time to see those.`));
    setText(
      find("#unsearched-title", HTMLElement),
      `Not searched\u00A0(${rows.length + unlisted})`,
    );
    const element = find("#unsearched", HTMLElement);
    element.hidden = rows.length === 0;
    find("ul", HTMLElement, element).replaceChildren(...items);
    find('[data-command="retry"]', HTMLElement, element).hidden = !unsearched?.hasUnreadable;
  }
}
