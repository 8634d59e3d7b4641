// The marks of the timeline's axis, at round times of the view's zone.

import { DAY, HOUR, MINUTE, SECOND, offsetText, readingOf } from "./time.js";

/** @typedef {{ time: number, label: string }} Tick */

const STEPS = [
  ...[0.5, 1, 2, 5, 10, 15, 30].map((count) => count * SECOND),
  ...[1, 2, 5, 10, 15, 30].map((count) => count * MINUTE),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 14].map((count) => count * DAY),
];

/**
 * Where the clocks change among them, each says its offset.
 * @param {import("./time.js").Zone} zone
 * @param {number} start
 * @param {number} end
 * @param {number} most How many short labels there is room for.
 * @returns {Tick[]}
 */
export function ticksBetween(zone, start, end, most) {
  const stretches = zone.stretches(start, end);
  const hasChange = stretches.length > 1;
  const least = ((end - start) / most) * (hasChange ? 1.3 : 1);
  const step = STEPS.find((one) => one >= least);
  if (!step) return monthsBetween(zone, start, end, (end - start) / most);
  const digits = step < SECOND ? 10 : step < MINUTE ? 8 : 5;
  const ticks = [];
  for (const { start: from, end: to, offset } of stretches) {
    for (let local = Math.ceil((from + offset) / step) * step; local - offset < to; local += step) {
      const { date, clock } = readingOf(local);
      const suffix = hasChange ? ` ${offsetText(offset)}` : "";
      const label = local % DAY === 0 ? date : clock.slice(0, digits) + suffix;
      ticks.push({ time: local - offset, label });
    }
  }
  return ticks;
}

/**
 * @param {import("./time.js").Zone} zone
 * @param {number} start
 * @param {number} end
 * @param {number} least The time that a label needs.
 * @returns {Tick[]}
 */
function monthsBetween(zone, start, end, least) {
  const step = [1, 2, 3, 6].find((months) => months * 30 * DAY >= least) ?? 12;
  const year = new Date(start).getUTCFullYear();
  const ticks = [];
  for (let month = 0; Date.UTC(year, month) < end + DAY; month += step) {
    const local = Date.UTC(year, month);
    ticks.push({ time: zone.instant(local), label: readingOf(local).date.slice(0, -3) });
  }
  return ticks.filter(({ time }) => time >= start && time < end);
}
