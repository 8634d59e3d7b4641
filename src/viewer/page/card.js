// One event in the panel: its picture with the motion cells, and what it was. Pointing at it plays it.

import { outline } from "./cells.js";
import { copyOf, find, setAttribute, setText } from "./dom.js";
import { frameUpTo } from "./find.js";
import { triggerText } from "./hour.js";
import { Picture } from "./picture.js";
import { SECOND, durationText, offsetText } from "./time.js";

/** @typedef {import("./events.js").Event} Event */

/** A longer event is played faster, so that it takes this long. The last frame then rests for a moment. */
const LONGEST_PREVIEW = 6 * SECOND;
const REST = SECOND / 2;

export class Card {
  element = copyOf("#card");
  button = find("button", HTMLButtonElement, this.element);
  /** @type {Event | undefined} */
  event;

  /** @type {AbortController | undefined} */
  #playing;

  /** @param {(event: Event) => void} onChoice */
  constructor(onChoice) {
    const { button } = this;
    button.addEventListener("click", () => this.event && onChoice(this.event));
    button.addEventListener("pointerenter", () => this.#play());
    button.addEventListener("focus", () => button.matches(":focus-visible") && this.#play());
    for (const type of ["pointerleave", "blur"]) button.addEventListener(type, () => this.stop());
  }

  /**
   * @param {Event} event
   * @param {import("./time.js").Zone} zone
   */
  show(event, zone) {
    this.event = event;
    const { date, clock } = zone.reading(event.first);
    setText(this.#part(".camera"), event.camera.title);
    const offset = zone.occursTwice(event.first)
      ? ` ${offsetText(zone.offsetAt(event.first))}`
      : "";
    setText(this.#part("time"), `${date} ${clock.slice(0, 8)}${offset}`);
    this.#part("time").classList.toggle("has-offset", offset !== "");
    setText(
      this.#part(".length"),
      event.frames > 1 ? durationText(event.last - event.first) : "1 frame",
    );
    setText(this.#part(".has-trigger"), triggerText(event.triggers));
    setAttribute(find(".motion", SVGElement, this.element), "d", outline(event.cells));

    const image = new Image();
    const box = this.#part(".picture");
    image.onload = () =>
      box.style.setProperty("--aspect", String(image.naturalWidth / image.naturalHeight));
    image.onerror = () => (image.alt = "This frame could not be loaded");
    Object.assign(image, { alt: "", draggable: false, src: event.url });
    box.prepend(image);
  }

  showFailure() {
    setText(this.#part("time"), "Could not be read");
  }

  stop() {
    this.#playing?.abort();
    this.#playing = undefined;
    this.#part(".preview").replaceChildren();
  }

  async #play() {
    const { event } = this;
    if (!event || this.#playing) return;
    const { signal } = (this.#playing = new AbortController());
    // A box of its own, so that a frame which arrives after the end is never seen.
    const box = this.#part(".preview").appendChild(document.createElement("span"));
    const picture = new Picture(box, () => picture.image?.setAttribute("alt", ""));
    const length = event.last - event.first;
    const speed = Math.max(1, length / LONGEST_PREVIEW);
    const start = performance.now();
    while (!signal.aborted) {
      const played = (performance.now() - start) % (length / speed + REST);
      const time = Math.min(event.first + played * speed, event.last);
      picture.want(await frameUpTo([event.camera], time, { mostHours: 2, onError: () => {} }), []);
      await new Promise(requestAnimationFrame);
    }
  }

  /**
   * @param {string} selector
   * @returns {HTMLElement}
   */
  #part(selector) {
    return find(selector, HTMLElement, this.element);
  }
}
