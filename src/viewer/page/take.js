// Takes footage away: one frame as a file, or the marked time as an `sdjfs export` command.

import { copy, find, setText } from "./dom.js";
import { cameraWord } from "./shell.js";
import { durationText } from "./time.js";

/** @typedef {"clip" | "folder" | "package"} Form */

/** These add files to a folder or change them, and mean nothing to a clip. */
const ONLY_FOR_FOLDERS = /^--(viewer|video|captions|exif|group)\b/;

/**
 * It takes in the frames at both marks.
 * @param {import("./data.js").Command} command
 * @param {Form} form
 * @param {string[]} cameras Their paths. With none it takes all.
 * @param {{ start: number, end: number }} marks
 * @returns {string}
 */
export function exportCommand({ archive, options }, form, cameras, { start, end }) {
  const from = new Date(start).toISOString();
  const to = new Date(end + 1).toISOString();
  const stamp = `${from.slice(0, 19).replaceAll(":", "-")}Z`;
  const output = {
    clip: `clip-${stamp}.mp4`,
    folder: `export-${stamp}`,
    package: `package-${stamp} --evidence --mp4`,
  };
  return [
    `sdjfs export ${archive} ${output[form]}`,
    ...cameras.map((path) => `--camera=${cameraWord(path)}`),
    `--from=${from} --to=${to}`,
    ...options.filter((option) => form !== "clip" || !ONLY_FOR_FOLDERS.test(option)),
  ].join(" ");
}

/**
 * Moves one mark to the moment. The other goes if it would be on the wrong side.
 * @param {import("./state.js").State} state
 * @param {"start" | "end"} side
 */
export function mark(state, side) {
  const marks = { ...state.marks, [side]: state.time };
  const isInOrder = (marks.start ?? -Infinity) <= (marks.end ?? Infinity);
  state.set({ marks: isInOrder ? marks : { [side]: state.time } });
}

/**
 * @param {import("./state.js").State} state
 * @param {import("./data.js").Command} command
 */
export function showExport(state, command) {
  const { start, end } = state.marks;
  if (start === undefined || end === undefined) {
    state.set({ message: "Mark a start (I) and an end (O) first." });
    return;
  }
  const { shown, zone } = state;
  const isAll = command.has_all_cameras && shown.length === state.cameras.length;
  const titles = isAll ? "all cameras" : shown.map((camera) => camera.inSentence).join(", ");
  const range = `From ${zone.text(start)} to ${zone.text(end)} (${durationText(end - start)})`;
  setText(find("#export-range", HTMLElement), `${range}: ${titles}.`);

  const field = find("#export-command", HTMLTextAreaElement);
  const button = find("#export-copy", HTMLButtonElement);
  const forms = find("#export-forms", HTMLElement);
  const fill = () => {
    const form = /** @type {Form} */ (find(":checked", HTMLInputElement, forms).value);
    const cameras = isAll ? [] : shown.map((camera) => camera.path);
    field.value = exportCommand(command, form, cameras, { start, end });
    setText(button, "Copy");
  };
  forms.onchange = fill;
  fill();
  button.onclick = async () => {
    field.select();
    setText(button, (await copy(field.value)) ? "Copied" : "Press Ctrl+C");
  };
  find("#export", HTMLDialogElement).showModal();
  field.select();
}

/**
 * @param {import("./state.js").State} state
 * @param {import("./tile.js").Tile | undefined} tile
 */
export function saveFrame(state, tile) {
  const frame = tile?.picture.image && tile.picture.frame;
  if (!frame) {
    state.set({ message: "There is no frame to save." });
    return;
  }
  const link = document.createElement("a");
  link.href = frame.url;
  link.download = frame.camera ? `${tile.camera.title}_${frame.name}` : frame.name;
  // A page on `file://` may neither read a file nor download it. The browser opens it instead.
  if (location.protocol === "file:") {
    link.target = "_blank";
    state.set({ message: "The frame opens in a new tab. Save it there with Ctrl+S." });
  }
  link.click();
}
