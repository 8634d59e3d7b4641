// Moves the moment: by a jump, a step or a search, by playing, or with the newest frames. Whatever
// begins ends what was under way.

import { Search, filtersOf } from "./events.js";
import { firstFrame, frameBeyond, frameUpTo, isCurrent, neighbour, newestFrame } from "./find.js";
import { Growth } from "./growth.js";
import { Live, POLL } from "./live.js";
import { DAY, HOUR, SECOND } from "./time.js";

/** @typedef {import("./find.js").Errand} Errand */
/** @typedef {import("./hour.js").Frame} Frame */
/** @typedef {import("./time.js").Direction} Direction */

export const SPEEDS = [0.25, 0.5, 1, 2, 4, 8, 16, 32, 64, 128, 256];

/** A search that takes longer than this says where it is. */
const PATIENCE = 300;

/** @type {(millis: number) => Promise<void>} */
const sleep = (millis) => new Promise((resolve) => setTimeout(resolve, millis));

export class Player {
  #state;
  #growth;
  #work = new AbortController();
  /** @type {Promise<unknown>} Steps and searches wait their turn, so that each key press counts. */
  #moves = Promise.resolve();

  /** @param {import("./state.js").State} state */
  constructor(state) {
    this.#state = state;
    this.#growth = new Growth(state);
  }

  pause() {
    this.#work.abort();
    this.#work = new AbortController();
    this.#moves = Promise.resolve();
    this.#state.set({ playing: 0, following: "no", feeds: new Map(), message: "", progress: "" });
  }

  /**
   * Playing goes on from there.
   * @param {number} time
   * @param {Frame} [frame] Which of several frames of that time is meant.
   */
  seek(time, frame) {
    const { playing } = this.#state;
    this.pause();
    this.#state.setTime(time, frame);
    this.#growth.lookUnlessDoneLately();
    if (playing) this.#run(playing);
  }

