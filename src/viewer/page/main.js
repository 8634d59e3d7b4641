// Loads the list of cameras, and puts the parts of the page together.

import { Calendar } from "./calendar.js";
import { installCommands } from "./commands.js";
import { bindControls } from "./controls.js";
import { isCourier, serveAsCourier } from "./courier.js";
import { loadScript } from "./data.js";
import { find, setText } from "./dom.js";
import { Grid } from "./grid.js";
import { Halving } from "./halving.js";
import { Link } from "./link.js";
import { Panel } from "./panel.js";
import { Player } from "./player.js";
import { State } from "./state.js";
import { Timeline } from "./timeline.js";

/** How often an archive without cameras is asked again, in milliseconds. */
const ASK_EVERY = 3000;

/**
 * Waits until there is a camera to show.
 * @param {string} dataFolder
 * @returns {Promise<import("./data.js").CamerasData>}
 */
async function loadCameras(dataFolder) {
  const notice = find("#empty", HTMLElement);
  for (;;) {
    try {
      /** @type {import("./data.js").CamerasData} */
      const data = await loadScript(`${dataFolder}/cameras.js`);
      if (data.cameras.length > 0) return data;
      setText(notice, "There is no footage in this view yet.");
    } catch {
      setText(
        notice,
        `${dataFolder}/cameras.js could not be read. Keep that folder beside this page.`,
      );
    }
    await new Promise((resolve) => setTimeout(resolve, ASK_EVERY));
  }
}

async function main() {
  const { classList } = document.documentElement;
  const prefersDark = matchMedia("(prefers-color-scheme: dark)");
  classList.toggle("dark", prefersDark.matches);

  const dataFolder = find('meta[name="sdjfs-data"]', HTMLMetaElement).content;
  if (isCourier) return serveAsCourier(dataFolder);
  const data = await loadCameras(dataFolder);
  const isExport = find('meta[name="sdjfs-home"]', HTMLMetaElement).content === "export";
  classList.toggle("export", isExport);
  const state = new State(data, dataFolder, isExport);
  const player = new Player(state);
  const grid = new Grid(state, player);
  const timeline = new Timeline(state, player, grid);
  const link = new Link(state, player, timeline);

  const switchTheme = () => {
    classList.toggle("dark");
    timeline.repaint();
  };
  prefersDark.addEventListener("change", () => {
    classList.toggle("dark", prefersDark.matches);
    timeline.repaint();
  });
  installCommands({
    state,
    player,
    grid,
    timeline,
    link,
    calendar: new Calendar(state, player),
    panel: new Panel(state, player, timeline),
    halving: new Halving(state, player, grid),
    switchTheme,
    exportCommand: data.command,
  });
  bindControls(state, player);

  const corrected = find("#corrected", HTMLElement);
  corrected.hidden = data.clock === null;
  corrected.title = data.clock ?? "";
  setText(find("#clock-offset", HTMLElement), data.clock ?? "");
}

main();
