// "When did it change?" The user names a moment at which the thing was there and one at which it was gone.
// The page shows the frame between them and asks again, until the two are neighbours. It needs no motion data.

import { find, setText } from "./dom.js";
import { frameBeyond, frameUpTo } from "./find.js";
import { durationText } from "./time.js";

/** @typedef {{ time: number, isThere: boolean }} Answer */
/** @typedef {import("./hour.js").Stretch} Stretch */

export class Halving {
  #element = find("#halving", HTMLElement);
  #state;
  #player;
  #grid;
  /** @type {Answer[]} */
  #answers = [];
  /** @type {"asking" | "looking" | "found"} */
  #phase = "asking";

  /**
   * @param {import("./state.js").State} state
   * @param {import("./player.js").Player} player
   * @param {import("./grid.js").Grid} grid
   */
  constructor(state, player, grid) {
    this.#state = state;
    this.#player = player;
    this.#grid = grid;
    state.listen(() => this.#draw());
  }

  toggle() {
    if (this.#phase === "looking") return;
    this.#answers = [];
    this.#phase = "asking";
    this.#element.hidden = !this.#element.hidden;
    this.#state.changed();
  }

  /** @param {boolean} isThere At the moment that is shown. */
  answer(isThere) {
    // An answer counts only for a picture that the user has seen.
    if (this.#element.hidden || this.#phase !== "asking" || this.#grid.leading?.isBusy) return;
    const { time } = this.#state;
    if (this.#latest(!isThere)?.time === time) {
      this.#state.set({ message: "Go to another moment first." });
      return;
    }
    this.#answers.push({ time, isThere });
    this.#halve();
  }

  undo() {
    const undone = this.#phase === "looking" ? undefined : this.#answers.pop();
    if (!undone) return;
    this.#phase = "asking";
    this.#player.seek(undone.time);
  }

  /**
   * @param {boolean} isThere
   * @returns {Answer | undefined}
   */
  #latest(isThere) {
    return this.#answers.findLast((answer) => answer.isThere === isThere);
  }

  /** @returns {Stretch | undefined} The change lies between these two moments, in either direction. */
  get #bounds() {
    const [there, gone] = [this.#latest(true)?.time, this.#latest(false)?.time];
    if (there === undefined || gone === undefined) return undefined;
    return { first: Math.min(there, gone), last: Math.max(there, gone) };
  }

  async #halve() {
    const bounds = this.#bounds;
    this.#player.pause();
    if (!bounds) return;
    this.#phase = "looking";
    const middle = await this.#frameBetween(bounds);
    this.#phase = middle ? "asking" : "found";
    this.#player.seek(middle?.time ?? bounds.last);
    this.#state.set({ marks: { start: bounds.first, end: bounds.last } });
  }

  /**
   * @param {Stretch} bounds
   * @returns {Promise<import("./hour.js").Frame | undefined>}
   */
  async #frameBetween({ first, last }) {
    const cameras = [this.#grid.leading?.camera].filter((camera) => camera !== undefined);
    const errand = { onError: () => {} };
    const middle = (first + last) / 2;
    const before = await frameUpTo(cameras, middle, errand);
    if (before && before.time > first) return before;
    const after = await frameBeyond(cameras, middle, 1, errand);
    return after && after.time < last ? after : undefined;
  }

  #draw() {
    if (this.#element.hidden) return;
    const canAnswer = this.#phase !== "found";
    find('[data-command="there"]', HTMLElement).hidden = !canAnswer;
    find('[data-command="gone"]', HTMLElement).hidden = !canAnswer;
    find('[data-command="undo"]', HTMLElement).toggleAttribute(
      "disabled",
      this.#answers.length === 0,
    );
    this.#element.setAttribute("aria-busy", String(this.#phase === "looking"));
    setText(find("#question", HTMLElement), this.#question());
  }

  /** @returns {string} */
  #question() {
    const bounds = this.#bounds;
    const { zone } = this.#state;
    const camera = this.#grid.leading?.camera.inSentence;
    if (bounds && this.#phase === "found") {
      return `It changed between ${zone.text(bounds.first)} and ${zone.text(bounds.last)}.`;
    }
    if (bounds)
      return `${durationText(bounds.last - bounds.first)} are left. Is it there now, in ${camera}?`;
    if (this.#latest(true)) return "Now go to a moment when it was gone, and say so.";
    if (this.#latest(false)) return "Now go to a moment when it was there, and say so.";
    const advice = this.#state.leading.length > 1 ? "Enlarge the camera that sees the thing. " : "";
    return `${advice}Is it there at this moment, in ${camera}?`;
  }
}
