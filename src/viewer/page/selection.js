// What an export of the marked time takes: the frames between the marks, and the pictures that were on the screen at
// the first. And the `sdjfs export` command that takes just those.

import { causeBehind, causeWithin } from "./blanks.js";
import { frameBeyond, frameUpTo, isCurrent } from "./find.js";
import { cameraWord } from "./shell.js";
import { hourOf } from "./time.js";

/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {import("./data.js").Command} Command */
/** @typedef {import("./hour.js").Stretch} Stretch */
/** @typedef {"clip" | "folder" | "package"} Form */

/** These add files to a folder or change them, and mean nothing to a clip. */
const ONLY_FOR_FOLDERS = /^--(viewer|video|captions|exif|group)\b/;

/**
 * The times to export, in order.
 * @param {Camera[]} cameras
 * @param {Stretch} marked
 * @param {Command} command
 * @param {boolean} hasOneZone Without one, the view's own bounds are not known, and its frames stand for them.
 * @returns {Promise<Stretch[]>}
 */
export async function stretchesFor(cameras, marked, command, hasOneZone) {
  const start = marked.first;
  const shown = await Promise.all(cameras.map((camera) => frameOnScreen(camera, start)));
  const times = shown.flatMap((frame) => frame?.time ?? []);
  const earlier = [...new Set(times.filter((time) => time < start))].sort((a, b) => a - b);
  let first = Math.max(start, command.from ?? -Infinity);
  let last = Math.min(marked.last, (command.to ?? Infinity) - 1);
  if (!hasOneZone) {
    first = (await frameBeyond(cameras, start - 1, 1, {}))?.time ?? Infinity;
    last = (await frameUpTo(cameras, last, {}))?.time ?? -Infinity;
  }
  const stretches = earlier.map((time) => ({ first: time, last: time }));
  if (first <= last) stretches.push({ first, last });
  const [opening, closing] = [stretches[0], stretches.at(-1)];
  if (!opening || !closing) return [];

  // One stretch is simpler, and will do if it takes in no further frame. A view's own `--during` would add to ours.
  const hasDuring = command.options.some((option) => option.startsWith("--during"));
  const following = await Promise.all(
    earlier.map((time) => frameBeyond(cameras, time, 1, { mostHours: 2 })),
  );
  const hasOthers = following.some(
    (frame) => frame && frame.time < start && !earlier.includes(frame.time),
  );
  return hasOthers && !hasDuring ? stretches : [{ first: opening.first, last: closing.last }];
}

/**
 * The frame that the camera's tile shows at `time`, unless the tile says that it has none.
 * @param {Camera} camera
 * @param {number} time
 * @returns {Promise<import("./hour.js").Frame | undefined>}
 */
async function frameOnScreen(camera, time) {
  const frame = await frameUpTo([camera], time, { mostHours: 2 });
  if (!frame || !isCurrent(frame, time)) return undefined;
  return causeBehind(await camera.blanks(hourOf(time)), frame, time) ? undefined : frame;
}

/**
 * How many intact frames the camera has in `stretches`, and why it lacks others there, if it does.
 * @param {Camera} camera
 * @param {Stretch[]} stretches
 * @param {(count: number) => boolean} onCount It hears the number after each hour, and says whether to go on.
 * @returns {Promise<{ count: number, lack?: "lost" | "unreadable" }>}
 */
export async function countFrames(camera, stretches, onCount) {
  let count = 0;
  let lack;
  for (const stretch of stretches) {
    const { first, last } = stretch;
    lack ??= causeWithin(await camera.blanks(hourOf(first)), stretch);
    let hour = await camera.hourFrom(hourOf(first), 1);
    for (; hour !== undefined && hour <= hourOf(last); hour = await camera.hourFrom(hour + 1, 1)) {
      const frames = await camera.details.borrow(hour);
      count += frames.beyond(last, 1) - frames.beyond(first - 1, 1);
      lack ??= causeWithin(frames.blanks, stretch);
      if (!onCount(count)) return { count, lack };
    }
  }
  return { count, lack };
}

/**
 * @param {Command} command
 * @param {Form} form
 * @param {string[]} cameras Their paths. With none it takes all.
 * @param {Stretch[]} stretches There is at least one.
 * @returns {string}
 */
export function exportCommand({ archive, options }, form, cameras, stretches) {
  const ends = stretches.map(({ first, last }) =>
    [first, last + 1].map((time) => new Date(time).toISOString()),
  );
  const [from = "", to = ""] = [ends[0]?.[0], ends.at(-1)?.[1]];
  const choice = [
    ...cameras.map((path) => `--camera=${cameraWord(path)}`),
    `--from=${from} --to=${to}`,
    ...(ends.length > 1 ? ends.map((pair) => `--during=${pair.join("..")}`) : []),
    ...options.filter((option) => form !== "clip" || !ONLY_FOR_FOLDERS.test(option)),
  ].join(" ");
  // A folder takes in a second selection without a word, so each gets a name of its own.
  const name = `${from.slice(0, 19).replaceAll(":", "-")}Z-${hashOf(`${archive} ${choice}`)}`;
  const output = {
    clip: `clip-${name}.mp4`,
    folder: `export-${name}`,
    package: `package-${name} --evidence --mp4`,
  };
  return `sdjfs export ${archive} ${output[form]} ${choice}`;
}

/**
 * The hash FNV-1a, in eight digits.
 * @param {string} text
 * @returns {string}
 */
function hashOf(text) {
  const hash = new TextEncoder()
    .encode(text)
    .reduce((sum, byte) => Math.imul(sum ^ byte, 0x01000193), 0x811c9dc5);
  return (hash >>> 0).toString(16).padStart(8, "0");
}
