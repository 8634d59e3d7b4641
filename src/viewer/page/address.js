// What the address holds behind its `#`: `t=2020-06-11T14:03:27Z&cameras=gate,yard&region=C2:F5`.
// Cameras are named by their paths as URLs, so that a name may hold any byte.

import { parseCells } from "./cells.js";

/**
 * @typedef {object} Address
 * @property {string} [time] As it was written, or `now`.
 * @property {string[]} [cameras] Those that are shown, if not all.
 * @property {string} [large]
 * @property {import("./cells.js").Cells} [region]
 * @property {string} [regionCamera]
 * @property {boolean} [events] Whether the panel is open. The next three narrow it.
 * @property {string[]} [range] The timeline's start and end, as they were written.
 * @property {number} [triggers] As bits.
 * @property {number} [least] In seconds.
 * @property {string[]} [marks] The start and the end for an export. Either may be empty.
 */

/** Stands for the camera without a name, whose days are at the top of the tree. */
const TOP = ".";

/** The values of `trigger`, each with its inputs as bits. */
const TRIGGERS = new Map([
  ["1", 1],
  ["2", 2],
  ["3", 4],
  ["4", 8],
  ["any", 15],
]);

/**
 * One character for each byte. Unlike `decodeURIComponent` it takes any bytes, and a lone `%`.
 * @param {string} text
 * @returns {string}
 */
function decode(text) {
  const bytes = Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte));
  return bytes
    .join("")
    .replace(/%([0-9a-f]{2})/gi, (_, digits) => String.fromCharCode(parseInt(digits, 16)));
}

/**
 * A camera's path as the data spells it, however the address does.
 * @param {string} text
 * @returns {string}
 */
function pathOf(text) {
  /** @type {(byte: string) => string} */
  const escape = (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;
  return text === TOP ? "" : decode(text).replace(/[^\w/.-]/g, escape);
}

/**
 * Leaves out what it does not understand.
 * @param {string} fragment
 * @returns {Address}
 */
export function parseAddress(fragment) {
  /** @type {Address} */
  const address = {};
  for (const pair of fragment.replace(/^#/, "").split("&")) {
    const [, key, value = ""] = /^([^=]*)=(.+)$/s.exec(pair) ?? [];
    if (pair === "events") address.events = true;
    if (key === "range") address.range = decode(value).split("/");
    if (key === "marks") address.marks = decode(value).split("/");
    if (key === "trigger") address.triggers = TRIGGERS.get(value);
    if (key === "least" && /^\d+(\.\d+)?$/.test(value)) address.least = Number(value);
    if (key === "t") address.time = decode(value);
    if (key === "cameras") address.cameras = value.split(",").map(pathOf);
    if (key === "large") address.large = pathOf(value);
    if (key === "region") address.region = parseCells(decode(value));
    if (key === "in") address.regionCamera = pathOf(value);
  }
  return address;
}

/**
 * @param {Address} address
 * @returns {string}
 */
export function fragmentOf(address) {
  const { time, cameras, large, region, regionCamera, events, range, triggers, least } = address;
  /** @type {(path: string) => string} */
  const name = (path) => path || TOP;
  const pairs = [];
  if (time !== undefined) pairs.push(`t=${time}`);
  if (cameras) pairs.push(`cameras=${cameras.map(name).join(",")}`);
  if (large !== undefined) pairs.push(`large=${name(large)}`);
  if (region) pairs.push(`region=${region.text}`);
  if (regionCamera !== undefined) pairs.push(`in=${name(regionCamera)}`);
  if (address.marks) pairs.push(`marks=${address.marks.join("/")}`);
  if (events) {
    pairs.push("events");
    if (range) pairs.push(`range=${range.join("/")}`);
    for (const [text, bits] of TRIGGERS) if (bits === triggers) pairs.push(`trigger=${text}`);
    if (least) pairs.push(`least=${least}`);
  }
  return `#${pairs.join("&")}`;
}
