// The data scripts: what they hold (see `data.rs`, `hour.rs` and `overview.rs`), and how one is loaded.

/**
 * @typedef {object} CamerasData
 * @property {ZoneTable} zone
 * @property {string | null} clock The clock offset in words.
 * @property {Command} command
 * @property {number} event_pause The longest pause within an event.
 * @property {CameraEntry[]} cameras
 */

/** @typedef {{ name: string, changes: [since: number, secondsEast: number][] }} ZoneTable */

/**
 * @typedef {object} Command The words of an export with this view, already quoted for a shell.
 * @property {string} archive
 * @property {string[]} options
 * @property {boolean} has_all_cameras Whether the view was made without `--camera`.
 * @property {number} [from] The view's own, where that is an instant.
 * @property {number} [to]
 */

/** @typedef {{ path: string, title: string, key: string }} CameraEntry */
/** @typedef {{ first: number, last: number }} HourExtent */
/** @typedef {{ folder: string, offset: number, suffix: string }} Place */
/** @typedef {[number: number, cellsInHex: string, triggers: number]} MarkData */

/**
 * @typedef {object} FramesData
 * @property {number} pause
 * @property {number[]} steps
 * @property {[firstFrame: number, place: Place][]} places
 * @property {Record<number, { name: string, stray: boolean }>} names
 * @property {MarkData[]} marks
 */

/** @typedef {[first: number, last: number]} StretchData */

/** @typedef {Partial<Record<import("./blanks.js").Cause, StretchData[]>>} BlanksData */
/** @typedef {BlanksData & { runs: StretchData[], marks: MarkData[] }} GlanceData */

/** @typedef {{ first: number, last: number, frames: number, triggers: number, url: string, cells: string }} EventData */
/** @typedef {GlanceData & { pause: number, events?: EventData[] }} OverviewData */
/** @typedef {Record<number, GlanceData>} SummaryData By hour. */
/** @typedef {BlanksData & { undated: number, undated_unreadable?: number }} MissingData */

/** @type {WeakMap<object, unknown>} What each script has delivered. */
const delivered = new WeakMap();

/**
 * Each script calls this.
 * @param {unknown} data
 */
function sdjfs(data) {
  if (document.currentScript) delivered.set(document.currentScript, data);
}

/**
 * @template T
 * @param {string} url
 * @returns {Promise<T>}
 */
export function loadScript(url) {
  Object.assign(window, { sdjfs });
  return new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.onload = script.onerror = () => {
      script.remove();
      if (delivered.has(script)) resolve(/** @type {T} */ (delivered.get(script)));
      else reject(new Error(`${url} could not be read`));
    };
    // The query keeps every cache from answering: the archive may be growing.
    script.src = `${url}?${Date.now()}`;
    document.head.append(script);
  });
}
