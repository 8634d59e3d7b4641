// Magnifies a picture within its frame.

import { clamp } from "./time.js";

/** @typedef {import("./gestures.js").Point} Point */

const MOST_SCALE = 16;

export class Zoom {
  scale = 1;
  /** Of the picture's centre from the frame's, in parts of the picture's plain size. */
  #shift = { x: 0, y: 0 };
  #frame;
  #picture;

  /**
   * @param {HTMLElement} frame
   * @param {HTMLElement} picture
   */
  constructor(frame, picture) {
    this.#frame = frame;
    this.#picture = picture;
  }

  /**
   * @param {number} factor
   * @param {Point} [at] What stays in place; the middle by default.
   */
  by(factor, at) {
    const scale = clamp(this.scale * factor, 1, MOST_SCALE);
    const box = this.#frame.getBoundingClientRect();
    const x = at ? (at.x - box.x - box.width / 2) / this.#picture.offsetWidth : 0;
    const y = at ? (at.y - box.y - box.height / 2) / this.#picture.offsetHeight : 0;
    const growth = scale / this.scale;
    this.scale = scale;
    this.#moveTo(x + (this.#shift.x - x) * growth, y + (this.#shift.y - y) * growth);
  }

  /**
   * @param {number} right In pixels.
   * @param {number} down
   */
  pan(right, down) {
    const { offsetWidth, offsetHeight } = this.#picture;
    this.#moveTo(this.#shift.x + right / offsetWidth, this.#shift.y + down / offsetHeight);
  }

  reset() {
    if (this.scale !== 1) this.by(0);
  }

  /**
   * As far as the picture's edges allow.
   * @param {number} x
   * @param {number} y
   */
  #moveTo(x, y) {
    /** @type {(shift: number, frame: number, picture: number) => number} */
    const limit = (shift, frame, picture) => {
      const most = this.scale > 1 ? Math.max(0, (this.scale - frame / picture) / 2) : 0;
      return most > 0 ? clamp(shift, -most, most) : 0;
    };
    this.#shift = {
      x: limit(x, this.#frame.clientWidth, this.#picture.offsetWidth),
      y: limit(y, this.#frame.clientHeight, this.#picture.offsetHeight),
    };
    const { style } = this.#picture;
    style.translate = `${100 * this.#shift.x}% ${100 * this.#shift.y}%`;
    style.setProperty("--scale", String(this.scale));
    this.#frame.classList.toggle("zoomed", this.scale > 1);
  }
}
