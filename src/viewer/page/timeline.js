// The timeline: which time it shows, its playhead and marks, and scrubbing, panning and zooming.

import { find, setAttribute, setText, withText, zoomOf } from "./dom.js";
import { firstFrame, newestFrame } from "./find.js";
import { onGestures } from "./gestures.js";
import { AXIS_HEIGHT, Lanes } from "./lanes.js";
import { MEANINGS } from "./legend.js";
import { INDEX_HINT } from "./reader.js";
import { DAY, END_OF_TIME, HOUR, MINUTE, SECOND, clamp, durationText, hourOf } from "./time.js";

/** What keys and buttons zoom through. The wheel also stops in between. */
const SPANS = [
  ...[5, 15].map((count) => count * SECOND),
  ...[1, 5, 15].map((count) => count * MINUTE),
  ...[1, 3, 8].map((count) => count * HOUR),
  ...[1, 7, 31, 92, 366].map((count) => count * DAY),
];

const LONGEST_SPAN = Math.max(...SPANS);

/** The part of the lanes that is left free on each side when they are fitted to the footage. */
const FITTED_MARGIN = 0.02;

/** @type {(span: number) => number} */
const withinSpans = (span) =>
  clamp(span, Math.min(...SPANS), LONGEST_SPAN / (1 - 2 * FITTED_MARGIN));

/** The part of the lanes that is left free beside the playhead when they move to it. */
const MARGIN = 0.08;

/** Scripts that are loaded at a time for the timeline, so that the pictures come first. */
const MOST_LOADS = { quick: 4, slow: 1, unknown: 2 };

export class Timeline {
  #state;
  #grid;
  #track = find("#track", HTMLElement);
  #canvas = find("canvas", HTMLCanvasElement, this.#track);
  /** @type {import("./camera.js").Camera[]} */
  #labelled = [];
  /** The moment when the playhead was last brought into sight. */
  #seenTime = NaN;
  #isScrubbing = false;
  /** @type {unknown[]} All that the lanes were last painted from. */
  #painted = [];
  #isPaintDue = false;
  /** @type {import("./lanes.js").Wish[]} */
  #wishes = [];
  #loads = 0;
  /** The part of the hours in sight whose motion is known. */
  #shareRead = 1;
  /** @type {import("./legend.js").Painted[]} */
  #lanes = [];

