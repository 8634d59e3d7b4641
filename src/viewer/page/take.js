// Takes footage away: one frame as a file, or the marked time as an `sdjfs export` command.

import { copy, find, setText } from "./dom.js";
import { durationText } from "./time.js";

/**
 * It takes in the frames at both marks.
 * @param {import("./data.js").Command} command
 * @param {number} start
 * @param {number} end
 * @returns {string}
 */
export function exportCommand({ archive, options }, start, end) {
  const from = new Date(start).toISOString();
  const to = new Date(end + 1).toISOString();
  const folder = `export-${from.slice(0, 19).replaceAll(":", "-")}Z`;
  return ["sdjfs export", archive, folder, `--from=${from}`, `--to=${to}`, ...options].join(" ");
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
  const range = `From ${state.zone.text(start)} to ${state.zone.text(end)}`;
  setText(
    find("#export-range", HTMLElement),
    `${range} (${durationText(end - start)}), all cameras.`,
  );
  const field = find("#export-command", HTMLTextAreaElement);
  field.value = exportCommand(command, start, end);
  const button = find("#export-copy", HTMLButtonElement);
  setText(button, "Copy");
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
