// One camera on the screen: its picture at the moment, or why there is none.

import { causeBehind, causeWithin } from "./blanks.js";
import { outline } from "./cells.js";
import { copyOf, find, setAttribute, setText } from "./dom.js";
import { frameBeyond, frameUpTo, isCurrent } from "./find.js";
import { stampOf, triggerText } from "./hour.js";
import { Picture } from "./picture.js";
import { INDEX_HINT } from "./reader.js";
import { SECOND, durationText, hourOf } from "./time.js";
import { Viewport } from "./viewport.js";

/** @typedef {import("./hour.js").Frame} Frame */

/** Filters can empty many hours in a row. A tile looks through this many for its neighbours. */
const NEARBY = { mostHours: 48 };

/** So many frames are loaded ahead, if each lasts so many milliseconds on the screen. */
const AHEAD = { frames: 3, leastInterval: 30 };

/** A picture that is older than this says by how much. */
const NOTABLE_AGE = 10 * SECOND;

/** A tile that has shown nothing for this long says why. */
const LONG_WAIT = 2 * SECOND;
const FIRST_VISIT = `Loading… A first visit may have to open many recordings. ${INDEX_HINT}`;

/**
 * @typedef {object} Sight What the camera has at one moment.
 * @property {number} time
 * @property {Frame} [last] Up to then.
 * @property {Frame} [next] Only in a gap.
 * @property {"looking" | "gap" | "lost" | "unreadable"} [lack] Why it has no picture, if it has none.
 */

const NOTICES = {
  looking: "Loading…",
  gap: "No footage at this moment",
  lost: "The footage of this moment is lost",
  unreadable: "The footage of this moment could not be read",
};

/** What a tile says while the newest frames are followed. */
const FEED_WARNINGS = { live: "", waiting: "no new frames", unreadable: "could not be read" };

export class Tile {
  element = copyOf("#tile");
  /** Width to height, of the last picture. */
  aspect = 4 / 3;

  #state;
  #onPicture;
  #box = find(".picture", HTMLElement, this.element);
  /** @type {Sight | undefined} */
  #sight;
  #isLooking = false;
  #mustLookAgain = false;
  #hasWaitedLong = false;
  #retries = 0;

