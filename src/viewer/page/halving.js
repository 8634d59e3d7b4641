// "When did it change?" The user names a picture in which the thing was there and one in which it was gone.
// The page shows a picture between them and asks again, until there is none. It needs no motion data.

import { pictureBetween } from "./between.js";
import { find, setAttribute, setText, withText } from "./dom.js";
import { stampText } from "./hour.js";
import { durationText } from "./time.js";

/** @typedef {{ frame: import("./hour.js").Frame, isThere: boolean }} Answer */

/** What the result says of the time between its two pictures. */
const LACKS = {
  gap: "has no footage",
  lost: "is lost",
  unreadable: "could not be read",
};

export class Halving {
  #element = find("#halving", HTMLElement);
  #state;
  #player;
  #grid;
  /** @type {import("./camera.js").Camera | undefined} It stays the same from the first answer on. */
  #camera;
  /** @type {Answer[]} Each change makes a new list, by which a search knows that it is no longer wanted. */
  #answers = [];
  /** @type {"asking" | "looking" | "failed" | "found"} */
  #phase = "asking";
  /** @type {import("./between.js").Between["lack"]} */
  #lack;
  #retries = 0;

  /**
   * @param {import("./state.js").State} state
   * @param {import("./player.js").Player} player
   * @param {import("./grid.js").Grid} grid
   */
  constructor(state, player, grid) {
    this.#state = state;
    this.#player = player;
    this.#grid = grid;
    state.listen(() => this.#update());
  }

  toggle() {
    this.#answers = [];
    this.#phase = "asking";
    this.#camera = this.#state.region?.camera;
    this.#element.hidden = !this.#element.hidden;
    this.#state.changed();
  }

  /** @returns {boolean} Whether the result covers the tiles. */
  get showsResult() {
    return this.#phase === "found";
  }

  /** @param {boolean} isThere In the picture that is shown. */
  answer(isThere) {
    const camera = this.#camera;
    const tile = this.#grid.tiles.find((one) => one.camera === camera);
    if (this.#element.hidden || this.#phase !== "asking" || !camera || tile?.isBusy) return;
    const frame = tile?.seen;
    if (!frame) {
      this.#state.set({ message: `There is no picture of ${camera.inSentence} to answer for.` });
    } else if (this.#answers.some((answer) => answer.frame.url === frame.url)) {
      this.#state.set({ message: "You have answered for this picture. Go to another one first." });
    } else {
      this.#answers = [...this.#answers, { frame, isThere }];
      this.#halve();
    }
  }

  undo() {
    const undone = this.#answers.at(-1);
    if (!undone) return;
    this.#answers = this.#answers.slice(0, -1);
    this.#phase = "asking";
    this.#player.seek(undone.frame.time, undone.frame);
  }

  /** @returns {Answer[]} The latest answer of each kind, in order of time. The change lies between them. */
  get #bounds() {
    const latest = [true, false].flatMap(
      (kind) => this.#answers.findLast(({ isThere }) => isThere === kind) ?? [],
    );
    return latest.sort((a, b) => a.frame.time - b.frame.time);
  }

  async #halve() {
    const [before, after] = this.#bounds;
    const answers = this.#answers;
    this.#player.pause();
    if (!before || !after || !this.#camera) return;
    this.#phase = "looking";
    const between = await pictureBetween(this.#camera, before.frame, after.frame).catch(
      () => undefined,
    );
    if (answers !== this.#answers) return;
    if (!between) {
      this.#phase = "failed";
      this.#state.changed();
      return;
    }
    this.#phase = between.frame ? "asking" : "found";
    this.#lack = between.lack;
    const frame = between.frame ?? after.frame;
    this.#player.seek(frame.time, frame);
    if (!between.frame)
      find("#change", HTMLElement).replaceChildren(...[before, after].map(figureOf));
  }

  /** @returns {boolean} */
  get #mayRetry() {
    return this.#phase === "failed" || (this.#phase === "found" && this.#lack === "unreadable");
  }

  #update() {
    const { leading, retries } = this.#state;
    const isRetried = this.#retries !== retries && this.#mayRetry;
    this.#retries = retries;
    if (isRetried) this.#halve();
    if (this.#answers.length === 0 && leading.length === 1) [this.#camera] = leading;
    find("#change", HTMLElement).hidden = !this.showsResult;
    if (this.#element.hidden) return;

    /** @type {(name: string) => HTMLButtonElement} */
    const button = (name) => find(`[data-command="${name}"]`, HTMLButtonElement, this.#element);
    const canAnswer = this.#camera !== undefined && ["asking", "looking"].includes(this.#phase);
    button("there").disabled = button("gone").disabled = !canAnswer;
    button("undo").disabled = this.#answers.length === 0;
    button("retry").hidden = !this.#mayRetry;
    setAttribute(this.#element, "aria-busy", this.#phase === "looking");
    setText(find("#question", HTMLElement), this.#question());
  }

  /** @returns {string} */
  #question() {
    const [before, after] = this.#bounds;
    const camera = this.#camera?.inSentence;
    if (camera === undefined) return "Click the camera that sees the thing.";
    if (!before) return `Is it there at this moment, in ${camera}?`;
    if (!after)
      return `Now go to a moment when it was ${before.isThere ? "gone" : "there"} in ${camera}, and say so.`;
    const left = durationText(after.frame.time - before.frame.time);
    if (this.#phase === "failed")
      return `The ${left} that are left of ${camera} could not be read.`;
    if (this.#phase !== "found") return `${left} are left. Is it there now, in ${camera}?`;
    const result = `In ${camera} it changed between ${stampText(before.frame)} and ${stampText(after.frame)}.`;
    return this.#lack ? `${result} That stretch of ${left} ${LACKS[this.#lack]}.` : result;
  }
}

/**
 * @param {Answer} answer
 * @returns {HTMLElement}
 */
function figureOf({ frame, isThere }) {
  const figure = document.createElement("figure");
  const image = Object.assign(new Image(), { src: frame.url, alt: "" });
  figure.append(
    withText("figcaption", `${isThere ? "There" : "Gone"}: ${stampText(frame)}`),
    image,
  );
  return figure;
}
