// The picture of one tile. A frame replaces it only once it is decoded, so the picture never flickers
// and its caption is never ahead of it. Frames that are asked for meanwhile are skipped.

/** @typedef {import("./hour.js").Frame} Frame */

/** Loads at a time. A second one hides the round trip to a share. */
const MOST_LOADS = 2;

/** A frame that takes longer than this many milliseconds counts as failed. */
const TIME_LIMIT = 15_000;

export class Picture {
  /** @type {Frame | undefined} The frame on the screen. */
  frame;
  /** @type {HTMLImageElement | undefined} Its picture, unless that failed to load. */
  image;

  #box;
  #onChange;
  /** @type {Frame | undefined} */
  #wanted;
  /** @type {string | undefined} */
  #lastAsked;
  #loads = 0;
  /** Loads are numbered, so that a slow one cannot replace a later frame. */
  #lastNumber = 0;
  #shownNumber = 0;

  /**
   * @param {HTMLElement} box
   * @param {() => void} onChange
   */
  constructor(box, onChange) {
    this.#box = box;
    this.#onChange = onChange;
  }

  /** @returns {boolean} Whether another frame is wanted than is shown. */
  get isBehind() {
    return this.#wanted?.url !== this.frame?.url;
  }

  /** @param {Frame | undefined} frame */
  want(frame) {
    this.#wanted = frame;
    if (frame?.url === this.#lastAsked) return;
    if (frame && this.#loads >= MOST_LOADS) return;
    this.#lastAsked = frame?.url;
    const number = ++this.#lastNumber;
    if (frame) this.#load(frame, number);
    else this.#show(number, undefined, undefined);
  }

  /**
   * @param {Frame} frame
   * @param {number} number
   */
  async #load(frame, number) {
    this.#loads++;
    const image = new Image();
    image.draggable = false;
    image.alt = "";
    // Taking the source away fails the load.
    const timer = setTimeout(() => image.removeAttribute("src"), TIME_LIMIT);
    image.src = frame.url;
    // Decoding ahead can fail for lack of memory, and the picture still show.
    await image.decode().catch(() => {});
    clearTimeout(timer);
    this.#loads--;
    this.#show(number, frame, image.naturalWidth > 0 ? image : undefined);
    this.want(this.#wanted);
  }

  /**
   * @param {number} number
   * @param {Frame | undefined} frame
   * @param {HTMLImageElement | undefined} image
   */
  #show(number, frame, image) {
    if (number < this.#shownNumber) return;
    this.#shownNumber = number;
    this.image?.remove();
    // Or the browser keeps its pixels until it next collects garbage.
    this.image?.removeAttribute("src");
    if (image) this.#box.prepend(image);
    this.frame = frame;
    this.image = image;
    this.#onChange();
  }
}
