// The fields and the states of buttons around the pictures.

import { parseCells } from "./cells.js";
import { blurAfterPointer, find, setAttribute, setText, withText } from "./dom.js";
import { SPEEDS } from "./player.js";
import { offsetText } from "./time.js";

/** @typedef {import("./state.js").State} State */
/** @typedef {import("./player.js").Player} Player */

/** How long a message stays, in milliseconds. */
const MESSAGE_TIME = 6000;

/** @type {(name: string) => HTMLElement} */
const button = (name) => find(`#controls [data-command="${name}"]`, HTMLElement);

const NOW_LABELS = {
  no: "Now",
  waiting: "No new frames",
  live: "Live",
  unreadable: "Could not be read",
};

/**
 * Shows `text` in the field, unless someone is typing there. Enter and Esc leave it. What is not understood stays
 * there to be corrected, until `text` changes.
 * @param {State} state
 * @param {HTMLInputElement} field
 * @param {() => string} text
 * @param {(typed: string) => boolean} take It returns whether it has understood.
 */
function bindField(state, field, text, take) {
  /** @type {string | undefined} What `text` was when something was refused. */
  let refusedAt;
  /** @param {boolean} isRefused */
  const note = (isRefused) => {
    refusedAt = isRefused ? text() : undefined;
    setAttribute(field, "aria-invalid", isRefused);
  };
  const fill = () => {
    note(false);
    if (field.value !== text()) field.value = text();
  };
  const submit = () => note(field.value !== text() && !take(field.value.trim()));
  state.listen(() => document.activeElement !== field && refusedAt !== text() && fill());
  field.addEventListener("blur", () => state.changed());
  field.addEventListener("change", submit);
  field.addEventListener("keydown", (event) => {
    if (event.key === "Escape") fill();
    else if (event.key === "Enter") submit();
    else return;
    event.preventDefault();
    if (refusedAt !== undefined) return;
    // Leaving it would send the same text once more.
    field.removeEventListener("change", submit);
    field.blur();
    field.addEventListener("change", submit);
  });
}

/**
 * @param {State} state
 * @param {Player} player
 */
function bindMoment(state, player) {
  const { zone } = state;
  const field = find("#moment", HTMLInputElement);
  const text = () => {
    const { date, clock } = zone.reading(state.time);
    return state.hasTime ? `${date} ${clock}` : "";
  };
  state.listen(() => {
    const offset = offsetText(zone.offsetAt(state.time));
    const name = zone.name.includes(offset) ? zone.name : `${offset} ${zone.name}`;
    setText(find("#zone", HTMLElement), name);
  });

  field.addEventListener("focus", () => field.select());
  bindField(state, field, text, (typed) => {
    const { date } = zone.reading(state.time);
    const withOwnDate = zone.parse(typed);
    const meanings = withOwnDate.length > 0 ? withOwnDate : zone.parse(`${date}T${typed}`);
    const [nearest] = meanings.toSorted(
      (a, b) => Math.abs(a - state.time) - Math.abs(b - state.time),
    );
    if (nearest === undefined)
      state.set({ message: "Write a time like 2020-06-11 14:03, or 14:03." });
    else if (/^\d{4}[-/]\d+[-/]\d+$/.test(typed))
      player.seekDay(zone.reading(nearest).date, "00:00");
    else {
      player.seek(nearest);
      state.set({ meanings });
    }
    return nearest !== undefined;
  });
}

/**
 * Offers both instants of a time that occurs twice, for as long as the moment is one of them.
 * @param {State} state
 * @param {Player} player
 */
function bindMeanings(state, player) {
  const element = find("#twice", HTMLElement);
  const choices = [...element.querySelectorAll("button")];
  choices.forEach((choice, number) => {
    choice.addEventListener("click", () => player.seek(state.meanings[number] ?? state.time));
  });
  state.listen(() => {
    const { meanings, time, zone } = state;
    if (!meanings.includes(time)) state.meanings = [];
    element.hidden = state.meanings.length < 2;
    if (element.hidden) return;
    setText(
      find("p", HTMLElement, element),
      `${zone.reading(time).clock.slice(0, 8)} occurs twice on this day.`,
    );
    choices.forEach((choice, number) => {
      const offset = offsetText(zone.offsetAt(meanings[number] ?? time));
      setText(choice, `${number === 0 ? "First" : "Second"} (${offset})`);
      setAttribute(choice, "aria-pressed", meanings[number] === time);
    });
  });
}

/** @param {State} state */
function bindRegion(state) {
  const field = find("#region", HTMLInputElement);
  const text = () => state.region?.cells.text ?? "";
  bindField(state, field, text, (typed) => {
    const cells = parseCells(typed);
    if (cells) state.set({ region: { cells, camera: state.large ?? state.region?.camera } });
    else if (typed === "") state.set({ region: undefined });
    else state.set({ message: "Write cells like C2:F5. Columns are A to P, and rows 1 to 8." });
    return cells !== undefined || typed === "";
  });
  state.listen(() => button("clear-region").toggleAttribute("disabled", !state.region));
}

/** @param {State} state */
function bindSpeed(state) {
  const select = find("#speed", HTMLSelectElement);
  select.append(...SPEEDS.map((speed) => new Option(`${speed}×`, String(speed))));
  select.addEventListener("change", () => state.set({ speed: Number(select.value) }));
  blurAfterPointer(select);
  state.listen(() => {
    if (select.value !== String(state.speed)) select.value = String(state.speed);
  });
}

/** @param {State} state */
function bindCameras(state) {
  for (const camera of state.cameras) {
    const box = document.createElement("input");
    box.type = "checkbox";
    box.addEventListener("change", () => {
      state.show(
        state.cameras.filter((one) => (one === camera ? box.checked : state.shown.includes(one))),
      );
    });
    state.listen(() => {
      box.checked = state.shown.includes(camera);
      box.disabled = box.checked && state.shown.length === 1;
    });
    const label = document.createElement("label");
    label.append(box, withText("bdi", camera.title));
    find("#camera-list", HTMLElement).append(label);
  }
  state.listen(() => {
    const { shown, cameras } = state;
    const count = shown.length < cameras.length ? `${shown.length}/${cameras.length}` : "";
    setText(find("#camera-count", HTMLElement), count);
  });
}

/** @param {State} state */
function bindButtons(state) {
  state.listen(() => {
    const { playing, following, marks } = state;
    const pressed = {
      play: playing !== 0 || following !== "no",
      reverse: playing < 0,
      now: following !== "no",
      cells: state.showsCells,
      events: state.showsEvents,
      "draw-region": state.isDrawingRegion,
      "mark-start": marks.start !== undefined,
      "mark-end": marks.end !== undefined,
    };
    for (const [name, isPressed] of Object.entries(pressed)) {
      setAttribute(button(name), "aria-pressed", isPressed);
    }
    setText(button("now"), NOW_LABELS[following]);
    setAttribute(button("now"), "data-following", following);
  });
}

/** @param {State} state */
function bindMessage(state) {
  const element = find("#message", HTMLElement);
  let timer = 0;
  state.listen(() => {
    const text = state.progress || state.message;
    if (element.textContent === text) return;
    setText(element, text);
    clearTimeout(timer);
    timer = window.setTimeout(() => state.set({ message: "" }), MESSAGE_TIME);
  });
}

/**
 * @param {State} state
 * @param {Player} player
 */
export function bindControls(state, player) {
  bindMoment(state, player);
  bindMeanings(state, player);
  for (const bind of [bindRegion, bindSpeed, bindCameras, bindButtons, bindMessage]) bind(state);
}
