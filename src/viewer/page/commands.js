// Every command, once: its keys, the buttons with its `data-command`, and its line in the help.

import { copy, find, withText } from "./dom.js";
import { ANY_TRIGGER } from "./events.js";
import { SPEEDS } from "./player.js";
import { mark, saveFrame, showExport } from "./take.js";
import { clamp } from "./time.js";

/**
 * @typedef {object} Parts What the commands work on.
 * @property {import("./state.js").State} state
 * @property {import("./player.js").Player} player
 * @property {import("./grid.js").Grid} grid
 * @property {import("./timeline.js").Timeline} timeline
 * @property {import("./calendar.js").Calendar} calendar
 * @property {import("./panel.js").Panel} panel
 * @property {import("./halving.js").Halving} halving
 * @property {import("./link.js").Link} link
 * @property {import("./data.js").Command} exportCommand
 * @property {() => void} switchTheme
 */

/**
 * @typedef {object} Command
 * @property {string} name
 * @property {string[]} keys
 * @property {string} label
 * @property {(how: How) => unknown} run
 */

/**
 * @typedef {object} How
 * @property {number} key Which of the command's keys it was.
 * @property {Element} [target] The button, if it was one.
 * @property {boolean} isRepeat Whether it is the second half of a double click, or a key that is held down.
 */

/** @typedef {{ title: string, commands: Command[] }} Group */

/** How far W, A, S and D move an enlarged picture right and down, in pixels. */
const PANS = [
  [0, 60],
  [60, 0],
  [0, -60],
  [-60, 0],
];

/** @type {Record<string, string>} */
const KEY_NAMES = {
  " ": "Space",
  ArrowLeft: "←",
  ArrowRight: "→",
  ArrowUp: "↑",
  ArrowDown: "↓",
  Escape: "Esc",
};

/** @type {(name: string, keys: string, label: string, run: Command["run"]) => Command} */
const command = (name, keys, label, run) => ({ name, keys: keys.split(" "), label, run });

/**
 * @param {Parts} parts
 * @returns {Group}
 */
function playing({ state, player, timeline, calendar }) {
  const isMoving = () => state.playing !== 0 || state.following !== "no";
  /** @param {number} steps */
  const changeSpeed = (steps) => {
    const position = clamp(SPEEDS.indexOf(state.speed) + steps, 0, SPEEDS.length - 1);
    state.set({ speed: SPEEDS[position] });
  };
  /** @param {number} direction */
  const jump = (direction) => player.seek(state.time + (direction * timeline.span) / 10);
  const commands = [
    command("play", "Space", "Play or pause", () => (isMoving() ? player.pause() : player.play(1))),
    command("reverse", "B", "Play backwards", () =>
      state.playing < 0 ? player.pause() : player.play(-1),
    ),
    command("faster", "↑", "Faster", () => changeSpeed(1)),
    command("slower", "↓", "Slower", () => changeSpeed(-1)),
    command("previous-frame", "←", "Previous frame", () => player.step(-1)),
    command("next-frame", "→", "Next frame", () => player.step(1)),
    command("back", "Shift+←", "Jump back", () => jump(-1)),
    command("forward", "Shift+→", "Jump ahead", () => jump(1)),
    command("first", "Home", "First frame", () => player.goToEnd(-1)),
    state.isExport
      ? command("last", "End", "Last frame", () => player.goToEnd(1))
      : command("now", "End", "Follow the newest frames", () =>
          state.following === "no" ? player.follow() : player.pause(),
        ),
    command("go", "G", "Type a date and time", () => find("#moment", HTMLElement).focus()),
    command("calendar", "Shift+G", "Pick a date", () => calendar.open()),
  ];
  return { title: "Playing", commands };
}

/**
 * @param {Parts} parts
 * @returns {Group}
 */
