// A month at a time, with the days that have footage.

import { ONLY } from "./camera.js";
import { find, setText, withText } from "./dom.js";
import { DAY, END_OF_TIME, dayOf, readingOf } from "./time.js";

const MONTH_NAME = new Intl.DateTimeFormat("en", {
  month: "long",
  year: "numeric",
  timeZone: "UTC",
});

/** A day's label begins with the number that its button shows, for those who speak to their computer. */
const DAY_NAME = new Intl.DateTimeFormat("en-GB", { dateStyle: "long", timeZone: "UTC" });

const WEEKDAYS = ["Mo", "Tu", "We", "Th", "Fr", "Sa", "Su"];

/** @type {Record<string, number>} By how many days each key moves the focus. */
const MOVES = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -7, ArrowDown: 7 };

/**
 * The first of a month. Like every day here it is the midnight of a wall clock.
 * @param {number} day
 * @param {number} monthsLater
 * @returns {number}
 */
function monthOf(day, monthsLater) {
  const date = new Date(day);
  return Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + monthsLater);
}

export class Calendar {
  #dialog = find("#calendar", HTMLDialogElement);
  #days = find("#days", HTMLElement);
  #state;
  #player;
  #month = 0;

  /**
   * @param {import("./state.js").State} state
   * @param {import("./player.js").Player} player
   */
  constructor(state, player) {
    this.#state = state;
    this.#player = player;
    for (const button of this.#dialog.querySelectorAll("[data-months]")) {
      const months = Number(button.getAttribute("data-months"));
      button.addEventListener("click", () => this.#show(monthOf(this.#month, months)));
    }
    this.#days.addEventListener("keydown", (event) => {
      const days = MOVES[event.key];
      if (!days || !(event.target instanceof HTMLButtonElement)) return;
      event.preventDefault();
      this.#focus(Date.parse(event.target.value) + days * DAY);
    });
  }

  open() {
    const today = Date.parse(this.#state.zone.reading(this.#state.time).date);
    this.#dialog.showModal();
    this.#show(monthOf(today, 0));
    this.#focus(today);
  }

  /** @param {number} day */
  #focus(day) {
    if (monthOf(day, 0) !== this.#month) this.#show(monthOf(day, 0));
    this.#button(readingOf(day).date)?.focus();
  }

  /** @param {number} month */
  #show(month) {
    if (month < 0 || month > END_OF_TIME) return;
    this.#month = month;
    setText(find("#month", HTMLElement), MONTH_NAME.format(month));
    const now = this.#state.zone.reading(this.#state.time);
    this.#days.replaceChildren(...WEEKDAYS.map((name) => withText("span", name)));
    for (let day = month; day < monthOf(month, 1); day += DAY) {
      const { date } = readingOf(day);
      const button = withText("button", String(Number(date.slice(-2))));
      button.setAttribute("value", date);
      button.setAttribute("aria-label", DAY_NAME.format(day));
      if (date === now.date) button.setAttribute("aria-current", "date");
      button.style.gridColumn = String(new Date(day).getUTCDay() || 7);
      button.addEventListener("click", () => {
        this.#dialog.close();
        this.#player.seekDay(date, now.clock);
      });
      this.#days.append(button);
    }
    const note = find("#calendar-note", HTMLElement);
    setText(note, "");
    for (const camera of this.#state.shown) {
      const failure = `The days of ${camera.inSentence} could not be read. `;
      this.#markFootage(camera, month).catch(() => month === this.#month && note.append(failure));
    }
  }

  /**
   * @param {import("./camera.js").Camera} camera
   * @param {number} month
   */
  async #markFootage(camera, month) {
    for (const day of await camera.days.get(ONLY)) {
      if (day < dayOf(month) - 1 || day > dayOf(monthOf(month, 1))) continue;
      const extents = await camera.extents.get(day);
      if (month !== this.#month) return;
      for (const time of extents.flatMap(({ first, last }) => [first, last])) {
        const { date } = this.#state.zone.reading(time);
        this.#button(date)?.classList.add("has-footage");
        const label = `${DAY_NAME.format(Date.parse(date))}, has footage`;
        this.#button(date)?.setAttribute("aria-label", label);
      }
    }
  }

  /**
   * @param {string} date
   * @returns {HTMLElement | null}
   */
  #button(date) {
    return this.#days.querySelector(`[value="${date}"]`);
  }
}
