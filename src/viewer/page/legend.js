// What the timeline's colours mean, and which of them lie where.

/** Each name is that of a colour in the style sheet. */
export const MEANINGS = {
  footage: "Footage",
  gap: "No footage",
  unread: "Not read yet",
  lost: "Lost",
  unreadable: "Could not be read",
  unjudged: "No motion data",
  motion: "Motion",
  "other-motion": "Motion outside the region",
  trigger: "Trigger",
};

/** @typedef {keyof typeof MEANINGS} Colour */

const COLOURS = /** @type {Colour[]} */ (Object.keys(MEANINGS));

/** @type {(colour: Colour) => number} */
const bitOf = (colour) => 1 << COLOURS.indexOf(colour);

/** These take only a part of a lane's height. All others cover what has been painted before. */
const MARKS = bitOf("motion") | bitOf("other-motion") | bitOf("trigger");

/** The colours that can be seen in each column of pixels of one lane. */
export class Painted {
  #columns;

  /** @param {number} width */
  constructor(width) {
    this.#columns = new Uint16Array(width);
  }

  /**
   * @param {Colour} colour
   * @param {number} left
   * @param {number} right
   */
  add(colour, left, right) {
    const bit = bitOf(colour);
    const kept = bit & MARKS ? ~(colour === "motion" ? bitOf("other-motion") : 0) : 0;
    for (let x = Math.max(0, left); x < Math.min(right, this.#columns.length); x++) {
      this.#columns[x] = ((this.#columns[x] ?? 0) & kept) | bit;
    }
  }

  /**
   * @param {number} [x] Without it, they are those of the whole lane.
   * @returns {Colour[]}
   */
  colours(x) {
    const bits =
      x === undefined ? this.#columns.reduce((all, one) => all | one, 0) : (this.#columns[x] ?? 0);
    return COLOURS.filter((colour) => bits & bitOf(colour));
  }
}