  /**
   * @param {import("./state.js").State} state
   * @param {import("./player.js").Player} player
   * @param {import("./grid.js").Grid} grid
   */
  constructor(state, player, grid) {
    this.#state = state;
    this.#grid = grid;
    state.listen(() => this.#update());
    new ResizeObserver(() => this.repaint()).observe(this.#track);
    onGestures(this.#track, {
      click: ({ x }) => player.seek(this.#timeAt(x)),
      drag: (start) => this.#drag(start, player),
      pinch: (factor, { x }) => this.#zoomTo(this.span / factor, this.#timeAt(x)),
    });
    this.#track.addEventListener("wheel", (event) => this.#onWheel(event), { passive: false });
    for (const type of /** @type {const} */ (["pointermove", "pointerdown"])) {
      this.#track.addEventListener(type, (event) => this.#hover(event));
    }
    for (const [colour, meaning] of Object.entries(MEANINGS)) {
      const key = Object.assign(withText("span", meaning), {
        className: `key ${colour}`,
        hidden: true,
      });
      find("#legend", HTMLElement).append(key);
    }
  }

  /** @param {1 | -1} direction To the next longer span, or the next shorter. */
  zoomStep(direction) {
    const { span } = this.#state.period;
    const next =
      direction > 0 ? SPANS.find((one) => one > span) : SPANS.findLast((one) => one < span);
    this.#zoomTo(next ?? span, this.#state.time);
  }

  /**
   * Shows all the footage, or as much as fits at one end of it.
   * @param {import("./time.js").Direction} direction Towards the newest frame or the first.
   */
  async fit(direction) {
    const footage = await this.#footage();
    if (!footage) return;
    const length = Math.min(LONGEST_SPAN, footage.last - footage.first);
    const start = direction > 0 ? footage.last - length : footage.first;
    const span = withinSpans(length / (1 - 2 * FITTED_MARGIN));
    this.show(start - FITTED_MARGIN * span, span);
  }

  /**
   * Shows so many whole days of the footage around a moment, or all its days if there are fewer.
   * @param {number} count
   * @param {number} around
   */
  async showDays(count, around) {
    const { zone } = this.#state;
    const footage = (await this.#footage()) ?? { first: around, last: around };
    /** @type {(time: number) => number} */
    const midnight = (time) => Date.parse(zone.reading(time).date);
    const [first, end] = [midnight(footage.first), midnight(footage.last) + DAY];
    const length = Math.min(count * DAY, end - first);
    const day = clamp(midnight(around) - Math.floor(count / 2) * DAY, first, end - length);
    this.show(zone.instant(day), zone.instant(day + length) - zone.instant(day));
  }

  /** @returns {Promise<import("./hour.js").Stretch | undefined>} The lanes say what could not be read of it. */
  async #footage() {
    const { shown } = this.#state;
    const errand = { onError: () => {} };
    this.#state.set({ isFitting: true });
    const [first, last] = await Promise.all([
      firstFrame(shown, errand),
      newestFrame(shown, errand),
    ]);
    this.#state.set({ isFitting: false });
    return first && last && { first: first.time, last: last.time };
  }

  /**
   * @param {number} wanted
   * @param {number} around The time that stays in place.
   */
  #zoomTo(wanted, around) {
    const { start, span } = this.#state.period;
    if (!Number.isFinite(start)) return;
    const next = withinSpans(wanted);
    this.show(around - clamp((around - start) / span, 0, 1) * next, next);
  }

  /** @returns {number} */
  get span() {
    return this.#state.period.span;
  }

  /** For a change that the state does not know of, such as another theme. */
  repaint() {
    this.#painted = [];
    this.#update();
  }

  /**
   * @param {number} start
   * @param {number} span
   */
  show(start, span) {
    const state = this.#state;
    if (state.hasTime) this.#seenTime = state.time;
    state.set({ period: { start: clamp(start, 0, END_OF_TIME), span: withinSpans(span) } });
  }

  /**
   * The axis pans, and the lanes scrub.
   * @param {PointerEvent} start
   * @param {import("./player.js").Player} player
   * @returns {import("./gestures.js").Drag}
   */
  #drag(start, player) {
    const isOnAxis = start.clientY - this.#track.getBoundingClientRect().y < AXIS_HEIGHT;
    const isOnPlayhead = start.target instanceof Element && start.target.closest("#playhead");
    if (start.shiftKey || (isOnAxis && !isOnPlayhead)) {
      return { move: (to, from) => this.#pan(from.x - to.x) };
    }
    const { playing } = this.#state;
    player.pause();
    this.#isScrubbing = true;
    return {
      move: ({ x }) => player.seek(this.#timeAt(x)),
      end: () => {
        this.#isScrubbing = false;
        if (playing) player.play(playing);
      },
    };
  }

  /** @param {WheelEvent} event */
  #onWheel(event) {
    event.preventDefault();
    const { deltaX, deltaY, shiftKey, clientX } = event;
    if (shiftKey || Math.abs(deltaX) > Math.abs(deltaY)) this.#pan(deltaX || deltaY);
    else this.#zoomTo(this.span / zoomOf(event), this.#timeAt(clientX));
    this.#hover(event);
  }

  /** @param {number} pixels */
  #pan(pixels) {
    const { start, span } = this.#state.period;
    this.show(start + (pixels / this.#track.clientWidth) * span, span);
  }

  /** @param {MouseEvent} event */
  #hover({ clientX, clientY }) {
    const time = this.#timeAt(clientX);
    const { date, clock } = this.#state.zone.reading(time);
    const box = this.#track.getBoundingClientRect();
    const lane = Math.floor(
      (this.#lanes.length * (clientY - box.y - AXIS_HEIGHT)) / (box.height - AXIS_HEIGHT),
    );
    const meanings = this.#lanes[lane]
      ?.colours(Math.floor(clientX - box.x))
      .map((colour) => MEANINGS[colour]);
    const what = meanings
      ? `, ${this.#state.shown[lane]?.inSentence}: ${meanings.join(", ").toLowerCase()}`
      : "";
    const hover = find("#hover", HTMLElement);
    setText(hover, `${date} ${clock.slice(0, 8)}${what}`);
    this.#place(hover, time);
  }

  /**
   * @param {number} x In the window.
   * @returns {number}
   */
  #timeAt(x) {
    const box = this.#track.getBoundingClientRect();
    const { start, span } = this.#state.period;
    if (!Number.isFinite(start)) return this.#state.time;
    return start + clamp((x - box.x) / box.width, 0, 1) * span;
  }

  /**
   * @param {HTMLElement} element
   * @param {number} time
   * @param {string} [name]
   */
  #place(element, time, name = "--at") {
    const { start, span } = this.#state.period;
    element.style.setProperty(name, clamp((time - start) / span, -1, 2).toFixed(4));
  }

