// The tiles, laid out so that all fit and their pictures are as large as they can be.

import { find } from "./dom.js";
import { Tile } from "./tile.js";

/** What a tile needs besides its picture, in pixels. */
const CAPTION_HEIGHT = 36;

/** Beside an enlarged camera, the others share this much of the room, in columns of so many. */
const STRIP = { share: 0.22, length: 5 };

/**
 * @param {number} count
 * @param {{ width: number, height: number }} room
 * @param {number} aspect
 * @returns {number}
 */
export function bestColumns(count, { width, height }, aspect) {
  let best = { columns: 1, width: 0 };
  for (let columns = 1; columns <= count; columns++) {
    const tall = height / Math.ceil(count / columns) - CAPTION_HEIGHT;
    const pictureWidth = Math.min(width / columns, tall * aspect);
    if (pictureWidth > best.width) best = { columns, width: pictureWidth };
  }
  return best.columns;
}

export class Grid {
  /** @type {Tile[]} Of the cameras that are shown. */
  tiles = [];

  #element = find("#grid", HTMLElement);
  #state;
  #player;
  #room = this.#element.getBoundingClientRect();
  #layout = "";
  /** @type {Tile | undefined} */
  #large;

  /**
   * @param {import("./state.js").State} state
   * @param {import("./player.js").Player} player
   */
  constructor(state, player) {
    this.#state = state;
    this.#player = player;
    state.listen(() => this.#update());
    new ResizeObserver(() => {
      this.#room = this.#element.getBoundingClientRect();
      this.#layOut();
      this.#scrollToLarge();
    }).observe(this.#element);
  }

  /** @returns {Tile | undefined} The one that keys for a single picture go to. */
  get leading() {
    const { leading, pinned, region } = this.#state;
    const path = leading.length === 1 ? leading[0]?.path : (pinned?.camera ?? region?.camera?.path);
    return this.tiles.find((tile) => tile.camera.path === path) ?? this.tiles[0];
  }

  /** @returns {boolean} Whether any tile knows what it is to show. */
  get hasLooked() {
    return this.tiles.some((tile) => tile.hasLooked);
  }

  #update() {
    const state = this.#state;
    const isSame = state.shown.every((camera, at) => this.tiles[at]?.camera === camera);
    if (!isSame || state.shown.length !== this.tiles.length) {
      this.tiles = state.shown.map((camera) => this.#tileOf(camera));
      this.#element.replaceChildren(...this.tiles.map((tile) => tile.element));
    }
    this.#element.classList.toggle("shows-cells", state.showsCells);
    this.#element.classList.toggle("draws-region", state.isDrawingRegion);
    for (const tile of this.tiles) tile.update();
    this.#layOut();
    const large = this.tiles.find((tile) => tile.camera === state.large);
    if (large === this.#large) return;
    this.#large = large;
    this.#scrollToLarge();
  }

  /** Beside the panel of a phone, the tiles are a row that is swiped through. */
  #scrollToLarge() {
    if (this.#large) this.#element.scrollLeft = this.#large.element.offsetLeft;
  }

  /**
   * @param {import("./camera.js").Camera} camera
   * @returns {Tile}
   */
  #tileOf(camera) {
    const known = this.tiles.find((tile) => tile.camera === camera);
    return known ?? new Tile(camera, this.#state, this.#player, () => this.#takePicture());
  }

  #takePicture() {
    const frames = [this.leading, ...this.tiles].map((tile) => tile?.picture.frame);
    const frame = frames.find((one) => one !== undefined);
    if (frame) this.#state.zone.recordedOffset = frame.offset;
    this.#state.changed();
  }

  #layOut() {
    const count = this.tiles.length;
    const aspect = this.leading?.aspect ?? 1;
    /** @type {(tracks: number) => string} */
    const equal = (tracks) => `repeat(${tracks}, minmax(0, 1fr))`;
    let mode = "even";
    let template;
    if (this.#state.large && count > 1) {
      const lines = Math.ceil((count - 1) / STRIP.length);
      const along = equal(Math.ceil((count - 1) / lines));
      const across = `minmax(0, ${lines / STRIP.share - lines}fr) ${equal(lines)}`;
      mode = this.#room.width / this.#room.height > aspect ? "beside" : "below";
      template = mode === "beside" ? `${along} / ${across}` : `${across} / ${along}`;
    } else {
      const columns = bestColumns(count, this.#room, this.tiles[0]?.aspect ?? 1);
      template = `${equal(Math.ceil(count / columns) || 1)} / ${equal(columns)}`;
    }
    if (template === this.#layout) return;
    this.#layout = template;
    this.#element.dataset.layout = mode;
    this.#element.style.gridTemplate = template;
  }
}
