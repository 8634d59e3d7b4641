// Loads scripts through a hidden copy of this page.
//
// Chromium opens the `file://` resources of one document one after the other. So while a mount reads an
// hour's headers for one script, no picture would load. Another document has a queue of its own.

import { loadScript } from "./data.js";

/** The copy has this query in its address. */
const QUERY = "?courier";

/** A copy that has not answered this many milliseconds after it was loaded never will. */
const PATIENCE = 2000;

export const isCourier =
  location.protocol === "file:" && location.search === QUERY && window.parent !== window;

/**
 * Runs in the copy. It sends its parent a port, and answers each request on that with the script's data.
 * @param {string} dataFolder It loads nothing from elsewhere.
 */
export function serveAsCourier(dataFolder) {
  const { port1: requests, port2 } = new MessageChannel();
  requests.onmessage = async ({ data: url, ports: [answer] }) => {
    const isData = url.startsWith(`${dataFolder}/`) && !url.includes("..");
    answer?.postMessage(isData ? await loadScript(url).catch(() => undefined) : undefined);
  };
  window.parent.postMessage("ready", "*", [port2]);
}

/** @returns {Promise<<T>(url: string) => Promise<T>>} It does what `loadScript` does. */
export async function hireCourier() {
  const frame = Object.assign(document.createElement("iframe"), { hidden: true, src: QUERY });
  /** @type {Promise<MessagePort | undefined>} */
  const requests = new Promise((resolve) => {
    window.addEventListener("message", ({ source, ports }) => {
      if (source === frame.contentWindow && ports[0]) resolve(ports[0]);
    });
    frame.onload = () => setTimeout(() => resolve(undefined), PATIENCE);
  });
  document.body.append(frame);
  const port = await requests;
  if (!port) return loadScript;
  return async (url) => {
    const { port1: answer, port2 } = new MessageChannel();
    port.postMessage(url, [port2]);
    const data = await new Promise(
      (resolve) => (answer.onmessage = (event) => resolve(event.data)),
    );
    answer.close();
    if (data === undefined) throw new Error(`${url} could not be read`);
    return data;
  };
}
