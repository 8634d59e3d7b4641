// The picture of one tile. A frame replaces it only once it is loaded, and is decoded for that same
// repaint, so the picture never flickers and its caption is never ahead of it. Frames that are asked
// for while too many are loading are skipped.

/** @typedef {import("./hour.js").Frame} Frame */

/**
 * @typedef {object} Load
 * @property {Frame} frame
 * @property {HTMLImageElement} image
 * @property {"loading" | "loaded" | "failed"} status
 * @property {number} [turn] When it was wanted. One that is loaded ahead has none yet.
 */

/** Loads at a time. Reading a frame can take as long as several frames last. */
const MOST_LOADS = 4;

/** A frame that takes longer than this many milliseconds counts as failed. */
const TIME_LIMIT = 30_000;

export class Picture {
  #box;
  #onChange;
  /** @type {Load | undefined} */
  #shown;
  /** @type {Frame | undefined} */
  #wanted;
  /** @type {Frame[]} */
  #expected = [];
  /** @type {Map<string, Load>} By URL, without the one that is shown. */
  #loads = new Map();
  /** A slow load must not replace a frame that was wanted after it. */
  #turn = 0;
  #shownTurn = 0;

  /**
   * @param {HTMLElement} box
   * @param {() => void} onChange
   */
  constructor(box, onChange) {
    this.#box = box;
    this.#onChange = onChange;
  }

  /** @returns {Frame | undefined} The frame on the screen. */
  get frame() {
    return this.#shown?.frame;
  }

  /** @returns {HTMLImageElement | undefined} Its picture, unless that failed to load. */
  get image() {
    return this.#shown?.status === "loaded" ? this.#shown.image : undefined;
  }

  /** @returns {boolean} Whether another frame is wanted than is shown. */
  get isBehind() {
    return this.#wanted?.url !== this.frame?.url;
  }

  /**
   * @param {Frame | undefined} frame
   * @param {Frame[]} expected Those that will be wanted next.
   */
  want(frame, expected) {
    this.#wanted = frame;
    this.#expected = expected;
    this.#turn++;
    this.#advance();
  }

  /** Loads the frame on the screen again, if that has failed. */
  retry() {
    if (this.#shown?.status === "failed") this.#show(undefined, this.#turn);
  }

  #advance() {
    if (!this.isBehind) this.#shownTurn = this.#turn;
    else if (!this.#wanted) this.#show(undefined, this.#turn);
    else {
      const load = this.#begin(this.#wanted);
      if (load) load.turn = this.#turn;
    }
    for (const frame of this.#expected) this.#begin(frame);

    const ended = [...this.#loads.values()].filter((load) => load.status !== "loading");
    const [latest] = ended.sort((a, b) => (b.turn ?? 0) - (a.turn ?? 0));
    if (latest?.turn && latest.turn > this.#shownTurn) this.#show(latest, latest.turn);
    for (const { frame } of ended) {
      if (!this.#expected.some(({ url }) => url === frame.url)) this.#loads.delete(frame.url);
    }
  }

  /**
   * @param {Frame} frame
   * @returns {Load | undefined} Its load, unless there is no room for another.
   */
  #begin(frame) {
    const known = this.#loads.get(frame.url);
    const loading = [...this.#loads.values()].filter(({ status }) => status === "loading");
    if (known || loading.length >= MOST_LOADS || frame.url === this.frame?.url) return known;

    /** @type {Load} */
    const load = { frame, image: new Image(), status: "loading" };
    /** @param {Load["status"]} status */
    const end = (status) => {
      clearTimeout(timer);
      load.image.onload = load.image.onerror = null;
      load.status = status;
      this.#advance();
    };
    const timer = setTimeout(() => end("failed"), TIME_LIMIT);
    load.image.onload = () => end("loaded");
    load.image.onerror = () => end("failed");
    // Unlike `decode()`, this lets the browser decode no more pixels than the tile has.
    load.image.decoding = "sync";
    load.image.draggable = false;
    load.image.src = frame.url;
    this.#loads.set(frame.url, load);
    return load;
  }

  /**
   * @param {Load | undefined} load
   * @param {number} turn
   */
  #show(load, turn) {
    this.image?.remove();
    this.#shown = load;
    this.#shownTurn = turn;
    if (load) this.#loads.delete(load.frame.url);
    if (this.image) this.#box.prepend(this.image);
    this.#onChange();
  }
}