  #update() {
    const { shown, hasTime, time, marks, zone } = this.#state;
    if (shown !== this.#labelled) {
      this.#labelled = shown;
      const labels = shown.map((camera) => withText("div", camera.title));
      find("#lane-names", HTMLElement).replaceChildren(...labels);
      find("#timeline", HTMLElement).style.setProperty("--lanes", String(shown.length));
    }
    // Where the lanes begin depends on the footage, which the first picture tells of.
    if (!hasTime || !this.#grid.hasLooked || this.#state.isFitting) return;
    this.#keepPlayheadInSight();

    const { start, span } = this.#state.period;
    setText(find("#span", HTMLElement), durationText(span));
    setAttribute(this.#track, "aria-valuenow", String(Math.round(((time - start) / span) * 100)));
    setAttribute(this.#track, "aria-valuetext", zone.text(time));
    this.#place(find("#playhead", HTMLElement), time);
    const marked = find("#marked", HTMLElement);
    const first = marks.start ?? marks.end;
    marked.hidden = first === undefined;
    if (first !== undefined) {
      this.#place(marked, first);
      this.#place(marked, marks.end ?? first, "--to");
    }

    if (this.#isPaintDue) return;
    this.#isPaintDue = true;
    requestAnimationFrame(() => {
      this.#isPaintDue = false;
      this.#paint();
      this.#loadWishes();
    });
  }

  /** The lanes stand still, and turn a page when the moment leaves them. */
  #keepPlayheadInSight() {
    const { time, playing, marks, showsEvents } = this.#state;
    const { start, span } = this.#state.period;
    const hasMoved = time !== this.#seenTime;
    this.#seenTime = time;
    if (!hasMoved || this.#isScrubbing || (time >= start && time <= start + span)) return;
    // Turning the page would replace the list from which this event, marked as a whole, was chosen.
    const { start: first = Infinity, end: last = -Infinity } = marks;
    if (showsEvents && first <= Math.min(time, start + span) && last >= Math.max(time, start))
      return;
    const placed = this.#withinFootage(time - (0.5 - 0.4 * playing) * span);
    const least = time - (1 - MARGIN) * span;
    this.show(Math.max(0, clamp(placed, least, time - MARGIN * span)), span);
  }

  /**
   * Moves the start of the lanes so that little of them is wasted beyond the ends of the footage.
   * @param {number} start
   * @returns {number}
   */
  #withinFootage(start) {
    const { span } = this.#state.period;
    const bounds = this.#state.shown.map((camera) => camera.bounds);
    const earliest = Math.min(...bounds.map(({ first }) => first)) - MARGIN * span;
    const latest = Math.max(...bounds.map(({ last }) => last)) - (1 - MARGIN) * span;
    return Number.isFinite(earliest) ? Math.max(earliest, Math.min(start, latest)) : start;
  }

  #paint() {
    const state = this.#state;
    const sources = [this.#state.period, state.revision, state.shown, state.searchedRegion];
    sources.push(state.zone.recordedOffset);
    if (sources.every((source, at) => source === this.#painted[at])) return;
    this.#painted = sources;

    const { clientWidth, clientHeight } = this.#track;
    this.#canvas.width = Math.round(clientWidth * devicePixelRatio);
    this.#canvas.height = Math.round(clientHeight * devicePixelRatio);
    const context = this.#canvas.getContext("2d");
    this.#wishes = [];
    if (!context || clientWidth === 0) return;
    context.scale(devicePixelRatio, devicePixelRatio);
    const lanes = new Lanes(state, context, clientWidth);
    lanes.paint(clientHeight);
    this.#wishes = lanes.wishes;
    this.#lanes = lanes.painted;
    const inSight = lanes.painted.flatMap((lane) => lane.colours());
    for (const key of find("#legend", HTMLElement).children) {
      key.toggleAttribute("hidden", !inSight.some((colour) => key.classList.contains(colour)));
    }
    this.#shareRead = lanes.hours.read / (lanes.hours.all || 1);
  }

  /** The motion in the pictures comes first, and then what lies nearest to the moment. */
  #loadWishes() {
    const { time, playing, following, reader } = this.#state;
    const { tiles } = this.#grid;
    const isStill = !playing && following === "no";
    const isWaitedFor = isStill && tiles.some((tile) => tile.isBusy);
    const forPictures = tiles.flatMap(({ camera, picture: { frame } }) =>
      frame ? [{ cache: camera.details, key: hourOf(frame.time), time }] : [],
    );
    const wishes = [...forPictures, ...this.#wishes].filter(({ cache, key }) => cache.lacks(key));
    wishes.sort((a, b) => Math.abs(a.time - time) - Math.abs(b.time - time));
    setAttribute(this.#track, "aria-busy", wishes.length > 0 || this.#loads > 0);
    const isReadingSlowly = reader.pace === "slow" && this.#shareRead < 1;
    const reading = `Reading motion: ${Math.floor(100 * this.#shareRead)} % of the timeline. ${INDEX_HINT}`;
    setText(find("#reading", HTMLElement), isReadingSlowly ? reading : "");
    if (isWaitedFor) return;
    for (const { cache, key } of wishes) {
      if (this.#loads >= MOST_LOADS[reader.pace]) break;
      if (!cache.lacks(key)) continue;
      this.#loads++;
      const done = () => this.#loads--;
      cache.get(key).then(done, done);
    }
  }
}
