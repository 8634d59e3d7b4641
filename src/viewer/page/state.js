// What is being looked at. Everything on the screen is drawn from this, and nothing else changes it
// without `changed`.

import { Camera } from "./camera.js";
import { Reader } from "./reader.js";
import { END_OF_TIME, HOUR, Zone, clamp } from "./time.js";

/**
 * @typedef {object} Region The cells in which motion is searched for.
 * @property {import("./cells.js").Cells} cells
 * @property {Camera} [camera] The one that they lie in. Without it they count for each.
 */

/** @typedef {{ start: number, span: number }} Period */

export class State {
  time = 0;
  /** Until then there is no moment to show. */
  hasTime = false;
  /** @type {import("./hour.js").Frame | undefined} Which of several frames of that time is meant. */
  pinned;

  /** @type {import("./time.js").Direction | 0} */
  playing = 0;
  speed = 1;
  /** @type {"no" | "waiting" | "live" | "unreadable"} Whether the newest frames are followed, and any come. */
  following = "no";
  /** @type {Map<Camera, import("./live.js").Feed>} While they are, each camera has a moment of its own. */
  feeds = new Map();

  /** @type {Camera | undefined} */
  large;
  /** Whether that is enlarged only to show an event. Searches then go on among all cameras. */
  isLargeForEvent = false;
  /** @type {Region | undefined} */
  region;
  isDrawingRegion = false;
  showsCells = false;
  /** @type {{ start?: number, end?: number }} */
  marks = {};
  /** @type {Period} The time that the timeline shows. It starts nowhere until the first picture is known. */
  period = { start: -Infinity, span: HOUR };
  /** Whether the period is about to be fitted to the footage. */
  isFitting = false;

  showsEvents = false;
  /** While the panel is open, only frames with one of these inputs make events, unless it is 0. */
  triggers = 0;
  /** And only events that last for so many milliseconds count. */
  least = 0;

  /** @type {number[]} The two instants that a typed time may mean, where the clocks went back. */
  meanings = [];
  /** Shown for a while. */
  message = "";
  /** Where a long search is. */
  progress = "";

  /** Counts the loads of data. */
  revision = 0;
  /** Counts how often the user has asked for another try. */
  retries = 0;

  /** @type {(() => void)[]} */
  #listeners = [];
  #isNotifying = false;

  /**
   * @param {import("./data.js").CamerasData} data
   * @param {string} dataFolder
   * @param {boolean} isExport Whether the page lies in an export, and not in a mount.
   */
  constructor(data, dataFolder, isExport) {
    this.isExport = isExport;
    const onLoad = () => {
      this.revision++;
      this.changed();
    };
    this.zone = new Zone(data.zone);
    this.eventPause = data.event_pause;
    this.reader = new Reader(isExport, onLoad);
    this.cameras = data.cameras.map((entry) => new Camera(entry, dataFolder, this.reader, onLoad));
    this.shown = this.cameras;
  }

  /** @returns {Camera[]} Those that steps and playing go by. */
  get leading() {
    return this.large ? [this.large] : this.shown;
  }

  /**
   * The moment that this camera's tile shows.
   * @param {Camera} camera
   * @returns {number}
   */
  timeOf(camera) {
    return this.feeds.get(camera)?.time ?? this.time;
  }

  /** @returns {Camera[]} Those that searches go by. */
  get searched() {
    return this.isLargeForEvent ? this.shown : this.leading;
  }

  /** @returns {Region | undefined} A region rests while another camera than its own is enlarged. */
  get searchedRegion() {
    const camera = this.region?.camera;
    return camera && !this.searched.includes(camera) ? undefined : this.region;
  }

  /**
   * The cells in which this camera's motion counts.
   * @param {Camera} camera
   * @returns {bigint}
   */
  searchedCells(camera) {
    const region = this.searchedRegion;
    if (!region) return -1n;
    return (region.camera ?? camera) === camera ? region.cells.bits : 0n;
  }

  /** @returns {import("./events.js").Query} Which events count, for the panel and for the keys alike. */
  get eventQuery() {
    const { searchedRegion: region, showsEvents } = this;
    return {
      cameras: region?.camera ? [region.camera] : this.searched,
      cells: region?.cells,
      triggers: showsEvents ? this.triggers : 0,
      least: showsEvents ? this.least : 0,
      pause: this.eventPause,
    };
  }

  retry() {
    for (const camera of this.cameras) camera.forget();
    this.set({ revision: this.revision + 1, retries: this.retries + 1, message: "" });
  }

  /**
   * @param {number} time
   * @param {import("./hour.js").Frame} [pinned]
   */
  setTime(time, pinned) {
    this.time = clamp(Math.round(time), 0, END_OF_TIME);
    this.hasTime = true;
    this.pinned = pinned;
    this.changed();
  }

  /** @param {Camera[]} cameras */
  show(cameras) {
    this.shown = this.cameras.filter((camera) => cameras.includes(camera));
    if (this.large && !cameras.includes(this.large)) this.large = undefined;
    if (this.region?.camera && !cameras.includes(this.region.camera)) this.region = undefined;
    this.changed();
  }

  /** @param {Camera | undefined} camera */
  toggleLarge(camera) {
    this.set({ large: this.large === camera ? undefined : camera, isLargeForEvent: false });
  }

  /**
   * Enlarges the camera that an event is of, unless the user has chosen one.
   * @param {Camera} camera
   */
  enlargeForEvent(camera) {
    if (this.searched.length > 1) this.set({ large: camera, isLargeForEvent: true });
  }

  /** @param {Partial<State>} changes */
  set(changes) {
    Object.assign(this, changes);
    this.changed();
  }

  /** @param {() => void} listener */
  listen(listener) {
    this.#listeners.push(listener);
  }

  /** Tells the listeners, once for all changes that are made in one go. */
  changed() {
    if (this.#isNotifying) return;
    this.#isNotifying = true;
    queueMicrotask(() => {
      this.#isNotifying = false;
      for (const listener of this.#listeners) listener();
    });
  }
}
