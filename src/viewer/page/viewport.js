// What mouse and fingers do on a tile's picture: enlarge it, zoom and pan, and drag out a region.

import { COLUMNS, LETTERS, ROWS, between } from "./cells.js";
import { find, withText, zoomOf } from "./dom.js";
import { onGestures, pointOf } from "./gestures.js";
import { clamp } from "./time.js";
import { Zoom } from "./zoom.js";

/** @typedef {import("./gestures.js").Drag} Drag */
/** @typedef {import("./gestures.js").Point} Point */

export class Viewport {
  #picture;
  #camera;
  #state;

  /**
   * @param {HTMLElement} frame
   * @param {HTMLElement} picture
   * @param {import("./camera.js").Camera} camera
   * @param {import("./state.js").State} state
   */
  constructor(frame, picture, camera, state) {
    this.#picture = picture;
    this.#camera = camera;
    this.#state = state;
    this.zoom = new Zoom(frame, picture);
    const numbers = Array.from({ length: ROWS }, (_, row) => String(row + 1));
    find(".columns", HTMLElement, picture).append(
      ...[...LETTERS].map((one) => withText("span", one)),
    );
    find(".rows", HTMLElement, picture).append(...numbers.map((one) => withText("span", one)));
    onGestures(frame, {
      click: (at) => {
        if (state.isDrawingRegion) this.#drawRegion(at).end();
        else if (this.zoom.scale === 1) state.toggleLarge(camera);
      },
      drag: (start) => this.#drag(start),
      pinch: (factor, at) => this.magnify(factor, at),
    });
    /** @param {WheelEvent} event */
    const onWheel = (event) => {
      if (!this.mayZoom) return;
      event.preventDefault();
      this.magnify(zoomOf(event), pointOf(event));
    };
    frame.addEventListener("wheel", onWheel, { passive: false });
  }

  /** @returns {boolean} Whether the camera is enlarged, or the only one. */
  get mayZoom() {
    const { leading } = this.#state;
    return leading.length === 1 && leading[0] === this.#camera;
  }

  /**
   * @param {number} factor
   * @param {Point} [at]
   */
  magnify(factor, at) {
    if (this.mayZoom) this.zoom.by(factor, at);
  }

  /**
   * A mouse draws a region unless there is something to pan. A finger does so only when asked to.
   * @param {PointerEvent} start
   * @returns {Drag}
   */
  #drag(start) {
    const isPlainMouse = start.pointerType === "mouse" && this.zoom.scale === 1;
    if (this.#state.isDrawingRegion || start.shiftKey || isPlainMouse) {
      return this.#drawRegion(pointOf(start));
    }
    return { move: (to, from) => this.zoom.pan(to.x - from.x, to.y - from.y) };
  }

  /**
   * @param {Point} start
   * @returns {Required<Drag>}
   */
  #drawRegion(start) {
    const corner = this.#cellAt(start);
    /** @param {Point} to */
    const move = (to) => {
      const cells = between(corner, this.#cellAt(to));
      this.#state.set({ region: { cells, camera: this.#camera }, isDrawingRegion: true });
    };
    move(start);
    return { move, end: () => this.#state.set({ isDrawingRegion: false }) };
  }

  /**
   * @param {Point} point
   * @returns {import("./cells.js").Cell}
   */
  #cellAt({ x, y }) {
    const box = this.#picture.getBoundingClientRect();
    return {
      column: clamp(Math.floor(((x - box.x) / box.width) * COLUMNS), 0, COLUMNS - 1),
      row: clamp(Math.floor(((y - box.y) / box.height) * ROWS), 0, ROWS - 1),
    };
  }
}
