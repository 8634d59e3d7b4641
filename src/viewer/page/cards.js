// The scrolling grid of events. Only the cards that are in sight exist.

import { Card } from "./card.js";
import { find, setAttribute } from "./dom.js";
import { clamp } from "./time.js";

/** A card is at least this wide in a narrow panel and in a wide one, in pixels. */
const LEAST_WIDTH = { narrow: 140, wide: 210 };
const WIDE_PANEL = 640;

/** Its picture is this part of its width high, and its two lines of text take these pixels. */
const PICTURE_HEIGHT = 0.58;
const TEXT_HEIGHT = 46;

export class Cards {
  #scroller = find("#event-scroller", HTMLElement);
  #element = find("#event-cards", HTMLElement);
  #state;
  #onChoice;
  /** @type {import("./event-list.js").EventList | undefined} */
  #list;
  /** @type {Map<number, Card>} By the number of its event. */
  #cards = new Map();
  /** The card that Tab and the arrow keys start from. */
  #current = 0;

  /**
   * @param {import("./state.js").State} state
   * @param {(event: import("./events.js").Event) => void} onChoice
   */
  constructor(state, onChoice) {
    this.#state = state;
    this.#onChoice = onChoice;
    this.#scroller.addEventListener("scroll", () => this.update());
    this.#scroller.addEventListener("keydown", (event) => this.#onKey(event));
    new ResizeObserver(() => this.update()).observe(this.#scroller);
  }

  /** @param {import("./event-list.js").EventList | undefined} list */
  show(list) {
    this.#list = list;
    this.#current = 0;
    this.#keepOnly(0, 0);
    this.#scroller.scrollTop = 0;
    this.update();
  }

  /** Puts the focus on the current card, if there is one yet. */
  focus() {
    this.#cards.get(this.#current)?.button.focus({ preventScroll: true });
  }

  update() {
    const list = this.#list;
    const { columns, height } = this.#layout();
    const count = list?.count ?? 0;
    this.#element.style.height = `${Math.ceil(count / columns) * height}px`;
    const { scrollTop, clientHeight } = this.#scroller;
    const first = Math.floor(scrollTop / height) * columns;
    const end = Math.min(count, Math.ceil((scrollTop + clientHeight) / height) * columns);
    this.#keepOnly(first, end);
    if (!list || first >= end) return;
    this.#current = clamp(this.#current, first, end - 1);
    const { start, end: markedEnd } = this.#state.marks;
    for (let number = end - 1; number >= first; number--) {
      const { element, button, event } = this.#cards.get(number) ?? this.#add(number, list);
      element.style.width = `${100 / columns}%`;
      element.style.height = `${height}px`;
      element.style.left = `${(100 * (number % columns)) / columns}%`;
      element.style.top = `${Math.floor(number / columns) * height}px`;
      setAttribute(element, "aria-setsize", String(list.isComplete ? count : -1));
      setAttribute(
        button,
        "aria-current",
        event !== undefined && event.first === start && event.last === markedEnd,
      );
      button.tabIndex = number === this.#current ? 0 : -1;
    }
  }

  /** @returns {{ columns: number, height: number }} */
  #layout() {
    const width = this.#element.clientWidth;
    const least = width < WIDE_PANEL ? LEAST_WIDTH.narrow : LEAST_WIDTH.wide;
    const columns = Math.max(1, Math.floor(width / least));
    return { columns, height: Math.round((width / columns) * PICTURE_HEIGHT) + TEXT_HEIGHT };
  }

  /**
   * Cards are added from the last to the first, so that the document has them in order.
   * @param {number} number
   * @param {import("./event-list.js").EventList} list
   * @returns {Card}
   */
  #add(number, list) {
    const card = new Card(this.#onChoice);
    card.element.setAttribute("aria-posinset", String(number + 1));
    card.element.setAttribute("aria-busy", "true");
    card.button.addEventListener("focus", () => (this.#current = number));
    this.#element.insertBefore(card.element, this.#cards.get(number + 1)?.element ?? null);
    this.#cards.set(number, card);
    list.at(number).then((event) => {
      card.element.removeAttribute("aria-busy");
      if (event && card.element.isConnected) card.show(event, this.#state.zone);
      else if (!event) card.showFailure();
    });
    return card;
  }

  /**
   * @param {number} first
   * @param {number} end
   */
  #keepOnly(first, end) {
    for (const [number, card] of this.#cards) {
      if (number >= first && number < end) continue;
      card.stop();
      card.element.remove();
      this.#cards.delete(number);
    }
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    const { columns, height } = this.#layout();
    const scroller = this.#scroller;
    const page = columns * Math.max(1, Math.floor(scroller.clientHeight / height));
    /** @type {Record<string, number>} */
    const moves = {
      ArrowLeft: -1,
      ArrowRight: 1,
      ArrowUp: -columns,
      ArrowDown: columns,
      PageUp: -page,
      PageDown: page,
      Home: -Infinity,
      End: Infinity,
    };
    const move = moves[event.key];
    if (!move || !this.#list?.count || event.altKey) return;
    event.preventDefault();
    event.stopPropagation();
    this.#current = clamp(this.#current + move, 0, this.#list.count - 1);
    const top = Math.floor(this.#current / columns) * height;
    scroller.scrollTop = clamp(scroller.scrollTop, top + height - scroller.clientHeight, top);
    this.update();
    this.focus();
  }
}
