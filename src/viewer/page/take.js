// Takes footage away: one frame as a file, or the marked time as an `sdjfs export` command.

import { copy, find, setAttribute, setText, withText } from "./dom.js";
import { countFrames, exportCommand, stretchesFor } from "./selection.js";
import { durationText } from "./time.js";

/** @typedef {import("./hour.js").Stretch} Stretch */

/** What a camera's count adds if it lacks frames between the marks. */
const MISSING_FOOTAGE = {
  lost: "footage that is lost",
  unreadable: "footage that could not be read",
};

/** Ends the counting for a dialog that has been closed. */
let counting = new AbortController();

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
export async function showExport(state, command) {
  const { start, end } = state.marks;
  if (start === undefined || end === undefined) {
    state.set({ message: "Mark a start (I) and an end (O) first." });
    return;
  }
  const { shown, zone } = state;
  const dialog = find("#export", HTMLDialogElement);
  counting.abort();
  const { signal } = (counting = new AbortController());
  const isWanted = () => dialog.open && !signal.aborted;
  const range = `From ${zone.text(start)} to ${zone.text(end)} (${durationText(end - start)})`;
  setText(
    find("#export-range", HTMLElement),
    `${range}, with the pictures that were on the screen at its start.`,
  );
  const lines = shown.map((camera) => withText("li", `${camera.inSentence}: counting…`));
  find("#export-counts", HTMLElement).replaceChildren(...lines);
  const offer = find("#export-offer", HTMLElement);
  const refusal = find("#export-refusal", HTMLElement);
  offer.hidden = true;
  setText(refusal, "");
  setAttribute(dialog, "aria-busy", true);
  dialog.showModal();

  const isAll = command.has_all_cameras && shown.length === state.cameras.length;
  const finding = stretchesFor(
    shown,
    { first: start, last: end },
    command,
    zone.changes.length > 0,
  );
  const counts = shown.map(async (camera, at) => {
    /** @type {(text: string) => void} */
    const say = (text) => lines[at]?.replaceChildren(`${camera.inSentence}: ${text}`);
    try {
      const stretches = await finding;
      const { count, lack } = await countFrames(camera, stretches, (soFar) => {
        say(`${framesText(soFar)} so far…`);
        if (soFar > 0 && offer.hidden && isWanted()) {
          offerCommand(command, isAll ? [] : shown.map(({ path }) => path), stretches);
        }
        return isWanted();
      });
      say(lack ? `${framesText(count)}, and ${MISSING_FOOTAGE[lack]}` : framesText(count));
    } catch (error) {
      say("could not be read");
      throw error;
    }
  });
  const hasFailed = (await Promise.allSettled(counts)).some(({ status }) => status === "rejected");
  if (signal.aborted) return;
  setAttribute(dialog, "aria-busy", false);
  if (hasFailed) setText(refusal, "Not all could be read. Close this, and try again.");
  else if (offer.hidden) setText(refusal, "There is no frame to export. Mark another time.");
}

/** @type {(count: number) => string} */
const framesText = (count) => `${count.toLocaleString("en")} ${count === 1 ? "frame" : "frames"}`;

/**
 * @param {import("./data.js").Command} command
 * @param {string[]} cameras
 * @param {Stretch[]} stretches
 */
function offerCommand(command, cameras, stretches) {
  const field = find("#export-command", HTMLTextAreaElement);
  const button = find("#export-copy", HTMLButtonElement);
  const forms = find("#export-forms", HTMLElement);
  const fill = () => {
    const form = /** @type {import("./selection.js").Form} */ (
      find(":checked", HTMLInputElement, forms).value
    );
    field.value = exportCommand(command, form, cameras, stretches);
    setText(button, "Copy");
  };
  forms.onchange = fill;
  fill();
  button.onclick = async () => {
    field.select();
    setText(button, (await copy(field.value)) ? "Copied" : "Copy the selected text");
  };
  find("#export-offer", HTMLElement).hidden = false;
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
    const how = matchMedia("(pointer: coarse)").matches
      ? "by holding a finger on it"
      : "with Ctrl+S";
    state.set({ message: `The frame opens in a new tab. Save it there ${how}.` });
  }
  link.click();
}
