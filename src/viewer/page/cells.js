// Sets of motion cells. Bit 0 is A1, the top left, and rows run left to right.

export const COLUMNS = 16;
export const ROWS = 8;

export const LETTERS = "ABCDEFGHIJKLMNOP";

/** @typedef {{ column: number, row: number }} Cell Counted from 0. */

/**
 * @typedef {object} Cells
 * @property {bigint} bits
 * @property {string} text As `--region` takes them: `C2:F5,A1`.
 */

/** @type {(cell: Cell) => bigint} */
const bitOf = ({ column, row }) => 1n << BigInt(row * COLUMNS + column);

/** @type {(cell: Cell) => string} */
const nameOf = ({ column, row }) => `${LETTERS[column]}${row + 1}`;

/**
 * The rectangle between two corners.
 * @param {Cell} a
 * @param {Cell} b
 * @returns {Cells}
 */
export function between(a, b) {
  const first = { column: Math.min(a.column, b.column), row: Math.min(a.row, b.row) };
  const last = { column: Math.max(a.column, b.column), row: Math.max(a.row, b.row) };
  let bits = 0n;
  for (let row = first.row; row <= last.row; row++) {
    for (let column = first.column; column <= last.column; column++) {
      bits |= bitOf({ column, row });
    }
  }
  const text = bits === bitOf(first) ? nameOf(first) : `${nameOf(first)}:${nameOf(last)}`;
  return { bits, text };
}

/**
 * @param {string} text
 * @returns {Cells | undefined}
 */
export function parseCells(text) {
  /** @type {(name: string) => Cell} */
  const cell = (name) => ({ column: LETTERS.indexOf(name.charAt(0)), row: Number(name[1]) - 1 });
  let bits = 0n;
  const parts = [];
  for (const part of text.toUpperCase().replaceAll(" ", "").split(",")) {
    const [, first, last] = /^([A-P][1-8])(?::([A-P][1-8]))?$/.exec(part) ?? [];
    if (!first) return undefined;
    const rectangle = between(cell(first), cell(last ?? first));
    bits |= rectangle.bits;
    parts.push(rectangle.text);
  }
  return { bits, text: parts.join(",") };
}

/**
 * @param {bigint} bits
 * @returns {number} How many cells they are.
 */
export function countOf(bits) {
  let count = 0;
  for (let left = bits; left > 0n; left &= left - 1n) count++;
  return count;
}

/**
 * An SVG path with a square of side 1 for each cell.
 * @param {bigint} bits
 * @returns {string}
 */
export function outline(bits) {
  let path = "";
  for (let number = 0, left = bits; left > 0n; number++, left >>= 1n) {
    if (left & 1n) path += `M${number % COLUMNS} ${Math.floor(number / COLUMNS)}h1v1h-1z`;
  }
  return path;
}