  /**
   * Goes to that time of the day, or to the day's first frame if there is no footage then.
   * @param {string} date
   * @param {string} clock
   */
  seekDay(date, clock) {
    const { zone } = this.#state;
    const start = zone.instant(Date.parse(date));
    const end = zone.instant(Date.parse(date) + DAY);
    const [time = start] = zone.parse(`${date}T${clock}`);
    this.pause();
    this.#state.setTime(time);
    this.#move(async (errand) => {
      const cameras = this.#state.leading;
      const here = await frameUpTo(cameras, time, { ...errand, mostHours: 2 });
      if (here && isCurrent(here, time)) return;
      const first = await frameBeyond(cameras, start - 1, 1, { ...errand, mostHours: 25 });
      if (first && first.time < end) this.#state.setTime(first.time);
    });
  }

  /**
   * @param {Direction} direction Towards the newest frame or the first.
   * @param {string} [message] To show once it is there.
   */
  goToEnd(direction, message = "") {
    this.pause();
    this.#move(async (errand) => {
      const find = direction > 0 ? newestFrame : firstFrame;
      const frame = await find(this.#state.leading, errand);
      this.#state.setTime(frame?.time ?? (this.#state.hasTime ? this.#state.time : Date.now()));
      this.#state.set({ message });
    });
  }

  /** @param {Direction} direction */
  step(direction) {
    this.#move(async (errand) => {
      const { leading, time, pinned } = this.#state;
      const isPinned = leading.some((camera) => camera.path === pinned?.camera);
      const here = isPinned ? pinned : await frameUpTo(leading, time, errand);
      const next = await this.#seekFresh(direction, errand, async () => {
        if (!here) return frameBeyond(leading, time, direction, errand);
        if (direction < 0 && !isCurrent(here, time)) return here;
        return neighbour(leading, here, direction, errand);
      });
      this.#arrive(next, "frame", direction);
    });
  }

  /**
   * Goes to the beginning of the next event in this direction.
   * @param {Direction} direction
   * @param {number} [triggers] If given, it goes by these inputs alone, wherever the motion was.
   */
  findEvent(direction, triggers) {
    this.#move(async (errand) => {
      const state = this.#state;
      let query = state.eventQuery;
      let sought = ["event", ...filtersOf(query)].join(" ");
      if (triggers) {
        query = { ...query, cameras: state.searched, cells: undefined, triggers, least: 0 };
        sought = "trigger";
      }
      let caveat = "";
      const event = await this.#seekFresh(direction, errand, async () => {
        const found = await new Search(query).nearest(state.time, direction, errand);
        caveat = found.caveat;
        return found.event;
      });
      const frame = event && (await frameBeyond([event.camera], event.first - 1, 1, errand));
      if (event && state.large) state.enlargeForEvent(event.camera);
      this.#arrive(frame, sought, direction);
      state.set({ message: `${state.message} ${caveat}`.trim() });
    });
  }

  /**
   * At the end of an export it starts again from the other end. At the end of a mount it waits for new frames,
   * since nothing tells whether a slow camera is still recording.
   * @param {Direction} direction
   */
  play(direction) {
    this.pause();
    const state = this.#state;
    state.set({ playing: direction });
    this.#attempt(async (errand) => {
      const { leading, time } = state;
      const ahead = await this.#seekFresh(direction, errand, () =>
        frameBeyond(leading, time, direction, errand),
      );
      if (!ahead && direction > 0 && !state.isExport) {
        this.follow();
        state.set({ message: "These are the newest frames. Home goes to the first." });
        return;
      }
      const other = ahead
        ? undefined
        : await (direction > 0 ? firstFrame : newestFrame)(leading, errand);
      if (other) state.setTime(other.time);
      this.#run(direction);
    });
  }

  /** Shows frames as they come. */
  follow() {
    this.pause();
    this.#state.set({ following: "waiting" });
    const live = new Live(this.#state, this.#growth);
    this.#onEachFrame((passed) => live.advance(passed));
    this.#attempt(async ({ signal }) => {
      for (;;) {
        await live.poll(signal);
        await sleep(POLL);
        signal?.throwIfAborted();
      }
    });
  }

  /**
   * Runs `search`. Before nothing is found behind a moment, a mount is asked for what it has recorded since.
   * @template T
   * @param {Direction} direction
   * @param {Errand} errand
   * @param {() => Promise<T | undefined>} search
   * @returns {Promise<T | undefined>}
   */
  async #seekFresh(direction, errand, search) {
    const found = await search();
    if (found || direction < 0 || this.#state.isExport) return found;
    const hasGrown = await this.#growth.look();
    errand.signal?.throwIfAborted();
    const failed = this.#state.leading.find((camera) => this.#growth.unreadable.has(camera));
    if (failed)
      errand.onError?.(new Error(`the newest footage of ${failed.inSentence} could not be read`));
    return hasGrown ? search() : undefined;
  }

  /**
   * The clock runs by itself, and pictures keep up as they can.
   * @param {Direction} direction
   */
  #run(direction) {
    const state = this.#state;
    state.set({ playing: direction });
    let exact = state.time;
    let isLooking = false;
    this.#onEachFrame((passed) => {
      if (Math.abs(exact - state.time) > 1) exact = state.time;
      exact += direction * state.speed * passed;
      state.setTime(exact);
      if (isLooking) return;
      isLooking = true;
      this.#attempt((errand) => this.#lookAhead(direction, errand)).then(() => (isLooking = false));
    });
  }

  /**
   * Skips what no camera has recorded, and stops at the end.
   * @param {Direction} direction
   * @param {Errand} errand
   */
  async #lookAhead(direction, errand) {
    const state = this.#state;
    const { leading, time, speed } = state;
    const soon = { mostHours: 1, onError: () => {} };
    // So that the next hour's frames are there in time.
    frameBeyond(leading, time + direction * speed * 2 * SECOND, direction, soon);

    const ahead = await this.#seekFresh(direction, errand, () =>
      frameBeyond(leading, time, direction, errand),
    );
    const near = { ...errand, mostHours: 2 };
    const shown = await Promise.all(leading.map((camera) => frameUpTo([camera], time, near)));
    if (!ahead) {
      const isGrowing = leading.some((camera, at) =>
        this.#growth.isGrowing(camera, shown[at]?.pause ?? 0),
      );
      if (direction > 0 && isGrowing) this.follow();
      else this.goToEnd(direction);
      return;
    }
    const isGap = !shown.some((frame) => frame && isCurrent(frame, time));
    if (isGap && (ahead.time - state.time) * direction > 0) state.setTime(ahead.time);
  }

  /** @param {(passed: number) => void} tick Called before each repaint, until other work begins. */
  #onEachFrame(tick) {
    const { signal } = this.#work;
    let before = performance.now();
    const next = () => {
      if (signal.aborted) return;
      const now = performance.now();
      // A hidden tab gets no repaints, and then goes on from where it was.
      tick(Math.min(now - before, SECOND));
      before = now;
      requestAnimationFrame(next);
    };
    requestAnimationFrame(next);
  }

  /** @param {(errand: Errand) => Promise<void>} move */
  #move(move) {
    const state = this.#state;
    if (state.playing || state.following !== "no") this.pause();
    const { signal } = this.#work;
    const run = async () => {
      await this.#growth.lookUnlessDoneLately();
      if (signal.aborted) return;
      state.set({ message: "" });
      const start = performance.now();
      /** @type {(hour: number) => void} */
      const onHour = (hour) => {
        if (performance.now() - start < PATIENCE) return;
        const { date, clock } = state.zone.reading(hour * HOUR);
        const where = state.reader.pace === "slow" ? `${date} ${clock.slice(0, 5)}` : date;
        const progress = `Searching ${where}. Esc stops.`;
        if (progress !== state.progress) state.set({ progress });
      };
      await this.#attempt((errand) => move({ ...errand, onHour }));
      state.set({ progress: "" });
    };
    this.#moves = this.#moves.then(run);
  }

  /**
   * Runs `work` until other work begins, and says so if it had to pass over anything.
   * @param {(errand: Errand) => Promise<void>} work
   * @returns {Promise<void>}
   */
  async #attempt(work) {
    const { signal } = this.#work;
    let skipped = "";
    /** @type {(error: unknown) => void} */
    const onError = (error) => {
      skipped = `Some footage was passed over: ${error instanceof Error ? error.message : error}.`;
    };
    try {
      await work({ signal, onError });
      if (skipped) this.#state.set({ message: skipped });
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }

  /**
   * @param {Frame | undefined} frame
   * @param {string} sought
   * @param {Direction} direction
   */
  #arrive(frame, sought, direction) {
    if (frame) this.#state.setTime(frame.time, frame);
    else this.#state.set({ message: `No ${direction > 0 ? "later" : "earlier"} ${sought}.` });
  }
}