function searching({ state, player, timeline, panel }) {
  const commands = [
    command("events", "V", "Show or hide the events", ({ target }) => panel.toggle(!target)),
    command("next-event", "N", "Next event", () => player.findEvent(1)),
    command("previous-event", "P", "Previous event", () => player.findEvent(-1)),
    command("next-trigger", "Shift+N", "Next trigger", () => player.findEvent(1, ANY_TRIGGER)),
    command("previous-trigger", "Shift+P", "Previous trigger", () =>
      player.findEvent(-1, ANY_TRIGGER),
    ),
    command("draw-region", "R", "Drag out a region on a picture", () =>
      state.set({
        isDrawingRegion: !state.isDrawingRegion,
        message: state.isDrawingRegion ? "" : "Drag on a picture.",
      }),
    ),
    command("type-region", "Shift+R", "Type a region", () => {
      find("#region", HTMLInputElement).focus();
    }),
    command("clear-region", "X", "Search everywhere again", () => state.set({ region: undefined })),
    command("cells", "M", "Show the motion cells", () =>
      state.set({ showsCells: !state.showsCells }),
    ),
    command("zoom-in", "+ =", "Zoom the timeline in", () => timeline.zoomStep(-1)),
    command("zoom-out", "-", "Zoom the timeline out", () => timeline.zoomStep(1)),
  ];
  return { title: "Searching", commands };
}

/**
 * @param {Parts} parts
 * @returns {Group}
 */
function asking({ halving }) {
  const commands = [
    command("halving", "H", "Begin or end the questions", () => halving.toggle()),
    command("there", "Y", "It is there", ({ isRepeat }) => isRepeat || halving.answer(true)),
    command("gone", "J", "It is gone", ({ isRepeat }) => isRepeat || halving.answer(false)),
    command("undo", "U", "Take back an answer", () => halving.undo()),
  ];
  return { title: "When did it change?", commands };
}

/**
 * @param {Parts} parts
 * @returns {Group}
 */
function looking({ state, player, grid, halving, switchTheme }) {
  /** @param {number} factor */
  const magnify = (factor) => {
    if (factor > 1 && state.shown.length > 1)
      state.set({
        large: grid.leading?.camera,
        isLargeForEvent: state.isLargeForEvent && state.large !== undefined,
      });
    grid.leading?.viewport.magnify(factor);
  };
  /** @param {number} key */
  const pan = (key) => {
    const [right = 0, down = 0] = PANS[key] ?? [];
    grid.leading?.viewport.zoom.pan(right, down);
  };
  const stepBack = () => {
    const zoom = grid.leading?.viewport.zoom;
    if (state.progress) player.pause();
    else if (halving.showsResult) halving.toggle();
    else if (state.isDrawingRegion) state.set({ isDrawingRegion: false });
    else if (zoom && zoom.scale > 1) zoom.reset();
    else state.set({ large: undefined });
  };
  const commands = [
    command("enlarge", "1 2 3 4 5 6 7 8 9", "Enlarge a camera", ({ key }) =>
      state.toggleLarge(state.shown[key]),
    ),
    command("magnify", "Z", "Zoom the picture in", () => magnify(1.5)),
    command("shrink", "Shift+Z", "Zoom the picture out", () => magnify(1 / 1.5)),
    command("pan", "W A S D", "Move in the picture", ({ key }) => pan(key)),
    command("escape", "Esc", "Stop a search, back to the grid", stepBack),
    command("cameras", "C", "Choose cameras", () =>
      find("#cameras", HTMLDialogElement).showModal(),
    ),
    command("retry", "Shift+L", "Try again what could not be read", () => state.retry()),
    command("theme", "T", "Light or dark", switchTheme),
    command("help", "?", "Help", () => find("#help", HTMLDialogElement).showModal()),
  ];
  return { title: "Looking", commands };
}

/**
 * @param {Parts} parts
 * @returns {Group}
 */