  /**
   * @param {import("./camera.js").Camera} camera
   * @param {import("./state.js").State} state
   * @param {import("./player.js").Player} player
   * @param {() => void} onPicture
   */
  constructor(camera, state, player, onPicture) {
    this.camera = camera;
    this.#state = state;
    this.#onPicture = onPicture;
    this.picture = new Picture(this.#box, () => this.#takePicture());
    this.viewport = new Viewport(this.#part(".viewport"), this.#box, camera, state);

    setText(this.#part(".name"), camera.title);
    this.#part(".name").addEventListener("click", () => state.toggleLarge(camera));
    for (const side of /** @type {const} */ (["last", "next"])) {
      this.#part(`.${side}`).addEventListener("click", () => {
        const frame = this.#sight?.[side];
        if (frame) player.seek(frame.time);
      });
    }
    setTimeout(() => {
      this.#hasWaitedLong = !state.isExport;
      if (!this.#sight) this.#draw();
    }, LONG_WAIT);
  }

  /** @returns {boolean} */
  get hasLooked() {
    return this.#sight !== undefined;
  }

  /** @returns {boolean} Whether it is still waiting for what it should show. */
  get isBusy() {
    return (
      !this.#sight || this.#sight.lack === "looking" || this.#isLooking || this.picture.isBehind
    );
  }

  /** @returns {Frame | undefined} The frame that the user sees as that of the moment. */
  get seen() {
    return this.isBusy || this.#sight?.lack || !this.picture.image ? undefined : this.picture.frame;
  }

  /** Brings it up to the state. One look is under way at a time, however fast the moment moves. */
  async update() {
    if (!this.viewport.mayZoom) this.viewport.zoom.reset();
    if (this.#retries !== this.#state.retries) this.picture.retry();
    this.#retries = this.#state.retries;
    this.#mustLookAgain = true;
    if (this.#isLooking || !this.#state.hasTime) return this.#draw();
    this.#isLooking = true;
    // What is loaded already is found at once, and drawn once.
    const slow = setTimeout(() => this.#draw(), 0);
    const isFirst = !this.hasLooked;
    while (this.#mustLookAgain) {
      this.#mustLookAgain = false;
      await this.#look(this.#state.timeOf(this.camera));
    }
    clearTimeout(slow);
    this.#isLooking = false;
    this.#draw();
    // The timeline waits for the first look, also if that finds no picture.
    if (isFirst && !this.#sight?.last) this.#onPicture();
  }

  /** @param {number} time */
  async #look(time) {
    const { pinned } = this.#state;
    const cameras = [this.camera];
    /** @type {Sight} */
    const sight = { time };
    /** @type {Frame[]} */
    let expected = [];
    try {
      const isPinned = pinned?.camera === this.camera.path;
      sight.last = isPinned ? pinned : await frameUpTo(cameras, time, NEARBY);
      if (sight.last) expected = await this.#expectedAfter(sight.last);
    } catch {
      sight.lack = "unreadable";
    }
    const isGap = !sight.lack && !(sight.last && isCurrent(sight.last, time));
    const loadedBlanks = this.camera.details.peek(hourOf(time))?.blanks ?? [];
    sight.lack ??= isGap ? "looking" : causeBehind(loadedBlanks, sight.last, time);
    this.#sight = sight;
    this.picture.want(sight.last, expected);
    // A slow disk may take seconds to say why, and later moments must not wait for that.
    if (isGap) this.#explainGap(sight);
    if (sight.lack) sight.next = await frameBeyond(cameras, time, 1, NEARBY).catch(() => undefined);
  }

  /** @param {Sight} sight */
  async #explainGap(sight) {
    const { time, last } = sight;
    // A lost frame would have been the current one for as long as any other.
    const recent = {
      first: Math.max(time - (last?.pause ?? 0), (last?.time ?? -Infinity) + 1),
      last: time,
    };
    try {
      sight.lack = causeWithin(await this.camera.blanks(hourOf(time)), recent) ?? "gap";
    } catch {
      sight.lack = "unreadable";
    }
    if (sight !== this.#sight || this.#isLooking) return;
    this.#draw();
  }

  /**
   * The next frames that playing will show, unless it is so fast that chance decides.
   * @param {Frame} frame
   * @returns {Promise<Frame[]>}
   */
  async #expectedAfter(frame) {
    const { playing, speed } = this.#state;
    if (!playing) return [];
    const frames = await this.camera.frames(hourOf(frame.time));
    const position = frames.beyond(frame.time, playing);
    const expected = [];
    for (let count = 1; count <= AHEAD.frames; count++) {
      const next = frames.at(position + (count - 1) * playing);
      if (!next || Math.abs(next.time - frame.time) / speed < count * AHEAD.leastInterval) break;
      expected.push(next);
    }
    return expected;
  }

  #takePicture() {
    const { image } = this.picture;
    if (image) {
      this.aspect = image.naturalWidth / image.naturalHeight;
      image.alt = `Frame of ${this.camera.inSentence}`;
      this.#box.style.setProperty("--aspect", String(this.aspect));
    }
    // Starts the wait anew after which a picture that is behind fades.
    for (const animation of this.#box.getAnimations()) animation.currentTime = 0;
    this.#draw();
    this.#onPicture();
  }

  #draw() {
    const state = this.#state;
    const { frame, image } = this.picture;
    const isLarge = state.large === this.camera;
    this.element.classList.toggle("large", isLarge);
    setAttribute(this.#part(".name"), "aria-pressed", isLarge);
    setAttribute(this.element, "aria-busy", this.isBusy);
    this.#drawNotice();

    const stamp = frame && stampOf(frame);
    setText(this.#part(".date"), stamp ? `${stamp.date} ` : "");
    setText(this.#part(".clock"), stamp?.clock ?? "");
    setText(this.#part(".zone"), stamp ? ` ${stamp.zone}` : "");

    let warning = "";
    const age = frame && this.#sight && !this.picture.isBehind ? this.#sight.time - frame.time : 0;
    if (age > NOTABLE_AGE) warning = `${durationText(age)} earlier`;
    if (frame?.isStray) warning = "stamped out of line";
    warning ||= FEED_WARNINGS[state.feeds.get(this.camera)?.status ?? "live"];
    setText(this.#part(".warning"), warning);

    const mark = frame && image && this.camera.markOf(frame);
    setText(this.#part(".has-motion"), mark?.cells ? "motion" : "");
    setText(this.#part(".has-trigger"), triggerText(mark?.triggers ?? 0));
    const motion = state.showsCells && mark ? mark.cells : 0n;
    const hasRegion = (state.region?.camera ?? this.camera) === this.camera;
    const region = (hasRegion && state.region?.cells.bits) || 0n;
    setAttribute(find(".motion", SVGElement, this.#box), "d", outline(motion));
    setAttribute(find(".region", SVGElement, this.#box), "d", outline(region));
  }

  #drawNotice() {
    const sight = this.#sight;
    const { frame, image } = this.picture;
    const hasFailed = frame !== undefined && !image;
    let notice = "";
    if (!sight) notice = this.#hasWaitedLong ? FIRST_VISIT : NOTICES.looking;
    else if (sight.lack) notice = NOTICES[sight.lack];
    else if (hasFailed) notice = "This frame could not be loaded";
    setText(this.#part(".notice strong"), notice);
    this.element.classList.toggle("has-notice", notice !== "");
    this.#part('[data-command="retry"]').hidden = sight?.lack
      ? sight.lack !== "unreadable"
      : !hasFailed;

    const last =
      sight?.lack && sight.last && `← ${durationText(sight.time - sight.last.time)} earlier`;
    const next =
      sight?.lack && sight.next && `${durationText(sight.next.time - sight.time)} later →`;
    setText(this.#part(".last"), last || "");
    setText(this.#part(".next"), next || "");
  }

  /**
   * @param {string} selector
   * @returns {HTMLElement}
   */
  #part(selector) {
    return find(selector, HTMLElement, this.element);
  }
}