function taking({ state, player, grid, link, exportCommand }) {
  const copyLink = async () => {
    const isCopied = await copy(link.url);
    // The address bar names the moment only once that stands still.
    if (!isCopied) player.pause();
    state.set({ message: isCopied ? "Link copied." : "The address bar has the link." });
  };
  const commands = [
    command("save", "F", "Save the frame", ({ target }) => {
      const own = grid.tiles.find((tile) => tile.element.contains(target ?? null));
      saveFrame(state, own ?? grid.leading);
    }),
    command("link", "L", "Copy a link to this moment", copyLink),
  ];
  // The reader of an export has no archive to export from.
  if (!state.isExport) {
    commands.push(
      command("mark-start", "I", "Mark the start", () => mark(state, "start")),
      command("mark-end", "O", "Mark the end", () => mark(state, "end")),
      command("clear-marks", "Shift+X", "Clear the marks", () => state.set({ marks: {} })),
      command("export", "E", "Get the export command", () => showExport(state, exportCommand)),
    );
  }
  return { title: "Taking away", commands };
}

/**
 * The key as commands name it, unless it is meant for the browser or for what has the focus.
 * @param {KeyboardEvent} event
 * @returns {string | undefined}
 */
function keyOf({ key, shiftKey, ctrlKey, metaKey, altKey, target }) {
  if (ctrlKey || metaKey || altKey || document.querySelector("dialog[open]")) return undefined;
  if (target instanceof HTMLInputElement || target instanceof HTMLSelectElement) return undefined;
  if (target instanceof HTMLButtonElement && key === " ") return undefined;
  const isLetter = /^[a-z]$/i.test(key);
  const name = KEY_NAMES[key] ?? (isLetter ? key.toUpperCase() : key);
  // Which signs and digits need Shift differs between keyboards.
  return shiftKey && (isLetter || key.length > 1) ? `Shift+${name}` : name;
}

/** @param {Group[]} groups */
function writeHelp(groups) {
  for (const { title, commands } of groups) {
    const list = document.createElement("dl");
    for (const { keys, label } of commands) {
      const term = document.createElement("dt");
      const shown = keys.length > 4 ? [`${keys[0]} to ${keys.at(-1)}`] : keys;
      term.append(...shown.map((key) => withText("kbd", key)));
      list.append(term, withText("dd", label));
    }
    const section = document.createElement("section");
    section.append(withText("h3", title), list);
    find("#keys", HTMLElement).append(section);
  }
}

/**
 * @param {ParentNode} root
 * @param {Command[]} commands
 */
function labelButtons(root, commands) {
  for (const { name, keys, label } of commands) {
    for (const button of root.querySelectorAll(`[data-command="${name}"]`)) {
      button.setAttribute("title", `${label} (${keys[0]})`);
      if (!button.textContent?.trim()) button.setAttribute("aria-label", label);
    }
  }
}

/**
 * Call it before the first tile is made.
 * @param {Parts} parts
 */
export function installCommands(parts) {
  const groups = [playing, searching, asking, looking, taking].map((group) => group(parts));
  const commands = groups.flatMap((group) => group.commands);
  writeHelp(groups);
  labelButtons(document, commands);
  labelButtons(find("#tile", HTMLTemplateElement).content, commands);

  document.addEventListener("keydown", (event) => {
    const key = keyOf(event) ?? "";
    const found = commands.find(({ keys }) => keys.includes(key));
    if (!found) return;
    event.preventDefault();
    found.run({ key: found.keys.indexOf(key), isRepeat: event.repeat });
  });

  /** @type {(event: Event) => HTMLElement | null} */
  const buttonOf = ({ target }) => (target instanceof Element ? target.closest("button") : null);
  document.addEventListener("click", (event) => {
    const button = buttonOf(event);
    if (!button) return;
    // After a click, Space is meant for playing and not for the same button again.
    if (event.detail > 0 && !button.closest("dialog")) button.blur();
    const found = commands.find(({ name }) => name === button.dataset.command);
    found?.run({ key: 0, target: button, isRepeat: event.detail > 1 });
  });
}
